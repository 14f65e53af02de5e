import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import modelcore as mc


@given(st.lists(st.tuples(st.integers(1, 12), st.booleans()), min_size=1, max_size=30))
def test_right_censoring_gives_scipys_kaplan_meier(rows):
    times, seen = np.array(rows).T
    estimate = mc.Censored.right(times, seen).empirical_cdf()
    peer = stats.ecdf(stats.CensoredData.right_censored(times, seen == 0)).cdf
    known = np.isfinite(estimate["upper"].values)
    assert estimate["upper"].values[known].tolist() == np.unique(times[seen == 1]).tolist()
    assert estimate["cdf"].values[known] == pytest.approx(
        peer.evaluate(estimate["upper"].values[known])
    )


@given(st.lists(st.tuples(st.integers(0, 15), st.integers(0, 6)), min_size=1, max_size=30))
def test_no_value_would_make_turnbulls_estimate_likelier(rows):
    lower, width = np.array(rows, float).T
    upper, estimate = lower + width, mc.Censored(lower, lower + width).empirical_cdf()

    def covers(x):
        return ((lower < x[:, None]) & (x[:, None] <= upper)) | (
            (width == 0) & (x[:, None] == lower)
        )

    likelihoods = estimate["probability"].values @ covers(estimate["upper"].values)
    assert (covers(np.arange(-1, 23, 0.5)) / likelihoods).mean(axis=1).max() < 1 + 1e-4


def test_groups_give_their_shares():
    estimate = mc.Censored.grouped([0, 5, 10, 20, np.inf], [2, 0, 5, 1]).empirical_cdf()
    assert estimate["cdf"].values.tolist() == pytest.approx([0.25, 0.875, 1])


def test_censored_data_is_saved_and_copied_with_its_model(tmp_path):
    values = pd.Series([0.1, 0.2, 0.2, 0.3, 0.7], name="wait/min")
    values.attrs["units"] = "min"
    model = mc.Gamma.fit(mc.Censored.rounded(values, 0.1))
    mc.save(model, tmp_path / "model.nc")
    for twin in (mc.load(tmp_path / "model.nc"), pickle.loads(pickle.dumps(model))):
        assert twin.data.to_dataset().identical(model.data.to_dataset())
        assert (twin.data.step, twin.data.name, twin.data.size) == (0.1, "wait/min", 5)
        assert twin.sample(1)["value"].attrs["units"] == "min"
        twin.refit()
        assert twin.equals(model)


def test_a_missing_row_is_counted():
    with pytest.warns(mc.DataWarning, match="1 row"):
        assert mc.Censored.right([1, np.nan, 3], [1, 0, 0]).size == 2


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: mc.Censored([1, 5], [2, 4]), "above its upper bound, but position 1 has 5"),
        (lambda: mc.Censored([1], [2, 4]), "lower has 1, upper has 2"),
        (lambda: mc.Censored([np.inf], [np.inf]), "cannot be infinite"),
        (lambda: mc.Censored([1], [2], [1.5]), "whole number"),
        (lambda: mc.Censored.right([1, 2], [1, 2]), "True or False"),
        (lambda: mc.Censored.grouped([0, 1], [3, 4]), "need 3 edges"),
        (lambda: mc.Censored.grouped([0, 2, 1], [3, 4]), "must increase"),
        (lambda: mc.Censored.rounded([1, 2.5], 1), "whole number of steps"),
    ],
)
def test_impossible_intervals_are_refused(call, message):
    with pytest.raises(mc.DataError, match=message):
        call()
