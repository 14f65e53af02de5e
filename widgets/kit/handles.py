"""Points on a plot that can be dragged."""

import asyncio
import time
from collections.abc import Callable
from typing import Any, Literal

import bqplot as bq
import numpy as np
from numpy.typing import ArrayLike

from widgets.kit import theme
from widgets.kit.binding import Binding, Gesture
from widgets.kit.parts import part
from widgets.kit.plot import Plot

#: An event that arrives within this many seconds of the last preview was queued behind it. Drawing
#: them all would leave the curve ever further behind the pointer.
_QUEUED = 0.004

Move = tuple[int, float, float]


class Handles:
    """Draggable points. A drag previews its gesture as it goes, and commits it on release.

    `gesture` gives the edit for moving a handle, by its index, to x and y. `refused` is called
    with the same three when that edit would be refused, to draw it in red. `taken` is called with
    the index of a handle that is pressed.
    """

    def __init__(
        self,
        binding: Binding,
        plot: Plot,
        gesture: Callable[[int, float, float], Gesture],
        refused: Callable[[int, float, float], None],
        *,
        along: Literal["x", "y", "both"] = "both",
        colour: str = theme.HANDLE,
        marker: str = "circle",
        taken: Callable[[int], None] = lambda _: None,
    ) -> None:
        self._binding, self._gesture, self._refused = binding, gesture, refused
        self._along, self._taken, self._drawn_at = along, taken, 0.0
        self._waiting: Move | None = None
        self._dragging = self._stale = False
        self._places = self._shown = np.empty((2, 0))
        self.mark = plot.add(
            bq.Scatter,
            colors=[colour],
            stroke=theme.PAPER,
            marker=marker,
            default_size=190 if marker == "circle" else 90,
            enable_move=True,
            update_on_move=False,
            restrict_x=along == "x",
            restrict_y=along == "y",
            names_unique=False,
        )
        part("handles", self.mark)
        self.mark.on_drag_start(self._press)
        self.mark.on_drag(self._drag)
        self.mark.on_drag_end(self._release)
        self.mark.observe(self._put_back, ["x", "y"])

    def place(self, x: ArrayLike, y: ArrayLike, numbered: bool = False) -> None:
        """Put the handles where the committed model has them."""
        # Integer arrays would truncate a drag.
        self._places = np.array([x, y], dtype=float)
        self._stale, self._dragging = self._stale or self._dragging, False
        with self.mark.hold_sync():
            self.show(*self._places)
            self.mark.names = [str(i) for i in range(self._places.shape[1])] if numbered else None

    def show(self, x: ArrayLike, y: ArrayLike) -> None:
        """Move the handles with a preview, unless one of them is in hand: it would jitter."""
        if not self._dragging:
            self._shown = np.array([x, y], dtype=float)
            with self.mark.hold_sync(), self.mark.hold_trait_notifications():
                self.mark.x, self.mark.y = self._shown
                self.mark.visible = True

    def _put_back(self, _: object) -> None:
        """The browser reports where a handle was dropped, at times after the drop was refused."""
        if not np.array_equal([self.mark.x, self.mark.y], self._shown):
            self.show(*self._shown)

    def _press(self, _: bq.Scatter, event: dict[str, Any]) -> None:
        """A handle taken up while the kernel was busy may belong to a model that has since gone."""
        self._stale = not self._is_at(
            event["index"], event["point"]["x"], event["point"]["y"], 0.01
        )
        if not self._stale:
            with self._binding.status.reporting():
                self._taken(event["index"])

    def _move(self, event: dict[str, Any]) -> Move | None:
        index, point = event["index"], event["point"]
        if self._stale or index >= self._places.shape[1]:
            return None
        x, y = self._places[:, index]
        return (
            index,
            x if self._along == "y" else point["x"],
            y if self._along == "x" else point["y"],
        )

    def _drag(self, _: bq.Scatter, event: dict[str, Any]) -> None:
        self._dragging = not self._stale
        scheduled, self._waiting = self._waiting is not None, self._move(event)
        try:
            loop = asyncio.get_running_loop()
        except RuntimeError:
            loop = None
        if loop is None or time.perf_counter() - self._drawn_at > _QUEUED:
            self._preview()
        elif not scheduled:  # If the pointer rests here, this is the position to show.
            loop.call_later(2 * _QUEUED, self._preview)

    def _preview(self) -> None:
        move, self._waiting = self._waiting, None
        if move is not None:
            with self._binding.status.reporting():
                if not self._binding.preview(self._gesture(*move)):
                    self._refused(*move)
            self._drawn_at = time.perf_counter()

    def _release(self, _: bq.Scatter, event: dict[str, Any]) -> None:
        move = self._move(event)
        self._waiting, self._dragging, self._stale = None, False, False
        if move is None:
            self._binding.draw()
            self._binding.status.say("The model changed during that drag, so it was dropped.")
        elif self._is_at(
            *move, 1e-5
        ):  # A click, whose place has only been through pixels and back.
            self._binding.commit(lambda _: None)
        else:
            self._binding.commit(lambda model: self._gesture(*move)(model))

    def _is_at(self, index: int, x: float, y: float, share: float) -> bool:
        """Tell whether a handle is at a place, to within a share of the axes."""
        if index >= self._places.shape[1]:
            return False
        spans = [scale.max - scale.min for scale in (self.mark.scales["x"], self.mark.scales["y"])]
        return bool((np.abs([x, y] - self._places[:, index]) < share * np.array(spans)).all())
