"""The handles, fields and buttons for the knots of a piecewise rate."""

from typing import Any

import bqplot as bq
import numpy as np
from ipywidgets import Dropdown

import modelcore as mc
from widgets.editors.arrivals.plots import Plots
from widgets.editors.arrivals.scene import Scene, clock_of, rate_of, time_label
from widgets.kit import theme
from widgets.kit.binding import Binding, Gesture, View
from widgets.kit.controls import NumberField, button
from widgets.kit.handles import Handles
from widgets.kit.parts import LIVE, part
from widgets.kit.plot import redraw
from widgets.panels.curves import dots

#: More handles than this would cover the rate and one another.
_MOST = 60


def times_of(rate: Any) -> Any:
    """Give the knots or the edges, or none for another kind of rate."""
    return getattr(rate, "knots", getattr(rate, "edges", np.empty(0)))


def move(index: int, time: float | None = None, height: float | None = None) -> Gesture:
    def gesture(model: mc.ArrivalProcess) -> None:
        rate = rate_of(model)
        times, rates = times_of(rate).copy(), rate.rates.copy()
        if time is not None:
            if (
                not times[index - 1 : index].max(initial=-np.inf)
                < time
                < times[index + 1 :].min(initial=np.inf)
            ):
                raise mc.ModelError(
                    "A knot cannot pass its neighbour. Move or delete that one first."
                )
            times[index] = time
        if height is not None:
            rates[index] = height
        rate.update(**{"knots" if hasattr(rate, "knots") else "edges": times}, rates=rates)

    return gesture


class KnotHandles(View):
    """Circles set the rates. Diamonds move the edges of steps, and add knots to a line."""

    def __init__(self, binding: Binding, scene: Scene, plots: Plots) -> None:
        self._binding, self._scene, self._plots = binding, scene, plots
        self.chosen = 1
        self._halo = plots.rate.add(
            bq.Lines, colors=[theme.HANDLE], stroke_width=24, opacities=[0.3]
        )
        both, refuse = (binding, plots.rate), plots.refuse
        self._knots = Handles(*both, self._move_knot, refuse, taken=self._take)
        self._levels = Handles(*both, self._move_level, refuse, along="y", taken=self._take)
        diamond: dict[str, Any] = {"colour": theme.PIN, "marker": "diamond"}
        self._edges = Handles(
            *both, self._move_edge, refuse, along="x", taken=self._take_edge, **diamond
        )
        self._spares = Handles(*both, self._add, refuse, **diamond)

    def _take(self, index: int) -> None:
        self.chosen = int(self._circles[index])

    def _take_edge(self, index: int) -> None:
        self.chosen = int(self._diamonds[index])

    def _move_knot(self, index: int, x: float, y: float) -> Gesture:
        model, at = self._binding.model, int(self._circles[index])
        held = model.data is not None and at in (0, times_of(rate_of(model)).size - 1)
        return move(at, None if held else x, max(y, 0))

    def _move_level(self, index: int, _: float, y: float) -> Gesture:
        return move(int(self._circles[index]), height=max(y, 0))

    def _move_edge(self, index: int, x: float, _: float) -> Gesture:
        return move(int(self._diamonds[index]), time=x)

    def _add(self, _: int, x: float, y: float) -> Gesture:
        def gesture(model: mc.ArrivalProcess) -> None:
            rate, trial = rate_of(model), rate_of(model).copy()
            trial.add_knot(x)
            self.chosen = int(np.searchsorted(trial.knots, x))
            move(self.chosen, height=max(y, 0))(trial)
            rate.update(knots=trial.knots, rates=trial.rates)

        return gesture

    def _layout(self, model: mc.ArrivalProcess) -> tuple[Any, Any, Any, Any]:
        """Give the places of all circles and diamonds, and which of them are on show."""
        rate, (low, high) = rate_of(model), (self._plots.rate.x.min, self._plots.rate.x.max)
        times, rates = times_of(rate), getattr(rate, "rates", np.empty(0))
        middles, means = (times[:-1] + times[1:]) / 2, (rates[:-1] + rates[1:]) / 2
        if isinstance(rate, mc.PiecewiseConstantNHPP):
            circles = np.array([middles, rates])
            diamonds = np.array([times, [rates[0] / 2, *means, rates[-1] / 2]])
            useful = np.isin(times, times[1:-1]) | (model.data is None)
        else:
            circles, diamonds = np.array([times, rates]), np.array([middles, means])
            useful = (np.diff(times) > 0.07 * (high - low)) & (not self._binding.static)
        shown = [
            np.flatnonzero((low <= x) & (x <= high) & wanted)
            for x, wanted in ((circles[0], True), (diamonds[0], useful))
        ]
        if shown[0].size > _MOST:
            shown = [which[:0] for which in shown]
        return circles, diamonds, shown[0], shown[1]

    def draw(self, model: mc.ArrivalProcess) -> None:
        circles, diamonds, self._circles, self._diamonds = self._layout(model)
        steps = isinstance(rate_of(model), mc.PiecewiseConstantNHPP)
        self._active = (self._levels, self._edges) if steps else (self._knots, self._spares)
        for handles in {self._knots, self._levels, self._edges, self._spares} - {*self._active}:
            handles.place([], [])
        for handles, size in zip(self._active, (190, 90), strict=True):
            handles.mark.default_size = size // (1 + self._circles.size // 12)
        self._halo.stroke_width = 24 if self._circles.size < 12 else 17
        self._active[0].place(*circles[:, self._circles])
        self._active[1].place(*diamonds[:, self._diamonds])
        self.chosen = int(np.clip(self.chosen, 0, max(times_of(rate_of(model)).size - 1, 0)))
        self._mark(circles, self._circles)

    def preview(self, model: mc.ArrivalProcess) -> None:
        circles, diamonds, *shown = self._layout(model)
        self._active[0].show(*circles[:, shown[0]])
        self._active[1].show(*diamonds[:, shown[1]])
        self._mark(circles, shown[0])

    def _mark(self, circles: Any, shown: Any) -> None:
        marked = shown[(shown == self.chosen) & (not self._binding.static)]
        redraw(self._halo, *dots(*circles[:, marked]))


