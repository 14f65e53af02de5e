"""fitter's side of the benchmarks."""

import contextlib
import sys
from typing import Any

import numpy as np
from fitter import Fitter

from benchmarks.peers import serve
from benchmarks.report import seconds


def rank(data: list[float], names: list[str], repeats: int) -> dict[str, Any]:
    sample, fitters = np.array(data), []

    def work() -> None:
        fitters.append(Fitter(sample, distributions=names, timeout=600, verbose=False))
        fitters[-1].fit(max_workers=1)

    with contextlib.redirect_stdout(sys.stderr):
        time = seconds(work, repeats)
    return {
        "seconds": time,
        "fits": {k: list(map(float, v)) for k, v in fitters[-1].fitted_param.items()},
    }


if __name__ == "__main__":
    serve(rank)
