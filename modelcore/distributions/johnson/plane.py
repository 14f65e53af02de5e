"""The one Johnson distribution at each point of the skewness-kurtosis plane."""

import math
from typing import Any

import numpy as np
from scipy.special import ndtri

from modelcore.base.errors import FitError
from modelcore.data.summaries import Moments, require_possible
from modelcore.distributions.johnson import shapes

#: Parameters by name.
Member = dict[str, Any]

#: A point this near the normal's, or the lognormal line, is taken to be on it.
_ON = 3e-9


def lognormal(skewness: float) -> tuple[float, float]:
    """Give the delta and the kurtosis of the lognormal with this skewness."""
    variation = 2 * math.sinh(math.asinh(abs(skewness) / 2) / 3)
    delta = 1 / math.sqrt(math.log1p(variation**2)) if variation > 1e-100 else math.inf
    return delta, shapes.moments("SL", 0, delta).kurtosis


def family_at(skewness: float, kurtosis: float) -> str:
    if abs(skewness) < _ON and abs(kurtosis - 3) < _ON:
        return "SN"
    above = kurtosis - lognormal(skewness)[1]
    if abs(above) < max(_ON, 1e-14 * kurtosis):
        # So near the normal, an SL's end would be too far away for its mean to keep any digits.
        return "SL" if abs(skewness) > 1e-5 else "SU"
    return "SU" if above > 0 else "SB"


def with_moments(target: Moments, family: str | None = None) -> Member:
    """Match four moments, or as many as an SL or SN has parameters."""
    mean, variance, skewness, kurtosis = target
    std = math.sqrt(variance)
    if family not in ("SL", "SN"):
        require_possible(skewness, kurtosis)
        found = family_at(skewness, kurtosis)
        if family not in (None, found):
            raise FitError(
                f"Skewness {skewness:.4g} with kurtosis {kurtosis:.4g} is in the {found} region, "
                f"so no {family} has these moments. Leave the family to be chosen."
            )
        family = found
    if family == "SN":
        return {"family": "SN", "gamma": -mean / std, "delta": 1 / std, "xi": 0.0, "lam": 1.0}
    if family == "SL":
        delta, lam = min(lognormal(skewness)[0], 1e6), math.copysign(1, skewness)
        gamma = delta * math.log(math.sqrt(shapes.moments("SL", 0, delta).variance) / std)
    else:
        gamma, delta = _shape(family, abs(skewness), kurtosis)
        gamma = math.copysign(gamma, skewness if family == "SB" else -skewness) + 0.0
        lam = std / math.sqrt(shapes.moments(family, gamma, delta).variance)
        # Just below the lognormal line, a falling SB's upper end is the sum of a huge xi and lam.
        # Where its rounding costs more than the step onto the line, the SL is the nearer.
        if (
            gamma < 0
            and family == "SB"
            and math.ulp(lam) / std > 4 * (lognormal(skewness)[1] - kurtosis)
        ):
            return with_moments(target, "SL")
    xi = mean - lam * shapes.moments(family, gamma, delta).mean
    if family == "SB" and gamma < 0:
        xi = mean + lam * shapes.moments(family, -gamma, delta).mean - lam
    return {"family": family, "gamma": gamma, "delta": delta, "xi": xi, "lam": lam}


def _shape(family: str, skewness: float, kurtosis: float) -> tuple[float, float]:
    """Give gamma, at least 0, and delta."""
    limit, line = lognormal(skewness)
    if family == "SU":
        kurtosis = max(kurtosis, line + _ON)
    for solve in (
        (_by_newton, _by_brackets) if family == "SB" and skewness > 1e-13 else (_by_brackets,)
    ):
        gamma, delta = solve(family, skewness, kurtosis, min(limit, 1e6), line)
        found = shapes.moments(family, gamma, delta)
        misses = (
            abs(abs(found.skewness) - skewness) / (1 + skewness),
            abs(found.kurtosis / kurtosis - 1),
        )
        if max(misses) < 1e-13:
            break
    if not max(misses) < 1e-9:
        raise FitError(
            f"Skewness {skewness:g} with kurtosis {kurtosis:g} is beyond floating point."
        )
    return gamma, delta


