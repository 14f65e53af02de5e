import numpy as np
import pandas as pd
import pytest

import modelcore as mc


def test_a_fit_keeps_its_data_and_its_estimate(model, data):
    assert model.data.identical(data)
    assert model.estimate["value"].dims == ("parameter",)
    assert isinstance(model.estimate.attrs["method"], str)
    assert not model.edited
    if "loglik" in model.estimate:
        assert model.estimate["loglik"] == pytest.approx(model.loglikelihood())
        free = float(model.estimate["aic"] / 2 + model.estimate["loglik"])
        assert free == pytest.approx(round(free))
        assert model.estimate["bic"] - model.estimate["aic"] == pytest.approx(
            free * (np.log(data.sizes["observation"] if hasattr(data, "dims") else data.size) - 2)
        )


def test_a_model_needs_no_data(kind, model):
    bare = kind(**model.parameters)
    assert (bare.data, bare.estimate, bare.edited) == (None, None, False)
    with pytest.raises(mc.ModelError, match="no fit"):
        bare.reset()
    with pytest.raises(mc.DataError, match="no data"):
        bare.refit()


@pytest.mark.parametrize("back", ["reset", "refit"])
def test_an_edit_is_noticed_and_can_be_taken_back(model, other, back):
    fitted = model.copy()
    model.update(**other.parameters)
    assert model.edited
    getattr(model, back)()
    assert model.equals(fitted)
    assert (model.edited, model.revision) == (False, 2)


def test_the_same_fit_again_is_no_change(model):
    model.refit()
    assert model.revision == 0


def test_refit_takes_new_data_in_one_revision(model, other):
    model.refit(other.data)
    assert model.equals(other)
    assert model.data.identical(other.data)
    assert model.revision == 1


@pytest.mark.kinds(of=mc.Distribution)
def test_what_is_handed_out_cannot_change_the_model(model, data):
    estimate = model.estimate
    estimate.attrs["method"] = "mine"
    model.data.attrs["units"] = "h"
    with pytest.raises(ValueError, match="read-only"):
        model.data.values[0] = 0
    assert model.estimate.attrs["method"] != "mine"
    assert model.data.identical(data)


@pytest.mark.kinds(of=mc.Distribution)
def test_any_container_gives_the_same_fit(fit, model, data):
    for given in (data.values.tolist(), pd.Series(data.values, index=range(500, 620))):
        assert fit(given).equals(model)


@pytest.mark.kinds(of=mc.Distribution)
def test_missing_values_are_left_out_and_counted(fit, model, data):
    with pytest.warns(mc.DataWarning, match="2 missing values") as caught:
        fitted = fit([None, *data.values, np.nan])
    assert fitted.equals(model)
    assert caught[0].filename == __file__


@pytest.mark.kinds(of=mc.Distribution)
@pytest.mark.parametrize(
    ("bad", "which"),
    [
        ([], "no values"),
        ([3.0], "only one value"),
        ([3.0] * 9, "equal"),
        ([0.3, 0.1 + 0.2], "but for rounding"),
        ([1, 2, "three"], "text 'three' at position 2"),
        (np.ones((4, 3)), "2-D"),
        ([1, 2, np.inf], "infinite"),
        ("times.csv", "read_sample"),
    ],
)
def test_unusable_data_is_refused_with_the_reason(kind, fit, model, bad, which):
    if kind is mc.Constant and which in ("only one value", "equal", "but for rounding"):
        bad, which = [1, 2], "runs from 1 to 2"
    with pytest.raises(mc.DataError, match=which):
        fit(bad)
    with pytest.raises(mc.DataError, match=which):
        model.refit(bad)
    assert model.revision == 0


@pytest.mark.kinds(of=mc.Distribution)
@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_other_units_change_only_the_scale(kind, fit, model, data, scale):
    q = [0.05, 0.5, 0.95]
    if model.discrete and issubclass(kind, mc.Family):
        with pytest.raises(mc.DataError, match="whole numbers"):
            fit(data + 0.5)
        return
    assert fit(data * scale).ppf(q) / scale == pytest.approx(model.ppf(q), rel=1e-6)


def test_a_saved_model_comes_back_whole(model, other, tmp_path):
    model.update(**other.parameters)
    mc.save(model, tmp_path / "model.nc")
    loaded = mc.load(tmp_path / "model.nc")
    assert loaded.to_dataset().identical(model.to_dataset())
    loaded.refit()
    model.reset()
    assert loaded.equals(model)
