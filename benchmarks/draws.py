"""Drawing from a Bézier distribution, beside bezierv and scipy's fastest inversion."""

import tracemalloc

import numpy as np
from scipy.stats.sampling import NumericalInversePolynomial

import modelcore as mc
from benchmarks import peers
from benchmarks.report import Figure, seconds

SIZE = 10_000_000


def measure() -> list[Figure]:
    data = mc.datasets.load("lga_air_times")
    model = mc.Bezier.fit(data, degree=10)
    # A copy has no inversion table yet, so our time includes the set-up. The peers' does not.
    ours = SIZE / seconds(lambda: model.copy().sample(SIZE, rng=1))
    generator = NumericalInversePolynomial(model, center=model.mean(), domain=model.support())
    scipy = SIZE / seconds(lambda: generator.rvs(SIZE, random_state=np.random.default_rng(1)))
    (bezierv,) = peers.call("bezierv", "draws_per_second", [{"data": data.values, "degree": 10}])
    print(f"Draws a second: ours {ours:,.0f}, scipy {scipy:,.0f}, bezierv {bezierv:,.0f}\n")

    tracemalloc.start()
    result = model.copy().sample(SIZE // 10, rng=1)["value"].nbytes
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return [
        Figure("Rate of draws over bezierv's", ours / bezierv, least=1000),
        Figure("Rate of draws over NumericalInversePolynomial's", ours / scipy, least=0.5),
        Figure("Peak memory over the size of a million draws", peak / result, most=2),
    ]
