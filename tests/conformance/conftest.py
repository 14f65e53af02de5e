"""Every test in this folder runs for every model class, which it finds by itself."""

import pkgutil
from functools import cache
from importlib import import_module

import numpy as np
import pytest
import xarray as xr

import modelcore as mc


def model_classes():
    for module in pkgutil.walk_packages(mc.__path__, "modelcore."):
        import_module(module.name)
    ours = (kind for kind in mc.Model._classes.values() if kind.__module__.startswith("modelcore."))
    return [kind for kind in ours if kind._declared]


def simulated(seed):
    values = np.random.default_rng(seed).gamma(4, 2, 120)
    attrs = {"units": "min", "checked": True}
    return xr.DataArray(values, dims="observation", name="wait <in/out>", attrs=attrs)


@cache
def _fitted(kind, seed):
    return kind.fit(simulated(seed))


@pytest.fixture(params=model_classes(), ids=lambda kind: kind.__name__)
def kind(request):
    return request.param


@pytest.fixture
def data():
    return simulated(1)


@pytest.fixture
def model(kind):
    """A model that was fitted to `data`."""
    return _fitted(kind, 1).copy()


@pytest.fixture
def other(kind):
    """A model of the same class with other parameters."""
    return _fitted(kind, 2).copy()