def _by_brackets(
    family: str, skewness: float, kurtosis: float, limit: float, _: float
) -> tuple[float, float]:
    """Solve one unknown inside the other, which is slow and sure.

    For each delta below the lognormal's, the skewness rises with gamma. Along the curve on which it
    is right, the kurtosis runs monotonically to the lognormal line.
    """

    def gamma_for(delta: float) -> float:
        def miss(gamma: float) -> float:
            return abs(shapes.moments(family, gamma, delta).skewness) - skewness

        far = 40 * delta + (min(4 / delta, 20) if family == "SB" else 0)
        return _root(miss, 0, far) if skewness > 1e-13 else 0.0

    def miss(log_delta: float) -> float:
        delta = math.exp(log_delta)
        return math.log(shapes.moments(family, gamma_for(delta), delta).kurtosis / kurtosis)

    delta = math.exp(_root(miss, math.log(0.09 if family == "SU" else 1e-13), math.log(limit)))
    return gamma_for(delta), delta


def _root(function: Any, low: float, high: float) -> float:
    """Give the root between two bounds or, if rounding has hidden it, the nearer bound."""
    from scipy.optimize import brentq  # On use, for a quick import.

    first, last = function(low), function(high)
    if not first * last < 0:
        return low if abs(first) < abs(last) else high
    return brentq(function, low, high, xtol=1e-16, rtol=1e-15, maxiter=300)


def _by_newton(
    family: str, skewness: float, kurtosis: float, limit: float, line: float
) -> tuple[float, float]:
    """Solve for an SB quickly enough to follow a drag. The result needs checking."""
    from scipy.optimize import root

    def odds(skewness: float, kurtosis: float, line: float) -> float:
        """Give a point's distance from the two-point boundary, over that from the line."""
        return max(kurtosis - 1 - skewness**2, 1e-300) / max(line - kurtosis, 1e-300)

    def misses(logs: Any) -> list[float]:
        _, _, s, k = shapes.moments(family, *np.exp(np.clip(logs, -30, 14)))
        if not 0 < s < 1e9:
            return [1e3, 1e3]
        return [math.log(s / skewness), math.log(odds(s, k, lognormal(s)[1]) / goal)]

    goal = odds(skewness, kurtosis, line)
    delta = (0.7 / goal**2 + 1 / goal + limit**-2) ** -0.5
    two_point = ndtri(0.5 + skewness / (2 * math.sqrt(4 + skewness**2)))
    start = np.log([min(two_point * (1 + 2 * delta**2), two_point + 3 * delta), delta])
    with np.errstate(all="ignore"):
        gamma, delta = np.exp(
            np.clip(root(misses, start, tol=1e-14, options={"maxfev": 60, "factor": 1}).x, -30, 14)
        )
    return float(gamma), float(delta)


def within_bounds(
    target: Moments, low: float | None, high: float | None, family: str | None
) -> Member:
    """Match as many moments as are left free by one or two fixed ends."""
    from scipy.optimize import least_squares

    mean, variance, skewness, _ = target
    if low is None:  # Mirror it.
        assert high is not None
        return mirrored(within_bounds(Moments(-mean, variance, -skewness, 0), -high, None, family))
    spread = variance / (mean - low) ** 2
    if family == "SL":
        delta = 1 / math.sqrt(math.log1p(spread))
        gamma = 0.5 / delta - delta * math.log(mean - low)
        return {"family": "SL", "gamma": gamma, "delta": delta, "xi": low, "lam": 1.0}

    def misses(point: Any) -> list[float]:
        y = shapes.moments("SB", point[0], math.exp(point[1]))
        second = (
            y.skewness - skewness
            if high is None
            else math.log(y.mean * (high - low) / (mean - low))
        )
        return [math.log(y.variance / y.mean**2 / spread), second]

    result = least_squares(
        misses, [0.5, 0], bounds=([-300, -9], [300, 9]), xtol=1e-15, ftol=1e-15, gtol=1e-15
    )
    if result.cost > 1e-16:
        raise FitError(
            "No SB with that end has the data's moments. Free the end, or use another method."
        )
    gamma, delta = result.x[0], math.exp(result.x[1])
    lam = (mean - low) / shapes.moments("SB", gamma, delta).mean if high is None else high - low
    return {"family": "SB", "gamma": gamma, "delta": delta, "xi": low, "lam": lam}


def mirrored(member: Member) -> Member:
    """Give the SB or SL of -X."""
    if member["family"] == "SL":
        return {**member, "xi": -member["xi"], "lam": -member["lam"]}
    return {**member, "gamma": -member["gamma"], "xi": -member["xi"] - member["lam"]}