class KnotFields(View):
    """The keyboard's twin of the handle that was last taken, or that is picked from a list."""

    def __init__(self, binding: Binding, scene: Scene, handles: KnotHandles) -> None:
        self._binding, self._scene, self._handles = binding, scene, handles
        self._which = Dropdown(description="Knot")
        self._time = NumberField(binding, "Time", lambda time: move(handles.chosen, time=time))
        self._rate = NumberField(binding, "Rate", lambda rate: move(handles.chosen, height=rate))
        add = button(
            binding,
            "Add knot",
            "At the ends of the brushed interval, or amid the longest piece",
            self._add,
        )
        self._delete = button(
            binding, "Delete knot", "Delete the knot that is picked", self._remove
        )
        self._crowded = theme.note(
            "There are too many knots to drag. Brush an interval and zoom in."
        )
        fields = self._which, self._time.widget, self._rate.widget
        self.widget = theme.row(*fields, theme.styled(add, "apart"), self._delete, self._crowded)
        part(LIVE, self.widget)
        binding.watch(self._which, self._picked)

    def draw(self, model: mc.ArrivalProcess) -> None:
        times, clock = times_of(rate_of(model)), clock_of(model)
        theme.reveal(times.size, self.widget)
        if not times.size:
            return
        low, high = self._scene.span(model)
        self._crowded.layout.display = (
            None if ((low <= times) & (times <= high)).sum() > _MOST + 1 else "none"
        )
        self._which.options = [
            (f"{at} at {clock.moment(t, high - low)}", at) for at, t in enumerate(times)
        ]
        self._which.value = self._handles.chosen
        self._time.widget.description = time_label("Time", model)
        self._delete.disabled = self._handles.chosen in (0, times.size - 1)
        self.preview(model)

    def preview(self, model: mc.ArrivalProcess) -> None:
        rate, at = rate_of(model), self._handles.chosen
        if at < (times := times_of(rate)).size:
            if at < len(self._which.options):
                self._which.value = at
            self._time.show(times[at], model.end - model.start)
            self._rate.widget.disabled = at >= rate.rates.size  # The last edge begins no interval.
            self._rate.show(rate.rates[at] if at < rate.rates.size else 0, rate.rates.max() or 1)

    def _picked(self, index: int | None) -> None:
        if index is not None:
            self._handles.chosen = index
            self._binding.draw()

    def _add(self) -> None:
        def gesture(model: mc.ArrivalProcess) -> None:
            rate, trial = rate_of(model), rate_of(model).copy()
            ends: list[Any] = [
                t
                for t in self._scene.interval or ()
                if rate.start < t < rate.end and t not in times_of(rate)
            ]
            for time in ends or [None]:
                trial.add_knot(time)
            self._handles.chosen = int(np.argmin(np.isin(times_of(trial), times_of(rate))))
            rate.update(**trial.parameters)

        self._binding.commit(gesture)

    def _remove(self) -> None:
        self._binding.commit(lambda model: rate_of(model).delete_knot(self._handles.chosen))
