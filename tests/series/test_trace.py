from itertools import islice

import numpy as np
import pandas as pd
import pytest

import modelcore as mc


@pytest.mark.parametrize("size", [3, 64, 200])
def test_a_trace_says_when_it_has_run_out(size):
    model = mc.Trace(np.arange(size))
    stream = model.stream()
    assert (
        list(islice(stream, size))
        == model.sample(size)["value"].values.tolist()
        == list(range(size))
    )
    for more in (
        stream,
        stream,
        lambda: model.sample(size + 1),
        lambda: model.sample(size + 1, chunks=2),
    ):
        with pytest.raises(mc.DataError, match=f"run out after its {size} values"):
            more()


def test_rows_are_replayed_whole_with_their_names():
    table = pd.DataFrame({"size": [1, 2, 3], "weight": [10, 20, 30]})
    cycled = mc.Trace(table, mode="cycle").sample(4, chunks=3)
    assert cycled["value"].sel(component="weight").values.tolist() == [10, 20, 30, 10]
    drawn = mc.Trace.fit(table, mode="resample").sample(3000, rng=1)["value"].values
    assert (drawn[:, 1] == 10 * drawn[:, 0]).all()
    assert np.bincount(drawn[:, 0].astype(int))[1:] == pytest.approx(1000, rel=0.08)
    assert next(mc.from_dataset(mc.Trace(table).to_dataset()).stream()) == [1, 10]


def test_arrivals_are_replayed_as_gaps_that_keep_the_time_of_day():
    model = mc.Trace(mc.Arrivals([[1, 2.5], [], [0.5]], end=4, unit="h"), mode="cycle")
    assert np.cumsum(list(islice(model.stream(unit="min"), 6))) / 60 == pytest.approx(
        [1, 2.5, 8.5, 13, 14.5, 20.5]
    )
    assert model.sample(2)["value"].attrs == {"units": "h"}
    with pytest.raises(mc.DataError, match="have none"):
        mc.Trace(mc.Arrivals.from_counts([0, 1], [3]))
