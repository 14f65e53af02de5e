"""A Bézier fit to observations: its ends, its degree, and warnings where it falls short."""

import numpy as np

from modelcore.base.checks import Floats
from modelcore.base.errors import DataWarning, FitError, FitWarning, ModelError, warn
from modelcore.data.summaries import Steps
from modelcore.distributions.bezier.curve import Curve
from modelcore.distributions.bezier.problem import NODES, Problem, Range
from modelcore.distributions.bezier.search import Search, chosen
from modelcore.distributions.estimation.report import far_gap


def fit(
    sample: Floats,
    degree: int | None,
    method: str,
    low: float | None,
    high: float | None,
    pins: Floats,
) -> tuple[Curve, int]:
    """Return the fitted curve and the number of its free parameters."""
    steps = Steps.of(sample)
    tied = _point_out_ties(steps, sample.size)
    problem = Problem.of(steps, sample.size, *_ends(steps, low, high, pins), pins)
    search = chosen(problem, method) if degree is None else Search(problem, degree)
    if not search.nearest:
        raise FitError(
            f"No Bézier curve of degree {search.degree} was found that keeps the pinned "
            "percentiles and covers the data. Raise the degree, or unpin one."
        )
    points, _, converged = search.best(method)
    curve, nodes = problem.curve(points), problem.nodes
    if not converged:
        warn(
            f"The {method} fit of degree {search.degree} was still improving when it was stopped. "
            "Try a lower degree.",
            FitWarning,
        )
    if method == "moments" and search.score(method, points, nodes) > 1e-16:
        warn(
            f"The nearest Bézier curve of degree {search.degree} has "
            f"{curve.moments()._in_words()}; the data has {steps.moments._in_words()}. "
            "Raise the degree, or give it room with low= and high=.",
            FitWarning,
        )
    elif not tied and (miss := _miss(curve, steps, sample.size, bool(pins.size))):
        advice = "Check the pins, raise" if pins.size else "Raise"
        warn(
            f"This Bézier curve of degree {search.degree} {miss}. {advice} the degree, look for "
            "outliers, or try method='moments' or JoinedBezier.fit.",
            FitWarning,
        )
    return curve, problem.free_parameters(search.degree)


def _miss(curve: Curve, steps: Steps, size: int, pinned: bool) -> str | None:
    """Say how the curve is further from the data than chance explains, if it is by much."""
    nodes, data, mean = steps.thinned(NODES), steps.moments, curve.moments().mean
    gap = (np.abs(curve.cdf(nodes.values) - nodes.middle) - nodes.half).max()
    if gap > far_gap(size):
        return f"misses the empirical cdf by {gap:.2f}"
    # A cdf can look right while a long tail, which drives a queue, is far off.
    if not pinned and abs(mean - data.mean) > np.sqrt(data.variance) * max(3 / np.sqrt(size), 0.05):
        return f"has mean {curve.spelled(mean)}, and the data has {curve.spelled(data.mean)}"
    return None


def _ends(steps: Steps, low: float | None, high: float | None, pins: Floats) -> tuple[Range, Range]:
    """Give the ranges in which the two ends may lie.

    The lower end is the least observation: no other rule keeps every fit to times from drawing
    negative ones, and also moves with the data when the data is shifted.
    """
    least, most = float(steps.values[0]), float(steps.values[-1])
    first, last = (pins[0, 1], pins[-1, 1]) if pins.size else (np.inf, -np.inf)
    if low is not None and (low > least or low >= first):
        raise ModelError(
            f"low must be at most the least observation, {least:g}, and below every pinned "
            f"value, not {low:g}."
        )
    if high is not None and (high < most or high <= last):
        raise ModelError(
            f"high must be at least the greatest observation, {most:g}, and above every pinned "
            f"value, not {high:g}."
        )
    width = max(most, last) - min(least, first)
    lows = (least, least) if low is None else (low, low)
    if low is None and first <= least:
        furthest = max(first - width, 0 if first > 0 else -np.inf)
        lows = (furthest, first - (first - furthest) / 100)
    # The upper end may pass the greatest observation by twice the mean of the last three gaps.
    highs = (most, most + 2 * float(np.diff(steps.values[-4:]).mean()))
    if pins.size and last >= most:
        highs = (last + width / 100, last + width)
    return lows, highs if high is None else (high, high)


def _point_out_ties(steps: Steps, size: int) -> bool:
    top = int(steps.weights.argmax())
    share = float(steps.weights[top])
    if tied := share >= 0.25 and share * size >= 5:
        warn(
            f"{share * size:,.0f} of the {size:,} observations equal {steps.values[top]:g}, and a "
            "continuous curve gives no single value a probability. Model that value as a point "
            "mass and fit the rest, or use Empirical.",
            DataWarning,
        )
    return tied
