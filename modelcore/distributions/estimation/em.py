"""The EM algorithm for a mixture of families and point masses."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from modelcore.base.checks import Floats
from modelcore.base.errors import FitError, ModelError
from modelcore.distributions.constant import Constant
from modelcore.distributions.distribution import Distribution
from modelcore.distributions.estimation import fitting
from modelcore.distributions.estimation.em_starts import Part, starts
from modelcore.distributions.estimation.evidence import Evidence

MOST_ROUNDS = 400


class _Run:
    """The EM algorithm from one start. Its state is the share of each row in each component."""

    def __init__(self, parts: list[Part], evidence: Evidence, shares: Floats) -> None:
        self.parts, self.evidence = parts, evidence
        self.rows = np.append(evidence.weights, evidence.shares)
        self.converged = False
        self._step(shares)

    def _step(self, shares: Floats) -> None:
        masses = shares * self.rows
        self.weights = masses.sum(axis=1)
        self.models = [self._refit(*pair) for pair in zip(self.parts, masses, strict=True)]
        logs = np.log(self.weights)[:, None] + _log_rows(self.models, self.evidence)
        total = np.logaddexp.reduce(logs)
        self.shares, self.height = np.exp(logs - total), float(total @ self.rows)
        if not np.isfinite(self.height):
            raise FitError("Some observations are impossible in every component.")

    def _refit(self, part: Part, mass: Floats) -> Distribution:
        if part.kind is Constant:
            return Constant(**part.fixed)
        evidence, used = self.evidence, mass > 0
        # The likelihood is unbounded where a component closes in on one value.
        if not part.kind._counts and not (mass.sum() - mass.max()) * evidence.size > 1:
            raise FitError("A component closed in on a single value.")
        (exact, inexact), weights = np.split(used, [evidence.values.size]), mass[used] / mass.sum()
        own = Evidence(
            evidence.size * mass.sum(), evidence.values[exact], weights[: exact.sum()],
            evidence.lower[inexact], evidence.upper[inexact], weights[exact.sum() :],
        )  # fmt: skip
        if part.kind._guess_is_best and not own.censored and part.fixed.keys() <= {"shift"}:
            guess = part.kind._guessed(own, part.fixed)
            return part.kind(**{name: value.item() for name, value in guess.items()}, **part.fixed)
        return part.kind(**fitting.estimate(part.kind, own, "mle", part.fixed).values)

    def climb(self, rounds: int) -> "_Run":
        """Take pairs of steps, each followed by a leap along them (Varadhan and Roland 2008)."""
        for _ in range(rounds):
            start, before = self.shares, self.height
            self._step(start)
            once = self.shares
            self._step(once)
            safe, stride, bend = dict(vars(self)), once - start, self.shares - 2 * once + start
            reach = np.sqrt(
                np.sum(stride**2 * self.rows) / max(np.sum(bend**2 * self.rows), 1e-300)
            )
            leap = np.maximum(start + 2 * reach * stride + reach**2 * bend, self.shares / 100)
            try:
                self._step(leap / leap.sum(axis=0))
            except (FitError, ModelError):
                self.height = -np.inf
            if self.height < safe["height"]:
                vars(self).update(safe)
            if self.height - before < 1e-11:
                self.converged = True
                break
        return self


def _log_rows(models: Sequence[Distribution], evidence: Evidence) -> Floats:
    """Give each component's log likelihood for each row. A point mass outranks any density."""
    exact = np.array([model.logpdf(evidence.values) for model in models])
    discrete = np.array([model.discrete for model in models])
    exact[np.ix_(~discrete, (exact[discrete] > -np.inf).any(axis=0))] = -np.inf
    if not evidence.censored:
        return exact
    return np.hstack(
        [exact, [model._log_between(evidence.lower, evidence.upper) for model in models]]
    )


def _left_to_right(parts: list[Part], models: list[Distribution]) -> list[int]:
    """Order the components that could trade places by their medians."""
    order = list(range(len(parts)))
    for part in parts:
        places = [index for index, other in enumerate(parts) if other == part]
        for place, index in zip(
            places, sorted(places, key=lambda i: models[i].ppf(0.5)), strict=True
        ):
            order[place] = index
    return order


def fit(parts: list[Part], evidence: Evidence) -> tuple[list[Distribution], Floats, bool]:
    """Give the components, their weights, and whether the climb ended by itself."""
    # The starts are tried on a part of a long sample, and only the best goes on with it all.
    stride = 1 if evidence.censored else max(1, evidence.values.size // 2000)
    kept = (np.arange(evidence.values.size) % stride == 0) | (
        evidence.weights * evidence.size > 1.5
    )
    weights = np.where(evidence.weights * evidence.size > 1.5, 1, stride) * evidence.weights
    few = (
        evidence
        if stride == 1
        else replace(
            evidence, values=evidence.values[kept], weights=weights[kept] / weights[kept].sum()
        )
    )
    runs, failure = [], None
    with np.errstate(all="ignore"):
        for shares in starts(parts, few):
            try:
                runs.append(_Run(parts, few, shares).climb(8))
            except (FitError, ModelError) as error:
                failure = error
        for run in sorted(runs, key=lambda run: -run.height):
            try:
                run.climb(MOST_ROUNDS)
                if few is not evidence:
                    logs = np.log(run.weights)[:, None] + _log_rows(run.models, evidence)
                    run = _Run(parts, evidence, np.exp(logs - np.logaddexp.reduce(logs))).climb(
                        MOST_ROUNDS
                    )
            except (FitError, ModelError) as error:
                failure = error
            else:
                order = _left_to_right(parts, run.models)
                weights = run.weights[order] / run.weights.sum()
                return [run.models[index] for index in order], weights, run.converged
    raise FitError(
        f"The mixture could not be fitted from any start. {failure} Try fewer components."
    )
