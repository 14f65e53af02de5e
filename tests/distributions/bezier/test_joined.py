import numpy as np
import pytest
from scipy import stats

import modelcore as mc


def test_two_ramps_are_a_triangular_distribution():
    rising, falling = mc.Bezier([0, 1, 2], [0, 0, 1]), mc.Bezier([2, 6, 10], [0, 1, 1])
    model, peer = mc.JoinedBezier([rising, falling], [0.2, 0.8]), stats.triang(0.2, 0, 10)
    x, q = np.linspace(-1, 11, 49), np.linspace(0, 1, 21)
    for name in ("pdf", "cdf", "sf"):
        assert getattr(model, name)(x) == pytest.approx(getattr(peer, name)(x))
    assert model.ppf(q) == pytest.approx(peer.ppf(q))
    assert model.moments() == pytest.approx(np.add(peer.stats("mvsk"), [0, 0, 0, 3]))


def test_a_gap_has_no_probability():
    model = mc.JoinedBezier([mc.Bezier([k, k + 1], [0, 1]) for k in (0, 1, 5, 6)])
    assert (model.cdf(3), model.pdf(3), model.ppf(0.5)) == (0.5, 0, 2)


def test_a_fit_follows_a_long_tail_better_than_one_curve():
    delays = mc.datasets.load("lga_atl_delays")["dep_delay"]
    joined = mc.JoinedBezier.fit(delays, [10.5], degree=5)
    assert joined.cdf(10.5) == pytest.approx((delays < 10.5).mean())
    with pytest.warns(mc.FitWarning):
        assert joined.loglikelihood() > mc.Bezier.fit(delays, 3).loglikelihood() + 100
    joined.curves[1].move_point(-1, x=600)
    assert joined.edited


@pytest.mark.parametrize(
    ("ends", "weights", "message"),
    [
        ([(0, 1)], None, "two or more"),
        ([(0, 2), (1, 3)], None, "curve 0 ends at 2 and the next starts at 1"),
        ([(0, 1), (1, 2)], [0.5, 0.6], "add up to 1, not 1.1"),
    ],
)
def test_curves_that_do_not_join_are_refused(ends, weights, message):
    with pytest.raises(mc.ModelError, match=message):
        mc.JoinedBezier([mc.Bezier(x, [0, 1]) for x in ends], weights)


def test_a_break_beyond_the_data_is_refused():
    with pytest.raises(mc.DataError, match="part 1"):
        mc.JoinedBezier.fit([1, 2, 3, 4], [9])
