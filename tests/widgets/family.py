"""One of each editor, with data, and a sweep for it."""

from functools import cache

import numpy as np

import modelcore as mc
import widgets

load = mc.datasets.load

_FITS = {
    "bezier": lambda: mc.Bezier.fit(load("service_times"), 5),
    "fitter": lambda: mc.Gamma.fit(load("service_times")),
    "johnson": lambda: mc.Johnson.fit(load("service_times")),
    "arrivals": lambda: mc.PiecewiseLinearNHPP.fit(load("lunch_wagon")),
    "tes": lambda: mc.TES.fit(load("nile")["flow"], max_steps=1),
    "arta": lambda: mc.ARTA.fit(load("nile")["flow"]),
    "vector": lambda: mc.NORTA.fit(load("lga_atl_delays").isel(row=slice(300)), kind="spearman"),
}
NAMES = list(_FITS)
_fitted = cache(lambda name: _FITS[name]())


def fitted(name):
    return _fitted(name).copy()


def sweep_for(name):
    if name == "bezier":
        return {f"Degree {k}": mc.Bezier.fit(load("service_times"), k) for k in (3, 5, 8)}
    return {
        "fitter": {"shape": [2, 4, 6]},
        "johnson": {"delta": [0.8, 1.2, 2]},
        "arrivals": {"rates[1]": [2, 10, 40]},
        "tes": {"stitch": np.linspace(0, 1, 3)},
        "arta": {"autocorrelations[0]": [0.2, 0.4, 0.6]},
        "vector": {"correlation": [0.3, 0.5, 0.7]},
    }[name]


def editor_of(open_editor, name):
    return open_editor(fitted(name), kind=widgets.edit)
