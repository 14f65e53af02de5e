import bqplot as bq
import numpy as np
import pytest

import modelcore as mc
from modelcore.vectors.vector import Vector
from tests.conformance.conftest import _fitted, model_classes
from widgets import DependenceExplorer, DistributionFitter, edit
from widgets.kit import theme

DELAYS = mc.datasets.load("lga_atl_delays")


@pytest.fixture
def explore(open_editor):
    def explore(*arguments):
        hands = open_editor(*arguments, kind=DependenceExplorer)
        hands.figures = hands.all(bq.Figure)
        hands.handle = next(f for f in hands.figures if "inputlab-edit" in f._dom_classes).marks[-1]
        return hands

    return explore


@pytest.mark.parametrize("kind", model_classes(Vector), ids=lambda kind: kind.__name__)
def test_every_vector_has_a_correlation_to_drag_and_shows_names_as_text(explore, kind):
    hands = explore(model := _fitted(kind, 0.4).copy())
    before = hands.figures[1].marks[0].y
    hands.drag(hands.handle, 0, 0.05, 0)
    assert not np.array_equal(before, hands.figures[1].marks[0].y, equal_nan=True)
    assert (model.revision, hands["Target"].value) == (0, 0.05)
    hands.drop(hands.handle, 0, 0.05, 0)
    assert (model.revision, model.correlation[0, 1]) == (1, pytest.approx(0.05))
    assert hands.figures[1].axes[0].label == "wait <in/out>"
    names, editor = {}, edit(model)
    exec(editor.code(), names)
    editor.close()
    assert names["model"].equals(model)


def test_out_of_reach_is_red_and_repair_shows_the_target_beside_what_is_achieved(explore):
    hands = explore(model := mc.NORTA([mc.Lognormal(0, 1), mc.Lognormal(0, 1)], 0.7))
    assert all(text in hands.html("Achieved") for text in ("0.700", "0.790", "-0.368 to 1.000"))
    hands.drag(hands.handle, 0, -0.6, 0)
    assert (hands.handle.colors, "out of reach" in hands.status) == ([theme.INVALID], True)
    hands.drop(hands.handle, 0, -0.6, 0)
    assert (model.revision, hands.handle.colors) == (0, [theme.HANDLE])
    hands["Repair"].value = True
    assert "out of reach" not in hands.status
    hands.drop(hands.handle, 0, -0.6, 0)
    assert "Target</th><td>-0.600</td></tr><tr><th>Achieved (Pearson)</th><td>-0.368" in hands.html(
        "Achieved"
    )
    assert hands.status.startswith("warning")


def test_pairs_and_kinds_are_picked_and_the_whole_table_comes_back(explore):
    hands = explore(DELAYS)
    hands["Up"].value = 2
    hands["Across"].value = 2
    assert hands.figures[1].axes[1].label == "dep_delay (min)"
    hands["Model"].value = "Bézier, of this pair"
    assert hands.editor.model.names == ("air_time", "dep_delay")
    hands["Model"].value = "Shocks, of this pair"
    assert ("cannot be negative" in hands.status, hands["Model"].value) == (
        True,
        "Bézier, of this pair",
    )
    for label in ("Normal", "Johnson, by scores", "Johnson, by Pearson", "NORTA, Pearson"):
        hands["Model"].value = label
        assert (hands.editor.model.dimension, hands["Model"].value) == (3, label)


def test_a_marginal_opens_in_its_own_editor_and_one_that_does_not_suit_is_put_back(explore):
    hands = explore(model := mc.NORTA([mc.Gamma(2, 1), mc.Poisson(3)], -0.8, names=["a", "b"]))
    hands["Edit a"].click()
    inner = hands.editor.marginal_editor
    assert (type(inner), inner.model) == (DistributionFitter, model.marginals[0])
    inner.model = mc.Normal(5, 1)
    inner.model = mc.Lognormal(0, 2)
    assert (type(model.marginals[0]), inner.model) == (mc.Normal, model.marginals[0])
    assert "out of reach" in hands.status


def test_the_curves_of_a_bezier_and_the_sliders_of_a_normal(explore):
    hands = explore(
        model := mc.BivariateBezier([mc.Bezier([0, 1, 2, 4], [0, 0.3, 0.6, 1]) for _ in "xy"])
    )
    hands.drop(hands.figures[-1].marks[-1], 1, 1.5, 0.9)
    assert (model.y[1], model.z[-1, 1], model.revision) == (1.5, pytest.approx(0.6), 1)
    hands.editor.model = normal = mc.MultivariateNormal([0, 0], [[1, 0.5], [0.5, 1]])
    hands["sigma[1]"].value = 4
    assert normal.covariance.tolist() == [[1, 2], [2, 16]]


def test_an_arta_has_autocorrelations_to_drag_and_a_live_path(explore):
    hands = explore(mc.datasets.load("nile")["flow"])
    model, path = hands.editor.model, hands.figures[1].marks[-1]
    before, implied = path.y, model.acf(3)
    hands["Order"].value = 3
    assert model.autocorrelations == pytest.approx(implied)
    hands.drag(hands.handle, 0, 1, 0.1)
    assert not np.allclose(before, path.y)
    hands.drop(hands.handle, 0, 1, 0.95)
    assert "not stationary" in hands.status
    hands["Repair"].value = True
    assert "not stationary" not in hands.status
    hands["lag 1"].value = 0.95
    assert 0.8 < model.autocorrelations[0] < 0.95
    hands["Refit"].click()
    assert (model.order, model.edited) == (3, False)
    hands.editor.model = mc.BivariateExponential(1, 1, 1)
    assert hands["lam12"].value == 1
    hands.editor.undo()
    assert hands["Order"].value == 3
