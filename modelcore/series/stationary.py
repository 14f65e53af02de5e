"""What the stationary series with a marginal of their own share."""

from typing import Any

import numpy as np
import xarray as xr

from modelcore.base.checks import Floats, whole_number
from modelcore.base.errors import DataError, ModelError
from modelcore.base.parameters import Nested
from modelcore.base.sampling import Drawn
from modelcore.data import lags as lagging
from modelcore.data.observations import as_sample, as_varied_sample, require_spread
from modelcore.distributions.distribution import Distribution
from modelcore.distributions.marginals import GIVEN

MOST_LAGS = 100_000


class Series(Drawn):
    """A series of numbers, whose data is one sample in its order."""

    _sequential = True

    @classmethod
    def _observations(cls, data: Any) -> xr.DataArray:
        return as_sample(data)

    @classmethod
    def _to_fit(cls, data: Any, least: int) -> xr.DataArray:
        sample = as_varied_sample(data)
        if sample.size < least:
            raise DataError(
                f"This fit of {cls.__name__} needs at least {least} values, not {sample.size}."
            )
        return sample


class Stationary(Series):
    """A subclass supplies `_acf`."""

    marginal = Nested(Distribution, help="The distribution of every draw.")

    def _acf(self, lags: int) -> Floats:
        raise NotImplementedError

    def acf(self, lags: int) -> Floats:
        """Return the autocorrelations at lags 1 to `lags`. They are computed, not simulated."""
        return self._acf(whole_number(lags, "lags", 1, MOST_LAGS))

    def data_acf(self, lags: int) -> Floats:
        """Return the autocorrelations of the model's data at lags 1 to `lags`."""
        return sample_acf(self._given_or_own(None), lags)

    def _labels(self) -> dict[str, Any]:
        return super()._labels() or self.marginal._labels()

    def _fit_options(self) -> dict[str, Any]:
        options = super()._fit_options()
        if options.get("marginal", GIVEN) == GIVEN:
            options["marginal"] = self.marginal
        return options


def sample_acf(sample: xr.DataArray, lags: int) -> Floats:
    if whole_number(lags, "lags") >= sample.size:
        raise ModelError(f"A series of {sample.size} values has no autocorrelation at lag {lags}.")
    require_spread(sample.values)
    return lagging.targets(sample.values, lagging.places_of(sample), lags) if lags else np.empty(0)
