"""Fast inversion of a Bézier cdf, from a table of cubics."""

import numpy as np

from modelcore.base.checks import Floats
from modelcore.distributions.bezier import bernstein
from modelcore.distributions.bezier.curve import Curve

_CELLS = 4096
_BLOCK = 2**13
#: The error in probability that a cell may have at its test points. The promise is 1e-9.
_TOLERANCE = 5e-11

# Places within a cell: the cubic passes through the even ones and is tested at the odd ones,
# which is where its error peaks.
_PLACES = np.sin(np.linspace(0, np.pi / 2, 7)) ** 2


class QuantileTable:
    """The quantile function as one cubic for each of many equal ranges of probability.

    Cells whose cubic is not accurate enough, as in the tails and where the density nears 0, hold
    NaN, and their quantiles are solved exactly.
    """

    def __init__(self, curve: Curve) -> None:
        self._curve = curve
        q = (np.arange(_CELLS)[:, None] + _PLACES) / _CELLS
        t = bernstein.solve(curve.z, q.ravel())
        offset = bernstein.evaluate(curve.x - curve.x[0], t).reshape(q.shape)
        rise = offset - offset[:, :1]

        powers = np.vander(_PLACES, 4, increasing=True)
        cubics = np.linalg.solve(powers[::2], rise[:, ::2].T).T
        error = np.abs(cubics @ powers[1::2].T - rise[:, 1::2]).max(axis=1)
        with np.errstate(invalid="ignore"):
            good = error * np.abs(curve.slope(t)).reshape(q.shape).max(axis=1) < _TOLERANCE
        good[[0, -1]] = False
        cubics[:, 0] = curve.x[0] + offset[:, 0]
        self._cubics = np.where(good[:, None], cubics, np.nan)

    def __call__(self, q: Floats) -> Floats:
        result = np.empty(q.shape)
        for start in range(0, q.size, _BLOCK):
            place = q[start : start + _BLOCK] * _CELLS
            cell = place.astype(np.intp)
            place -= cell
            constant, *terms = self._cubics.take(cell, axis=0).T
            total = terms.pop() * place
            while terms:
                total += terms.pop()
                total *= place
            np.add(total, constant, out=result[start : start + _BLOCK])
        if (unsolved := np.flatnonzero(np.isnan(result))).size:
            result[unsolved] = self._curve.quantile(q[unsolved])
        return result
