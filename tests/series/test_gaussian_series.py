import sys

import numpy as np
import pytest
from scipy import stats
from statsmodels.tsa.arima_process import arma_acovf

import modelcore as mc
from tests.series.test_tes import NILE


def test_an_arma_has_statsmodels_covariances_from_its_first_draw():
    model = mc.ARIMA([0.6, 0.25], [0.5, -0.3, 0.2], mu=7, sigma=2)
    expected = arma_acovf([1, -0.6, -0.25], [1, 0.5, -0.3, 0.2], 6, sigma2=4)
    values = model.sample(6, replications=40_000, rng=1)["value"].values
    assert model.acf(5) == pytest.approx(expected[1:] / expected[0])
    assert np.cov(values.T)[0] == pytest.approx(expected, rel=0.03)
    assert values.mean() == pytest.approx(7, abs=0.07)


def test_the_nile_fit_is_rs():
    # R 4.2.2: arima(Nile, c(1, 0, 1)).
    model = mc.ARIMA.fit(NILE, (1, 0, 1))
    assert (model.ar[0], model.ma[0], model.mu, model.sigma**2) == pytest.approx(
        (0.8611, -0.5177, 920.5567, 19892), rel=1e-3
    )
    assert model.estimate["loglik"] == pytest.approx(-637.04, abs=0.01)
    assert model.estimate["stderr"].values[:3] == pytest.approx([46.6736, 0.1067, 0.1908], rel=0.02)
    assert mc.ARIMA.fit(NILE * 1e-9 + 1e-3, (1, 0, 1)).ar == pytest.approx(model.ar, rel=1e-4)


def test_a_differenced_series_carries_on_from_its_history():
    noise = mc.ARIMA([0.5], mu=1).sample(9, rng=1)["value"].values
    values = mc.ARIMA([0.5], mu=1, history=[10, 13]).sample(9, rng=1)["value"].values
    assert np.diff([10, 13, *values], 2) == pytest.approx(noise)


def test_the_order_is_found():
    for truth in (mc.ARIMA([0.7]), mc.ARIMA(ma=[0.5], d=1)):
        assert mc.ARIMA.fit(truth.sample(400, rng=2)["value"]).order == truth.order


def test_what_an_arima_cannot_do_is_said(monkeypatch):
    with pytest.raises(mc.ModelError, match="must be stationary"):
        mc.ARIMA([0.6, 0.4])
    with pytest.raises(mc.ModelError, match="no autocorrelations"):
        mc.ARIMA(d=1).acf(3)
    monkeypatch.setitem(sys.modules, "statsmodels.tsa.arima.model", None)
    with pytest.raises(ImportError, match="'arima' extra"):
        mc.ARIMA.fit(NILE, (1, 0, 0))


def test_brownian_motion_has_its_normal_levels_and_its_covariance():
    model = mc.BrownianMotion(2, 3, step=0.25, initial=10)
    values = model.sample(8, replications=20_000, rng=2)["value"].values
    assert stats.kstest(values[:, -1], model.at(2).cdf).pvalue > 0.01
    assert (model.at(2).mean(), np.cov(values.T)[3, 7]) == pytest.approx((14, 9), rel=0.04)


def test_brownian_motion_is_recovered_from_even_and_from_uneven_times():
    path = mc.BrownianMotion(2, 3, step=0.25).sample(20_000, rng=1)["value"]
    some = path[np.unique(np.random.default_rng(0).integers(0, 20_000, 6000))]
    for model in (
        mc.BrownianMotion.fit(path.values, step=0.25),
        mc.BrownianMotion.fit(some),
        mc.BrownianMotion.fit(some.values, times=some["time"]),
    ):
        assert (model.drift, model.sigma) == pytest.approx((2, 3), rel=0.05)
        assert model.estimate["loglik"] == pytest.approx(model.loglikelihood())


def test_a_gap_at_the_end_does_not_double_the_slope():
    values = 10 * np.arange(100) + np.random.default_rng(0).normal(size=100).cumsum()
    values[-2] = np.nan
    with pytest.warns(mc.DataWarning, match="1 missing"):
        assert np.diff(mc.ARIMA.fit(values, np.array([0, 2, 0])).history) == pytest.approx(
            10, abs=2
        )
