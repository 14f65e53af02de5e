import hashlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import modelcore as mc
from modelcore.base.randomness import Uniforms

UNIFORM = mc.Empirical([0, 1])


@given(st.integers(0, 2**130), st.integers(0, 10**6), st.integers(0, 500))
def test_a_number_sits_where_numpy_jumps_to(seed, replication, draw):
    raw = np.random.PCG64DXSM(seed).jumped(replication).random_raw(draw + 3)[draw:]
    uniforms = Uniforms(seed)
    uniforms.block(range(5), range(9))
    block = uniforms.block(range(replication, replication + 1), range(draw, draw + 3))
    np.testing.assert_array_equal(block[0], (raw >> 11) / 2**53)


def test_replications_are_uncorrelated_and_uniform_across():
    u = UNIFORM.sample(2, replications=20_000, rng=0)["value"].values
    assert stats.kstest(u[:, 0], "uniform").pvalue > 0.01
    assert abs(np.corrcoef(u[:-1, 0], u[1:, 0])[0, 1]) < 0.025


def test_named_streams_are_independent_and_depend_only_on_seed_and_name():
    seeds = mc.streams(42)
    assert seeds["service"] == int.from_bytes(hashlib.sha256(b"42:service").digest()[:16], "little")
    first, second = (UNIFORM.rvs(20_000, rng=seeds[name]) for name in ("service", "repair"))
    assert abs(np.corrcoef(first, second)[0, 1]) < 0.025
    fresh = mc.streams()
    assert mc.streams(fresh.seed)["a"] == fresh["a"] != mc.streams()["a"]
    with pytest.raises(mc.ModelError, match="must be text"):
        seeds[0]


@pytest.mark.parametrize(
    "make", [np.random.SeedSequence, np.random.PCG64, lambda n: [n, 1], np.int8]
)
def test_every_kind_of_seed_repeats(make):
    draws = [UNIFORM.rvs(3, rng=make(seed)).tolist() for seed in (5, 5, 6)]
    assert draws[0] == draws[1] != draws[2]
