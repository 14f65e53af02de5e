import numpy as np
import pytest
from scipy import integrate, stats

import modelcore as mc


def test_with_nothing_it_starts_as_six_points_on_a_line(open_editor):
    hands = open_editor()
    assert hands.points.x / 10 == pytest.approx(hands.points.y) == np.arange(6) / 5
    assert hands["Refit"].layout.display == "none"


def test_the_data_is_drawn_and_labelled(hands, model):
    assert {figure.axes[0].label for figure in hands.figures} == {"Service time (s)"}
    assert hands.data.y[1::2] == pytest.approx(stats.ecdf(model.data).cdf.probabilities)
    assert integrate.trapezoid(hands.bars.y, hands.bars.x) == pytest.approx(1)
    table = hands.html("<table")
    assert f"<td>{model.mean():.2f}</td><td>72.22</td>" in table
    assert f"{stats.kstest(model.data, model.cdf).statistic:.4f}" in table


def test_an_end_moves_only_sideways_and_the_axes_follow_on_release(hands, model):
    scale = hands.points.scales["x"]
    hands.drag(hands.points, 5, 400, 0.7)
    assert scale.max < 300
    hands.drop(hands.points, 5, 400, 0.7)
    assert (model.x[5], hands.points.y[5]) == (400, 1)
    assert scale.max > 400


def test_a_density_handle_and_its_field_reshape_the_density(hands, model):
    at, height = hands.heights.x[1], hands.heights.y[1]
    hands.drop(hands.heights, 1, at, 1.1 * height)
    assert model.pdf(at) == pytest.approx(1.1 * height)
    assert integrate.trapezoid(hands.density.y, hands.density.x) == pytest.approx(1, abs=1e-3)
    hands.tab("Density")
    hands["f[1]"].value = 0.012
    assert model.pdf(at) == pytest.approx(0.012)
    hands.drag(hands.heights, 1, at, 5)
    assert "area stays 1" in hands.status


def test_points_come_and_go_within_the_limits(hands, model):
    hands["Add point"].click()
    assert hands["z[6]"].disabled
    assert not hands["z[5]"].disabled
    for _ in range(5):
        hands["Delete point"].click()
    assert (model.degree, len(hands.points.x), hands["Delete point"].disabled) == (1, 2, True)


def test_a_pin_is_set_held_moved_and_released(hands, model):
    hands.tab("Percentiles")
    hands["Percentile"].value, hands["at"].value = 90, "140"
    hands["Pin"].click()
    hands.drop(hands.points, 3, model.x[3] + 5, model.z[3])
    hands["Refit"].click()
    assert (model.revision, model.cdf(140)) == (3, pytest.approx(0.9))
    hands.drop(hands.pins, 0, 135, 0.9)
    assert hands["Percentile 90 at"].value == 135
    hands["Percentile 90 at"].value = 130
    assert model.ppf(0.9) == pytest.approx(130)
    hands["Unpin"].click()
    assert not model.pins.size + hands.pins.x.size
    hands["at"].value = "1,5"
    hands["Pin"].click()
    assert "must be a number" in hands.status


def test_refit_uses_the_choices_and_shows_progress_and_warnings(hands, model):
    seen = []
    model.observe(lambda _: seen.append(hands.status), "x")
    hands["Method"].value, hands["Degree"].value = "l1", 8
    hands["Refit"].click()
    assert model.equals(mc.Bezier.fit(model.data, 8, "l1"))
    assert seen == ["busy: Fitting"]
    hands["Method"].value, hands["Degree"].value = "moments", 1
    hands["Refit"].click()
    assert hands.status.startswith("warning: The nearest")


def test_typed_targets_are_compared_and_matched(open_editor):
    hands = open_editor()
    hands["Match targets"].click()
    assert "at least one target" in hands.status
    for name, value in (("Mean", "12"), ("Skewness", "1"), ("Kurtosis", "5")):
        hands[name].value = value
    assert "<td>5</td><td>12</td>" in hands.html("<table")
    hands["Match targets"].click()
    assert hands.editor.model.moments() == pytest.approx((12, 100 / 12, 1, 5))


@pytest.mark.parametrize(("scale", "shift"), [(1e-9, 0), (1e9, 0), (1, 1e9)])
def test_ticks_and_fields_stay_distinct_in_any_units(open_editor, model, scale, shift):
    hands = open_editor(mc.Bezier(model.x * scale + shift, model.z))
    for axis in (axis for figure in hands.figures for axis in figure.axes):
        labels = [format(tick, axis.tick_format) for tick in axis.tick_values]
        assert [float(label.replace(",", "")) for label in labels] == pytest.approx(
            axis.tick_values, rel=1e-12, abs=1e-30
        )
    assert (hands["x[2]"].value - shift) / scale == pytest.approx(model.x[2], abs=0.05)


def test_a_long_tail_can_be_zoomed_away(hands, open_editor):
    assert hands["Zoom in"].layout.display == "none"
    long = open_editor(mc.Bezier.from_quantiles([0, 0.25, 0.75, 0.99, 1], [0, 2, 6, 60, 900]))
    scale = long.points.scales["x"]
    long["Zoom in"].value = True
    assert 6 < scale.max < 30
    long["Zoom out"].value = False
    assert scale.max > 900


def test_a_curve_with_an_infinite_density_is_drawn(open_editor):
    hands = open_editor(mc.Bezier([0, 0, 1, 1], [0, 0.5, 0.5, 1]))
    assert np.isfinite([*hands.density.y, hands.density.scales["y"].max]).all()
