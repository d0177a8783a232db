"""The planar families, and how far and how faithfully every family is followed."""

import math
import re

import numpy as np
import pytest

import torusphase as tp


@pytest.mark.parametrize(
    ("mu", "point", "jacobi"),
    [(1.6e-8, "L1", 3.00002), (0.01215, "L1", 2.8), (0.01215, "L2", 2.95), (0.01215, "L3", 1.7), (0.5, "L2", 3.2)],
)
def test_a_lyapunov_orbit_circles_its_point_in_the_plane(mu, point, jacobi, scipy_flight):
    orbit = tp.lyapunov(mu, point, jacobi=jacobi)
    halfway = scipy_flight(mu, orbit.state, (0, orbit.period / 2))
    assert orbit.jacobi == pytest.approx(jacobi, abs=1e-11)
    assert halfway[[1, 2, 3, 5]] == pytest.approx(0, abs=2e-8)
    x = orbit.model.libration_point(point)[0]
    assert (orbit.state[0] - x) * (halfway[0] - x) < 0


def test_the_lyapunov_family_starts_at_the_libration_point():
    at_rest = np.array([0.836915125772357, 0, 0, 0, 0, 0])
    jacobi = float(tp.lyapunov(tp.EARTH_MOON, "L1", jacobi=3.1).model.jacobi(at_rest))
    orbit = tp.lyapunov(tp.EARTH_MOON, "L1", jacobi=jacobi - 1e-9)
    assert orbit.state == pytest.approx(at_rest, abs=1e-4)
    assert orbit.frequency == pytest.approx(2.3343859, abs=1e-6)


@pytest.mark.parametrize(("mu", "period"), [(1.6e-8, 0.5), (1.6e-8, 6.28), (0.5, 5.0)])
def test_a_distant_retrograde_orbit_runs_backward_round_the_smaller_body(mu, period, scipy_flight):
    orbit = tp.dro(mu, period=period)
    x, y = (orbit(np.linspace(0, period, 2001))[:, :2] - [1 - mu, 0]).T
    assert orbit.period == pytest.approx(period, abs=1e-11)
    assert np.unwrap(np.arctan2(y, x))[[0, -1]] == pytest.approx([0, -math.tau], abs=1e-6)
    assert scipy_flight(mu, orbit.state, (0, period)) == pytest.approx(orbit.state, abs=1e-8)


def test_the_nine_to_two_near_rectilinear_halo(scipy_flight):
    system = tp.EARTH_MOON
    orbit = tp.halo(system, "L2", "south", period=6.5625 * 86400 / system.time_s)
    assert scipy_flight(system.mu, orbit.state, (0, orbit.period)) == pytest.approx(orbit.state, abs=1e-11)
    assert (orbit.collision, orbit.other_matches) == (None, ())


@pytest.mark.parametrize(("system", "inside", "beyond"), [(tp.EARTH_MOON, 2.9, -0.5), (tp.SUN_EARTH, 2.9, -1.0)])
def test_the_l1_halos_pass_through_the_smaller_body_and_clear_it_again(system, inside, beyond, scipy_flight):
    assert "smaller body" in tp.halo(system, "L1", "north", jacobi=inside).collision
    orbit = tp.halo(system, "L1", "north", jacobi=beyond)
    assert orbit.collision is None
    assert scipy_flight(system.mu, orbit.state, (0, orbit.period)) == pytest.approx(orbit.state, abs=1e-7)


def test_two_folds_close_together_give_three_matches():
    # The two folds of the L1 halos' Jacobi constant merge at a slightly larger mass ratio.
    orbits = [tp.halo(0.05733505554199219, "L1", "north", jacobi=2.87510067, match=k) for k in (1, 2, 3)]
    assert [orbit.jacobi for orbit in orbits] == pytest.approx([2.87510067] * 3, abs=1e-12)
    gaps = -np.diff([orbit.period for orbit in orbits])
    assert ((gaps > 1e-3) & (gaps < 1e-2)).all()


def test_a_value_at_a_fold_is_met_and_one_beyond_it_is_not():
    low, high = 3.0151, 3.0152
    for _ in range(30):
        try:
            orbit, high = tp.halo(tp.EARTH_MOON, "L2", "north", jacobi=(low + high) / 2), (low + high) / 2
        except tp.NoTorusError:
            low = (low + high) / 2
    assert orbit.jacobi == pytest.approx(high, abs=2e-11)
    assert orbit.stability_index == pytest.approx(1, abs=1e-3)  # a pair of multipliers passes through 1 at a fold


def test_a_step_does_not_leap_the_gap_to_another_branch():
    """Between equal masses the L1 verticals stay on the z axis. Between nearly equal ones they turn off it sharply."""
    with pytest.raises(tp.NoTorusError, match=r"never reaches 12; .* to 9\.397"):
        tp.vertical(0.49999, "L1", period=12.0)


def test_a_period_that_does_not_tell_members_apart_is_refused():
    period = tp.lyapunov(1e-14, "L3", jacobi=2.5).period
    assert period == pytest.approx(math.tau, abs=1e-11)
    with pytest.raises(tp.NoTorusError, match=r"^period: .* only by rounding; choose one by jacobi"):
        tp.lyapunov(1e-14, "L3", period=period)


@pytest.mark.parametrize("family", [lambda **key: tp.lyapunov(0.01215, "L1", **key), lambda **key: tp.dro(0.5, **key)])
def test_an_unreachable_period_gives_a_range_that_works(family):
    with pytest.raises(tp.NoTorusError, match=r"^period: .* never reaches") as refusal:
        family(period=20.0)
    low, high = map(float, re.search(r"from (\S+) to (\S+)$", refusal.value.reason).groups())
    for value in (low + 1e-7, high - 1e-7):
        assert family(period=value).period == pytest.approx(value, abs=1e-10)
