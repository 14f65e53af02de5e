"""Samples simulated from a model, recorded as its data was, and fitted as it was."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from modelcore.analysis.recording import Bounds, Recording
from modelcore.base.checks import Floats
from modelcore.base.errors import DataError, FitError, FitWarning, warn
from modelcore.base.parameters import Whole
from modelcore.distributions.distribution import Distribution
from modelcore.distributions.estimation.coordinates import Values
from modelcore.distributions.estimation.likelihood import refit_batch
from modelcore.distributions.family import Family

#: A batch holds about this many values, to stay in the processor's cache.
_BATCH = 2**14


class Batch:
    """Members of one family, one for each row of their arguments."""

    def __init__(self, family: type[Family], values: Values) -> None:
        self.family = family
        self.values = {k: np.reshape(v, (-1, 1)) if np.ndim(v) else v for k, v in values.items()}

    def cdf(self, x: Floats) -> Floats:
        return self.family._formula(self.family._cumulative, x, self.values, 0, 1)

    def logsf(self, x: Floats) -> Floats:
        return self.family._log_tail_at(x, self.values, True)

    def logcdf(self, x: Floats) -> Floats:
        return self.family._log_tail_at(x, self.values, False)

    def failed(self) -> Any:
        return np.isnan(sum(self.values.values())).ravel()


def resamples(
    model: Distribution,
    recording: Recording,
    count: int,
    seed: int,
    *,
    refit: bool,
    progress: bool,
    batched: bool = True,
) -> Iterator[tuple[Bounds, Batch | Distribution]]:
    """Give batches of simulated samples, each with the model or models fitted to it.

    Samples that could not be fitted are left out, with a warning if they are many.
    """
    from tqdm import tqdm  # On use, for a quick import.

    generator, size = np.random.default_rng(seed), recording.observed[0].size
    options, height, failures = model._fit_options(), max(1, _BATCH // size), 0
    fixed = _fixed_for_batch(model, options) if refit and batched else None
    with tqdm(total=count, desc="Resampling", delay=2, leave=False, disable=not progress) as bar:
        for start in range(0, count, height):
            rows = min(height, count - start)
            bounds = recording.record(model._simulate(generator, (rows, size)), generator)
            if not refit:
                yield bounds, model
            elif isinstance(model, Family) and fixed is not None:
                with np.errstate(all="ignore"):
                    values = refit_batch(
                        type(model), recording.batch(bounds), fixed, model.parameters
                    )
                batch = Batch(type(model), values)
                failures += batch.failed().sum()
                yield bounds, batch
            else:
                for lower, upper in zip(*bounds, strict=True):
                    if fitted := _refit(model, recording.data(lower, upper), options):
                        yield (lower[None], upper[None]), fitted
                    failures += fitted is None
                    bar.update()
                continue
            bar.update(rows)
    if failures == count:
        raise FitError(f"None of the {count} simulated samples could be fitted as the data was.")
    if failures > 0.05 * count:
        warn(
            f"{failures} of the {count} simulated samples could not be fitted, and were left out.",
            FitWarning,
        )


def _fixed_for_batch(model: Distribution, options: dict[str, Any]) -> Values | None:
    """Give the fixed parameters, if the rest can be fitted to a whole batch at once."""
    if not isinstance(model, Family) or options["method"] != "mle" or options["fit_shift"]:
        return None
    fixed = model._fixed(options["fixed"], shift=True)
    free = [real for name, real in model._reals.items() if name not in fixed]
    awkward = any(isinstance(real, Whole) or real.role in ("low", "high", "mode") for real in free)
    return None if awkward or not free else fixed


def _refit(model: Distribution, data: Any, options: dict[str, Any]) -> Distribution | None:
    with warnings.catch_warnings(action="ignore"):
        try:
            return model.fit(data, **options)
        except (DataError, FitError):
            return None
