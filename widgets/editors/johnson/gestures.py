"""The edits that the Johnson fitter's handles and fields stand for.

Under a polynomial filter they act on the Johnson reference, and the filter stays as it is.
"""

import warnings
from typing import Any

import numpy as np

import modelcore as mc
from widgets.kit.binding import Gesture

#: At evenly spaced normal scores, as these nearly are, any four rising values can be met.
LEVELS = np.array([0.05, 0.3, 0.7, 0.95])


def johnson(model: Any) -> Any:
    return model.reference if isinstance(model, mc.IDPF) else model


def set_shape(skewness: float | None, kurtosis: float | None) -> Gesture:
    def gesture(model: mc.Distribution) -> None:
        mean, variance, *own = johnson(model).moments()
        shape = own[0] if skewness is None else skewness, own[1] if kurtosis is None else kurtosis
        johnson(model).update(**mc.Johnson.from_moments(mean, variance, *shape).parameters)

    return gesture


def set_percentile(index: int, value: float) -> Gesture:
    def gesture(model: mc.Distribution) -> None:
        values = johnson(model).ppf(LEVELS)
        values[index] = value
        with warnings.catch_warnings(action="error", category=mc.FitWarning):
            try:
                moved = mc.Johnson.from_quantiles(LEVELS, values)
            except mc.FitWarning as miss:
                raise mc.ModelError(str(miss)) from None
        johnson(model).update(**moved.parameters)

    return gesture


def set_parameter(name: str, value: float) -> Gesture:
    return lambda model: johnson(model).update(**{name: value})
