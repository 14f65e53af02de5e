from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

import modelcore as mc
from modelcore.data.observations import as_sample


@pytest.mark.parametrize(
    "data",
    [
        [1, None, 3],
        pd.Series([1, pd.NA, 3], dtype="Int64"),
        np.ma.array([1, 2, 3], mask=[False, True, False]),
        [Decimal(1), float("nan"), 3],
        pd.to_timedelta(pd.Series([1, None, 3]), unit="s"),
    ],
)
def test_a_gap_is_counted_and_not_closed_up(data):
    with pytest.warns(mc.DataWarning, match="1 missing value of 3"):
        sample = as_sample(data)
    assert sample.values.tolist() == [1, 3]
    assert as_sample(sample)["observation"].values.tolist() == [0, 2]


def test_durations_become_seconds():
    sample = as_sample(pd.Series(pd.to_timedelta(["0:01:45", "1:00:00"]), name="wait"))
    assert (sample.name, sample.attrs, sample.values.tolist()) == (
        "wait",
        {"units": "s"},
        [105, 3600],
    )


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (pd.DataFrame({"a": [1], "b": [2]}), r"columns \['a', 'b'\]"),
        (pd.to_datetime(["2024-01-01"]), "dates"),
        ([[1, 2], [3]], "unequal length"),
        ([1j, 2], "real number"),
        ([np.nan, None], "all 2 are missing"),
        (5, "a list or an array"),
        (np.broadcast_to(1.0, 20_000_001), "limit is 20,000,000"),
    ],
)
def test_what_is_not_a_sample_is_refused(data, message):
    with pytest.raises(mc.DataError, match=message):
        as_sample(data)
