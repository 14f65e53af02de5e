"""Probability models for simulation inputs: read data, fit a model, sample from it, save it.

Examples
--------
>>> import modelcore as mc
>>> model = mc.Bezier.fit(mc.datasets.load("service_times"))
>>> model.sample(1000, replications=30, rng=42)["value"].shape
(30, 1000)
"""

from modelcore import datasets
from modelcore.base.errors import DataError, DataWarning, FitError, FitWarning, ModelError
from modelcore.base.model import Model, from_dataset
from modelcore.base.randomness import streams
from modelcore.base.version import __version__ as __version__
from modelcore.data.readers import read_sample, read_table
from modelcore.distributions.bezier.joined import JoinedBezier
from modelcore.distributions.bezier.model import Bezier
from modelcore.distributions.distribution import Distribution
from modelcore.distributions.empirical import Empirical
from modelcore.exchange.storage import load, save

__all__ = [
    "Bezier",
    "DataError",
    "DataWarning",
    "Distribution",
    "Empirical",
    "FitError",
    "FitWarning",
    "JoinedBezier",
    "Model",
    "ModelError",
    "datasets",
    "from_dataset",
    "load",
    "read_sample",
    "read_table",
    "save",
    "streams",
]
