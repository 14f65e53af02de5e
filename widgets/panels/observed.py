"""What the panels show of a model's data, worked out once however often they are redrawn."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

import modelcore as mc

#: No screen shows more steps of an empirical cdf than this.
_STEPS = 400


@dataclass(frozen=True, eq=False)
class Observed:
    """A sample, thinned for drawing."""

    label: str
    size: int
    support: tuple[float, float]
    moments: tuple[float, ...]
    #: Points of the empirical cdf, at the top of its steps.
    steps: tuple[Any, Any]
    #: The edges of the bins, and the density in each.
    histogram: tuple[Any, Any]

    @classmethod
    def of(cls, data: xr.DataArray) -> "Observed":
        empirical = mc.Empirical(data.values, interpolate=False)
        values = data.values
        if data.size > _STEPS:  # Even in probability for the body, and in value for the tails.
            levels = np.linspace(0, 1, _STEPS // 2)
            values = np.append(
                empirical.ppf(levels), np.linspace(*empirical.support(), _STEPS // 2)
            )
        values = np.unique(values)
        name, units = (
            str(data.attrs.get("long_name") or data.name or "Value"),
            data.attrs.get("units"),
        )
        return cls(
            label=f"{name} ({units})" if units and not _says(name, str(units)) else name,
            size=data.size,
            support=empirical.support(),
            moments=empirical.moments(),
            steps=(values, empirical.cdf(values)),
            histogram=empirical.histogram(),
        )


def _says(name: str, units: str) -> bool:
    """Tell whether a name gives its units already, as "time (min)" and "minutes" do."""
    spelled = name.lower() in ("seconds", "minutes", "hours", "days")
    return f"({units})" in name or (spelled and name.lower().startswith(units))


class Observations:
    """Gives the `Observed` of a model's data, and the same one for as long as the data stays."""

    def __init__(self) -> None:
        self._values: object = None
        self._observed: Observed | None = None

    def __call__(self, model: mc.Model) -> Observed | None:
        data = model.data
        if data is None:
            return None
        if data.values is not self._values:
            self._values, self._observed = data.values, Observed.of(data)
        return self._observed
