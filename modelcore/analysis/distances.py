"""The distance of a sample from a model, for many samples at once, one in each row."""

from typing import Any

import numpy as np

from modelcore.base.checks import Floats

NAMES = ("ks", "cvm", "ad")


def continuous(
    logcdf: Floats, logsf: Floats, levels: Floats | None = None, reach: Any = None
) -> Floats:
    """Give the KS, Cramér-von Mises and Anderson-Darling statistics at sorted observations.

    With censoring, `levels` is Kaplan and Meier's estimate after each observation, and the
    integrals stop at the last one unless `reach` says that the estimate has reached 1.
    """
    size = logcdf.shape[-1]
    # Some fits end exactly at an observation, which then counts as half an observation inside.
    logcdf, logsf = (np.where(logs > -np.inf, logs, np.log(0.5 / size)) for logs in (logcdf, logsf))
    cdf = np.exp(logcdf)
    if levels is None:
        odd = np.arange(1, 2 * size, 2)
        gaps = cdf - odd / (2 * size)
        ad = -size - (logcdf @ odd + logsf @ odd[::-1]) / size
        return np.array(
            [np.abs(gaps).max(-1) + 0.5 / size, np.vecdot(gaps, gaps) + 1 / (12 * size), ad]
        )
    before = np.concatenate([np.zeros_like(levels[..., :1]), levels[..., :-1]], axis=-1)
    step = before[..., 1:]
    ks = np.maximum(np.abs(levels - cdf), np.abs(before - cdf)).max(-1)
    cubes = ((cdf[..., 1:] - step) ** 3 - (cdf[..., :-1] - step) ** 3).sum(-1)
    cvm = (cdf[..., 0] ** 3 + cubes + reach * (1 - cdf[..., -1]) ** 3) / 3
    inner = (step**2 * np.diff(logcdf) - (1 - step) ** 2 * np.diff(logsf)).sum(-1)
    ad = inner - logsf[..., 0] - np.where(reach, logcdf[..., -1] + 1, cdf[..., -1])
    return np.array([ks, size * cvm, size * ad])


def stepped(x: Floats, before: Floats, after: Floats) -> Floats:
    """Give the same three where the model's cdf jumps from `before` to `after` at each sorted x.

    The two quadratic ones compare the middles of the steps, so that ties alone add nothing.
    """
    size = x.shape[-1]
    ranks, new = np.arange(size), np.diff(x, axis=-1) != 0
    edge = np.ones_like(new[..., :1])
    first = np.maximum.accumulate(np.where(np.concatenate([edge, new], -1), ranks, 0), axis=-1)
    last = np.where(np.concatenate([new, edge], -1), ranks + 1, size)
    last = np.minimum.accumulate(last[..., ::-1], axis=-1)[..., ::-1]
    ks = np.maximum(np.abs(last / size - after), np.abs(first / size - before)).max(-1)
    middle = ((before + after) / 2).clip(1e-16, 1 - 1e-16)
    squares = (middle - (first + last) / (2 * size)) ** 2
    return np.array([ks, squares.sum(-1), (squares / (middle * (1 - middle))).sum(-1)])


def pearson(x: Floats, edges: Floats, cdf: Floats) -> Floats:
    """Give the chi-square statistic for the cells between edges, from the cdf at those edges."""
    rows, cells = len(x), edges.size + 1
    place = np.searchsorted(edges, x) + cells * np.arange(rows)[:, None]
    counts = np.bincount(place.ravel(), minlength=rows * cells).reshape(rows, cells)
    expected = x.shape[-1] * np.diff(cdf, axis=-1, prepend=0, append=1)
    return ((counts - expected) ** 2 / np.maximum(expected, 1e-12)).sum(-1)
