"""bezierv's side of the benchmarks."""

from typing import Any

import numpy as np
from bezierv.classes.distfit import DistFit

from benchmarks.peers import serve
from benchmarks.report import seconds


def _fit(data: list[float], degree: int) -> Any:
    try:
        problem = DistFit(np.array(data), n=degree)
    except ValueError:  # It refuses its own starting points when the data has many ties.
        problem = DistFit(
            np.array(data), n=degree, init_x=np.linspace(min(data), max(data), degree + 1)
        )
    return problem.fit(method="mse", algorithm="projected_gradient")[0]


def evaluate(data: list[float], degree: int, at: list[float]) -> dict[str, Any]:
    model = _fit(data, degree)
    low, high = float(model.controls_x[0]), float(model.controls_x[-1])
    return {
        "support": [low, high],
        "cdf": [float(model.cdf_x(x)) for x in at],
        "pdf": [float(model.pdf_x(x)) if low <= x <= high else 0.0 for x in at],
    }


def fit_seconds(data: list[float], degree: int) -> float:
    return seconds(lambda: _fit(data, degree))


def draws_per_second(data: list[float], degree: int) -> float:
    model = _fit(data, degree)
    return 2000 / seconds(lambda: model.random(2000))


if __name__ == "__main__":
    serve(evaluate, fit_seconds, draws_per_second)
