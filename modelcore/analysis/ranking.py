"""Fitting every family that suits a sample, and ranking the fits."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from html import escape
from typing import Any, cast

import numpy as np
import pandas as pd
import xarray as xr

from modelcore.analysis import candidates, distances, goodness
from modelcore.analysis.bootstrap import Batch
from modelcore.analysis.recording import recording_of
from modelcore.base.checks import flag, one_of
from modelcore.base.errors import DataError, DataWarning, FitError, FitWarning, ModelError, warn
from modelcore.data.censored import Censored
from modelcore.data.summaries import resolution
from modelcore.distributions.distribution import Distribution
from modelcore.distributions.estimation import fitting
from modelcore.distributions.estimation.evidence import Evidence
from modelcore.distributions.family import Family

CRITERIA = ("aic", "bic", "ks", "ad")


@dataclass(eq=False)
class _Entry:
    name: str
    model: Distribution
    free: int
    loglik: float
    note: str
    sample: xr.DataArray | Censored
    ordered: Any = field(repr=False)

    @property
    def aic(self) -> float:
        return 2 * self.free - 2 * self.loglik

    @property
    def bic(self) -> float:
        return self.free * np.log(self.sample.size) - 2 * self.loglik

    @property
    def ks(self) -> float:
        return self._distances[0]

    @property
    def ad(self) -> float:
        return self._distances[1]

    @cached_property
    def _distances(self) -> tuple[float, float]:
        model = self.model
        with np.errstate(all="ignore"):
            if self.ordered is not None and isinstance(model, Family) and not model.discrete:
                ks, _, ad = distances.continuous(
                    *goodness.log_tails(Batch(type(model), model.parameters), self.ordered)
                )[:, 0]
                return float(ks), float(ad)
        try:
            recording = recording_of(self.sample, model)
        except DataError:
            return model.ks_distance(self.sample), np.nan
        ks, _, ad = goodness.statistics(model, recording.observed, recording, None, model)[:, 0]
        return float(ks), float(ad)


class Ranking:
    """The result of `fit_all`.

    Attributes
    ----------
    best : Distribution
    models : list of Distribution
        Best first.
    table : pandas.DataFrame
        A row for each model, with its number of ``parameters``, ``loglik``, ``aic``, ``bic``, the
        distances ``ks`` and ``ad``, and a ``note``.
    skipped : dict
        For each family that was left out, by name, the reason.
    warning : str or None
        Says so if even the best model fits badly.
    """

    def __init__(self, entries: list[_Entry], skipped: dict[str, str], warning: str | None) -> None:
        self._entries, self.skipped, self.warning = entries, skipped, warning
        self.models = [entry.model for entry in entries]
        self.best = self.models[0]
        # The table is made on use, and must describe the fits even if a model is edited first.
        for entry in entries:
            entry.model = cast(
                Distribution, entry.model._fit.snapshot if entry.model._fit else entry.model
            )

    @cached_property
    def table(self) -> pd.DataFrame:
        columns = {"parameters": "free", **{name: name for name in ("loglik", *CRITERIA, "note")}}
        return pd.DataFrame(
            {
                column: [getattr(entry, name) for entry in self._entries]
                for column, name in columns.items()
            },
            index=pd.Index([entry.name for entry in self._entries], name="family"),
        )

    def _lines(self) -> list[str]:
        by_reason: dict[str, list[str]] = {}
        for name, reason in self.skipped.items():
            by_reason.setdefault(reason, []).append(name)
        notes = [f"{entry.name}: {entry.note}" for entry in self._entries if entry.note]
        skips = [f"Skipped {', '.join(names)}: {reason}" for reason, names in by_reason.items()]
        return [*([self.warning] if self.warning else []), *notes, *skips]

    def __repr__(self) -> str:
        table = self.table.drop(columns="note").to_string(float_format="{:.3f}".format)
        return "\n".join([table, *self._lines()])

    def _repr_html_(self) -> str:
        table = self.table.drop(columns="note").to_html(float_format="{:,.3f}".format, border=0)
        return table + "".join(
            f"<div><small>{escape(line)}</small></div>" for line in self._lines()
        )


def fit_all(
    data: Any,
    families: Sequence[Any] | None = None,
    *,
    fit_shift: bool = False,
    by: str = "aic",
    discrete: bool | None = None,
) -> Ranking:
    """Fit the families that suit the data by maximum likelihood, and rank them.

    Parameters
    ----------
    data : array_like or Censored
    families : list, optional
        Classes to fit, or models to refit with their own options. By default, every named family
        that suits the range and the type of the data.
    fit_shift : bool
        Estimate a shift for each family that has one.
    by : {"aic", "bic", "ks", "ad"}
        What to rank by. The last two do not charge for parameters.
    discrete : bool, optional
        Whether the values are counts. By default, whole numbers with no units are tried as counts,
        and as measurements too unless they are small.

    Returns
    -------
    Ranking
        With ``best``, ``models``, ``table`` and ``skipped``. A `FitWarning` says so if even the
        best fits badly.

    Examples
    --------
    >>> import modelcore as mc
    >>> ranking = mc.fit_all(mc.datasets.load("service_times"), [mc.Weibull, mc.Gamma])
    >>> ranking.table["ks"].round(3).to_dict()
    {'Gamma': 0.123, 'Weibull': 0.151}
    """
    by, fit_shift = one_of(by, "by", CRITERIA), flag(fit_shift, "fit_shift")
    sample = Distribution._observations(data)
    fitting.require_information(evidence := Evidence.of(sample))
    chosen, skipped = candidates.chosen(families, sample, evidence, discrete)
    ordered = None if isinstance(sample, Censored) else np.sort(sample.values)[None]
    entries = []
    for name, candidate in chosen.items():
        try:
            model, free, loglik, note = _fit(candidate, sample, evidence, fit_shift)
        except (DataError, FitError) as reason:
            skipped[name] = str(reason)
        else:
            entries.append(_Entry(name, model, free, loglik, note, sample, ordered))
    if not entries:
        raise FitError("No family could be fitted. " + " ".join(dict.fromkeys(skipped.values())))
    if by == "ad" and np.isnan(entries[0].ad):
        raise DataError("Overlapping intervals have no Anderson-Darling statistic. Rank by 'aic'.")
    entries.sort(key=lambda entry: getattr(entry, by))
    best = entries[0]
    if not best.model.discrete and (tied := fitting.ties(evidence)):
        warn(tied, DataWarning)
    if warning := _bad_fit(best, evidence):
        warn(warning, FitWarning)
    return Ranking(entries, skipped, warning)


def _fit(
    candidate: Any, sample: xr.DataArray | Censored, evidence: Evidence, fit_shift: bool
) -> tuple[Distribution, int, float, str]:
    """Give the model, its number of estimated parameters, its log likelihood, and a note."""
    notes: list[str | None] = []
    if isinstance(candidate, type) and issubclass(candidate, Family):
        shift = fit_shift and not candidate._counts
        model, outcome, remark = candidate._fit_to(sample, evidence, "mle", None, shift)
        free = len(candidate._reals) - ("shift" in candidate._reals and not shift)
        loglik, notes = outcome.height * sample.size, [remark]
    else:
        options = {} if isinstance(candidate, type) else candidate._fit_options()
        with warnings.catch_warnings(record=True, action="always") as caught:
            try:
                model = candidate.fit(sample, **options)
            except ModelError as error:
                raise FitError(str(error)) from None
        notes = [str(w.message) for w in caught if w.category is FitWarning]
        if "loglik" not in (estimate := model.estimate) or not np.isfinite(estimate["loglik"]):
            raise FitError("It has no finite likelihood to be ranked by.")
        free, loglik = (
            round(float(estimate["aic"] / 2 + estimate["loglik"])),
            float(estimate["loglik"]),
        )
    if free >= sample.size:
        raise FitError(f"It has {free} parameters, and the data only {sample.size} observations.")
    if model.support().low < 0 <= evidence.limits[0] and (below := model.cdf(-1e-300)) > 1e-3:
        notes.append(f"It gives negative values, with probability {below:.2g}.")
    return model, free, loglik, " ".join(filter(None, notes))


def _bad_fit(best: _Entry, evidence: Evidence) -> str | None:
    """Screen the best fit with Kolmogorov's 5% bound, which estimated parameters make strict."""
    distance, model = best.ks, best.model
    tied = not evidence.censored and evidence.values.size < evidence.size
    if tied and not model._atoms().size and (step := resolution(evidence.values)):
        top = np.cumsum(evidence.weights)  # Rounding alone is no fault of the model.
        cdf = model.cdf(evidence.values + np.array([[step], [-step]]) / 2)
        distance = np.abs(cdf - [top, top - evidence.weights]).max()
    known = max(evidence.size * (1 - evidence.shares[np.isinf(evidence.upper)].sum()), 1)
    if distance < max(1.36 / np.sqrt(known), 0.01):
        return None
    return (
        f"Even the best of these, {best.name}, fits badly: its cdf is off by {distance:.2f}, more "
        "than chance explains. Try a Mixture, a "
        f"{'Discrete table' if model.discrete else 'Bezier curve'}, or the Empirical distribution."
    )
