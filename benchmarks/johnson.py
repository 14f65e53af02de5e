"""Johnson fits beside scipy's: their speed, and how often each falls short of the truth."""

import warnings
from functools import partial

import numpy as np
from scipy import stats

import modelcore as mc
from benchmarks.report import Figure, seconds, table

PEERS = {"SU": stats.johnsonsu, "SB": stats.johnsonsb}


def _misses(family: str) -> tuple[int, int]:
    """Count our likelihood fits, and scipy's, that are less likely than the true parameters."""
    rng, peer, misses = np.random.default_rng(0), PEERS[family], np.zeros(2, int)
    for seed in range(100):
        place, scale = 10 ** rng.uniform(-3, 6, 2)
        true = mc.Johnson(family, rng.uniform(-3, 3), rng.uniform(0.5, 4), place, scale)
        data = true.rvs(500, rng=seed)
        try:
            theirs = peer.logpdf(data, *peer.fit(data)).sum()
        except stats.FitError:
            theirs = -np.inf
        ours = mc.Johnson.fit(data, "mle", family).loglikelihood()
        misses += ~(np.array([ours, theirs]) >= true.loglikelihood(data) - 1e-6)
    return int(misses[0]), int(misses[1])


def measure() -> list[Figure]:
    rows, ratios, missed = [], [], 0
    with warnings.catch_warnings(action="ignore"):
        for family, peer in PEERS.items():
            for size in (500, 100_000):
                data = mc.Johnson(family, 1, 1.3, 5, 10).rvs(size, rng=0)
                ours = seconds(partial(mc.Johnson.fit, data, family=family))
                ratios.append(seconds(partial(peer.fit, data)) / ours)
            misses = _misses(family)
            missed += misses[0]
            rows.append([family, *(f"{ratio:.1f}" for ratio in ratios[-2:]), *misses])
    table(["Family", "Speed, n = 500", "Speed, n = 100,000", "Our misses", "scipy's misses"], rows)
    return [
        Figure("Johnson fit's speed over scipy's, worst case", min(ratios), least=3),
        Figure("Johnson fits less likely than the truth, of 200", missed, most=0),
    ]
