import numpy as np
import pytest
from scipy import stats

import modelcore as mc

TIMES = mc.datasets.load("service_times")
NILE = mc.datasets.load("nile")["flow"]


def test_the_service_times_have_their_published_summary():
    summary = mc.describe(TIMES)
    figures = summary[["mean", "std", "cv", "skewness_s", "skewness"]].tolist()
    assert figures == pytest.approx([72.2243, 37.4887, 0.5191, 0.8806, 0.9413], abs=5e-5)
    assert summary[["count", "distinct", "min", "max"]].tolist() == [23, 22, 17.88, 173.4]
    assert mc.describe([0, 0, 2.5, 10])[["zeros", "step"]].tolist() == [2, 2.5]


def test_the_service_times_look_independent():
    result = mc.check_iid(TIMES, alternative="less")
    assert result["pvalue"].sel(test="trend") == pytest.approx(0.1384, abs=5e-5)
    assert (abs(result["acf"]) < result["bound"]).all()


@pytest.mark.parametrize("alternative", ["two-sided", "less", "greater"])
def test_the_trend_is_scipys(alternative):
    peer, result = (
        stats.linregress(range(100), NILE, alternative),
        mc.check_iid(NILE, alternative=alternative),
    )
    ours = result["slope"], result["intercept"], result["pvalue"].sel(test="trend")
    assert list(map(float, ours)) == pytest.approx([peer.slope, peer.intercept, peer.pvalue])


def test_autocorrelations_and_ljung_box_are_rs():
    result = mc.check_iid(NILE)
    assert result["acf"].values[:3] == pytest.approx(
        [0.498408184133, 0.384576903905, 0.327860437523]
    )
    assert result["statistic"].sel(test="ljung_box") == pytest.approx(88.126871553)


def test_runs_are_counted_about_the_median():
    # Ten runs of 5 and 5, against a mean of 6 and a variance of 20/9.
    z = mc.check_iid([1, 9] * 5)["statistic"].sel(test="runs")
    assert z == pytest.approx(4 / np.sqrt(20 / 9))


def test_a_gap_is_not_closed_up():
    alternating = np.tile([1.0, 9.0], 50)
    alternating[::3] = np.nan
    with pytest.warns(mc.DataWarning):
        acf = mc.check_iid(alternating, lags=3)["acf"].values
    assert np.sign(acf).tolist() == [-1, 1, -1]


@pytest.mark.parametrize("source", [mc.Gamma(4, 1), mc.Poisson(1)], ids=repr)
def test_independent_data_is_rejected_about_one_time_in_twenty(source):
    pvalues = [mc.check_iid(row)["pvalue"].values for row in source.rvs((600, 120), rng=0)]
    assert np.mean(np.array(pvalues) < 0.05, axis=0) == pytest.approx(0.05, abs=0.025)
