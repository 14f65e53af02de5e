"""A model's cdf over the empirical one, and its density over a histogram."""

import bqplot as bq
import numpy as np
from numpy.typing import ArrayLike

from widgets.kit import theme
from widgets.kit.plot import Key, Plot, redraw
from widgets.panels.observed import Observed


class CurvePanel:
    """One curve of a model, over what the data says of it."""

    def __init__(self, plot: Plot, data_mark: bq.Lines, data_key: str) -> None:
        self.plot, self.widget = plot, plot.widget
        self._data, self._data_key = data_mark, data_key
        self._curve = plot.add(bq.Lines, colors=[theme.MODEL], stroke_width=2.5)

    def show_curve(self, x: ArrayLike, y: ArrayLike, valid: bool = True) -> None:
        style = "solid" if valid else "dashed"
        redraw(
            self._curve, x, y, colors=[theme.MODEL if valid else theme.INVALID], line_style=style
        )

    def show_data(self, observed: Observed | None, *more_keys: Key) -> None:
        """Draw the data and label the plot. `more_keys` explain what an editor has added."""
        keys = [("Model", "line", theme.MODEL), *more_keys]
        if observed:
            keys.insert(1, ("Data", self._data_key, theme.DATA))
        self.plot.legend(*keys)
        label = observed.label if observed else "Value"
        self.plot.x_axis.label = label if len(label) <= 36 else f"{label[:22]}…{label[-12:]}"
        redraw(self._data, *(self._outline(observed) if observed else ([], [])))

    def _outline(self, observed: Observed) -> tuple[ArrayLike, ArrayLike]:
        raise NotImplementedError


class CdfPanel(CurvePanel):
    def __init__(self, *, main: bool = False) -> None:
        plot = Plot("CDF", "Cumulative probability", main=main)
        super().__init__(plot, plot.add(bq.Lines, colors=[theme.DATA], stroke_width=1.5), "line")

    def _outline(self, observed: Observed) -> tuple[ArrayLike, ArrayLike]:
        values, levels = observed.steps
        return np.repeat(values, 2), np.append(0, np.repeat(levels, 2)[:-1])


class DensityPanel(CurvePanel):
    def __init__(self, *, main: bool = False) -> None:
        plot = Plot("Density", "Probability density", main=main)
        # One outline, because bqplot's Bars pad their axis and are slow to redraw.
        bars = plot.add(
            bq.Lines,
            colors=[theme.DATA],
            stroke_width=0.6,
            fill="inside",
            fill_colors=[theme.DATA],
            fill_opacities=[0.28],
        )
        super().__init__(plot, bars, "bar")

    def show_curve(self, x: ArrayLike, y: ArrayLike, valid: bool = True) -> None:
        # A density may be infinite, and that of an invalid curve anything at all.
        limit = 10 * self.plot.y.max
        super().show_curve(x, np.nan_to_num(np.asarray(y), nan=0).clip(-limit, limit), valid)

    def frame(self, density: ArrayLike, observed: Observed | None) -> None:
        """Fit the vertical axis to a density and the histogram. A needle may pass the top."""
        finite = np.sort(np.asarray(density)[np.isfinite(density)])
        top = min(finite[-1], 4 * finite[int(0.9 * finite.size)])
        self.plot.frame_y(0, max(top, observed.histogram[1].max() if observed else 0), 0.04, 0.3)

    def _outline(self, observed: Observed) -> tuple[ArrayLike, ArrayLike]:
        edges, heights = observed.histogram
        tops = np.column_stack([0 * heights, heights, heights]).ravel()
        return np.repeat(edges, 3)[1:-1], np.append(tops, 0)
