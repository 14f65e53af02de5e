"""Any rate, with counts that vary more or less than Poisson ones."""

import math
from typing import Any, Self

import numpy as np
from scipy import special

from modelcore.arrivals.dispersion import dispersion as measured
from modelcore.arrivals.empirical import EmpiricalNHPP
from modelcore.arrivals.equilibrium import RenewalGaps
from modelcore.arrivals.piecewise_linear import PiecewiseLinearNHPP
from modelcore.arrivals.process import ArrivalProcess
from modelcore.base.checks import Domain, Floats, shown, whole_number
from modelcore.base.errors import DataError, ModelError
from modelcore.base.fits import estimate_of
from modelcore.base.model import Model
from modelcore.base.parameters import Nested, Real
from modelcore.base.state import derived
from modelcore.distributions.gamma import Gamma

_LEAST, _MOST = 1e-4, 1e4


def _of_base(name: str) -> property:
    return property(
        lambda self: getattr(self.base, name),
        lambda self, value: setattr(self.base, name, value),
        doc=f"The {name} of the base.",
    )


class NonPoisson(ArrivalProcess):
    """Arrivals at the rate of `base`, whose counts have `dispersion` times the Poisson variance.

    A renewal process with gamma gaps is passed through the inverse of the base's cumulative
    intensity (Gerhardt and Nelson 2009). The mean count is the base's in every interval. The ratio
    of variance to mean tends to `dispersion` in long intervals, and to 1 in very short ones.

    Examples
    --------
    >>> import modelcore as mc
    >>> booked = mc.NonPoisson(mc.StationaryPoisson(12, end=8), dispersion=0.25)
    >>> counts = booked.sample(replications=2000, rng=1)["n_events"]
    >>> round(float(counts.mean())), round(float(counts.var() / counts.mean()) * 4)
    (96, 1)
    """

    base = Nested(ArrivalProcess, help="The Poisson process whose rate is kept.")
    dispersion = Real(
        Domain(_LEAST, _MOST),
        typical=(0.25, 4),
        help="The variance of long counts over their mean.",
    )
    start, end, unit, origin = map(_of_base, ("start", "end", "unit", "origin"))
    _poisson = False

    def __init__(self, base: ArrivalProcess, dispersion: float) -> None:
        super().__init__(base=base, dispersion=dispersion)

    def _check(self) -> None:
        if not self.base._poisson:
            raise ModelError(
                f"NonPoisson.base must be a Poisson process, not a {type(self.base).__name__}."
            )

    @classmethod
    def fit(cls, arrivals: Any, base: Any = None, *, intervals: int | None = None) -> Self:
        """Fit the rate, and measure the dispersion of the counts in intervals.

        Parameters
        ----------
        arrivals : Arrivals
        base : class or ArrivalProcess, optional
            A class to fit, by default `PiecewiseLinearNHPP`, or a model, whose rate is kept.
        intervals : int, optional
            Into how many intervals to cut the window. With 1, the totals of the realizations are
            matched, which counts most where whole days are busy or quiet.

        Examples
        --------
        >>> import modelcore as mc
        >>> flights = mc.read_arrivals(mc.datasets.load("lga_departures"), period="day")
        >>> mc.NonPoisson.fit(flights, mc.StationaryPoisson, intervals=1).dispersion > 3
        True
        """
        data = cls._to_fit(arrivals, 2)
        rate, option = _rate_of(data, PiecewiseLinearNHPP if base is None else base)
        rate._given_or_own(data)
        if isinstance(rate, EmpiricalNHPP) and len(data.labels) == 1:
            raise DataError(
                "An EmpiricalNHPP follows one realization exactly, and leaves no dispersion to "
                "measure. Choose another base."
            )
        count = None if intervals is None else whole_number(intervals, "intervals", 1, 100_000)
        found = measured(data._unrounded(0), rate, count)
        if found.freedom < 3:
            raise DataError(
                "There are too few arrivals or realizations to measure their dispersion. Give it "
                "yourself, as in NonPoisson(base, dispersion=2)."
            )
        limits = found.statistic / special.chdtri(found.freedom, [0.025, 0.975])
        value, lower, upper = (_in_the_long_run(r, found.mean) for r in (found.ratio, *limits))
        estimate = estimate_of({"dispersion": value}, "moments").assign(
            stderr=("parameter", [value * math.sqrt(2 / found.freedom)]),
            lower=("parameter", [lower]),
            upper=("parameter", [upper]),
        )
        return cls(rate, value)._fitted(data, estimate, base=option, intervals=count)

    @classmethod
    def _free_options(cls) -> dict[str, Any]:
        raise ModelError("A rate does not settle the dispersion. Use NonPoisson(base, dispersion).")

    def _structure(self) -> dict[str, Any]:
        return {"base": {"class": self.base._stored_as, "options": self.base._fit_options()}}

    def loglikelihood(self, data: Any = None) -> float:
        """Refuse, for this model is matched to counts and has no likelihood to compare."""
        raise ModelError("NonPoisson has no likelihood. That of its rate is base.loglikelihood().")

    def scale_rate(self, factor: float) -> None:
        """Multiply the rate of the base."""
        self.base.scale_rate(factor)

    def _rate(self, times: Floats) -> Floats:
        return self.base._rate(times)

    def _cumulative(self, times: Floats) -> Floats:
        return self.base._cumulative(times)

    def _inverse(self, counts: Floats) -> Floats:
        return self.base._inverse(counts)

    def _detail(self) -> int:
        return self.base._detail()

    def _worth(self) -> float:
        return self.base._worth()

    @derived
    def _renewal_gaps(self) -> RenewalGaps:
        return RenewalGaps(Gamma(1 / self.dispersion, self.dispersion))

    def _gaps(self, uniforms: Floats, first: bool) -> Floats:
        return self._renewal_gaps()(uniforms, first)


def _rate_of(data: Any, base: Any) -> tuple[ArrivalProcess, dict[str, Any]]:
    """Give the base, and how to fit one like it in terms that a file can hold."""
    if isinstance(base, dict) and base.keys() == {"class", "options"}:
        base = Model._classes[base["class"]].fit(data, **base["options"])
    elif isinstance(base, type) and issubclass(base, ArrivalProcess):
        base = base.fit(data)
    if not isinstance(base, ArrivalProcess):
        raise ModelError(f"base must be an arrival process or its class, not {shown(base)}.")
    return base, {"class": base._stored_as, "options": base._fit_options()}


def _in_the_long_run(ratio: float, mean: float) -> float:
    """Solve ``ratio = c + (1 - c**2) / (6 * mean)``, the gamma renewal's variance over its mean."""
    excess = ratio - 1 / (6 * mean)
    # Beyond a dispersion of the mean count the formula no longer holds, and its gain is kept.
    gain = 2 / (1 + math.sqrt(1 - min(2 * excess / (3 * mean), 5 / 9)))
    return float(np.clip(excess * gain, _LEAST, _MOST))
