import numpy as np
import pytest
from scipy import stats

import modelcore as mc

MIDPOINTS = (np.arange(200_000) + 0.5) / 200_000


@pytest.fixture(autouse=True)
def _only_distributions(kind):
    if not issubclass(kind, mc.Distribution):
        pytest.skip("not a univariate distribution")


def test_the_functions_are_defined_on_the_whole_line(model):
    low, high = model.support()
    x = [-np.inf, low - 1, high + 1, np.inf, np.nan]
    np.testing.assert_array_equal(model.cdf(x), [0, 0, 1, 1, np.nan])
    np.testing.assert_array_equal(model.sf(x), [1, 1, 0, 0, np.nan])
    np.testing.assert_array_equal(model.pdf(x), [0, 0, 0, 0, np.nan])
    np.testing.assert_array_equal(model.hazard(x), [0, 0, 0, 0, np.nan])
    np.testing.assert_array_equal(model.logpdf(x), [*[-np.inf] * 4, np.nan])
    np.testing.assert_array_equal(model.ppf([0, 1, np.nan]), [low, high, np.nan])
    with pytest.raises(mc.ModelError, match="from 0 to 1, not 95"):
        model.ppf(95)


@pytest.mark.parametrize("name", ["pdf", "logpdf", "cdf", "sf", "ppf", "hazard"])
def test_the_functions_keep_the_shape_of_their_argument(model, name):
    q = np.linspace(0.1, 0.9, 6).reshape(2, 3)
    function, at = getattr(model, name), q if name == "ppf" else model.ppf(q)
    assert isinstance(function(at[1, 2]), float)
    assert function(at)[1, 2] == function(at[1, 2])
    assert function([]).shape == (0,)


def test_the_functions_agree_with_one_another(model):
    assert np.abs(model.cdf(model.ppf(MIDPOINTS)) - MIDPOINTS).max() < 1e-9
    x, step = model.ppf(np.linspace(0.013, 0.987, 40)), 1e-7
    slope = (model.cdf(x + step) - model.cdf(x - step)) / (2 * step)
    assert model.pdf(x) == pytest.approx(slope, rel=1e-5)
    assert model.logpdf(x) == pytest.approx(np.log(slope), abs=1e-5)
    assert model.sf(x) == pytest.approx(1 - model.cdf(x))
    assert model.hazard(x) == pytest.approx(slope / model.sf(x), rel=1e-5)


def test_the_moments_are_those_of_the_quantiles(model):
    x = model.ppf(MIDPOINTS)
    expected = x.mean(), x.var(), stats.skew(x), stats.kurtosis(x, fisher=False)
    assert model.moments() == pytest.approx(expected, rel=1e-3)
    assert (model.mean(), model.var(), model.std()) == pytest.approx(
        (*expected[:2], x.std()), rel=1e-4
    )


def test_draws_are_by_inversion_of_common_random_numbers(model):
    u = mc.Bezier([0, 1], [0, 1]).rvs(2000, rng=3)
    assert stats.kstest(u, "uniform").pvalue > 0.01
    assert model.rvs((20, 100), rng=3).ravel() == pytest.approx(model.ppf(u))
    assert model.sample(2000, rng=3, antithetic=True)["value"].values == pytest.approx(
        model.ppf(1 - u)
    )
    assert isinstance(model.rvs(rng=3), float)


def test_the_ks_distance_is_scipys(model, other):
    assert model.ks_distance() == pytest.approx(stats.kstest(model.data, model.cdf).statistic)
    large = other.rvs(50_000, rng=1)
    for sample in (large, large.round(1), model.rvs(50_000, rng=1)):
        assert model.ks_distance(sample) == pytest.approx(stats.kstest(sample, model.cdf).statistic)
