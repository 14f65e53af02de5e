"""Every test in this folder runs for every model class, which it finds by itself."""

import pkgutil
import warnings
from functools import cache
from importlib import import_module

import numpy as np
import pytest
import xarray as xr

import modelcore as mc

SIZE = 120

#: What the data of a class that is not a named family is simulated from, if not from a gamma.
SOURCES = {
    mc.Compound: lambda share: mc.Compound(mc.Exponential(1), "scale", mc.Lognormal(share, 0.8)),
    mc.Constant: mc.Constant,
    mc.Discrete: lambda share: mc.Binomial(6, share),
    mc.Mixture: lambda share: mc.Mixture([mc.Gamma(9, share), mc.Gamma(30, 1)], [0.4, 0.6]),
}


def model_classes():
    for module in pkgutil.walk_packages(mc.__path__, "modelcore."):
        import_module(module.name)
    ours = [kind for kind in mc.Model._classes.values() if kind.__module__.startswith("modelcore.")]
    return [kind for kind in ours if not any(sub in ours for sub in kind.__subclasses__())]


def typical(family, share):
    """Give the member whose parameters are this share of the way through their declared ranges."""
    values = {name: np.interp(share, [0, 1], real.typical) for name, real in family._reals.items()}
    whole = {k: round(v) for k, v in values.items() if type(family._reals[k]).__name__ == "Whole"}
    return family(**{**values, **whole})


@cache
def simulated(kind, share):
    if issubclass(kind, mc.Family):
        source = typical(kind, share)
        source.update(**{"shift": 0} if "shift" in kind._reals else {})
    else:
        source = SOURCES.get(kind, lambda share: mc.Gamma(4, 4 * share))(share)
    values = source.ppf(np.random.default_rng(0).permutation(np.arange(SIZE) + 0.5) / SIZE)
    attrs = {"units": "min", "checked": True}
    return xr.DataArray(values, dims="observation", name="wait <in/out>", attrs=attrs)


@cache
def _fitted(kind, share):
    with warnings.catch_warnings(action="error"):
        return kind.fit(simulated(kind, share))


@pytest.fixture(params=model_classes(), ids=lambda kind: kind.__name__)
def kind(request):
    return request.param


@pytest.fixture
def data(kind):
    return simulated(kind, 0.4).copy()


@pytest.fixture
def model(kind):
    """A model that was fitted to `data`."""
    return _fitted(kind, 0.4).copy()


@pytest.fixture
def other(kind):
    """A model of the same class with other parameters."""
    return _fitted(kind, 0.7).copy()
