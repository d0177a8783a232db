"""A user's own orbit, from a state and a period."""

import math

import numpy as np
import pytest

import torusphase as tp

ORBITS = {
    "near-rectilinear halo": lambda: tp.halo(tp.EARTH_MOON, "L2", "south", period=1.48),
    "halo that grazes the Earth": lambda: tp.halo(tp.SUN_EARTH, "L2", "north", period=1.405),
    "halo that is almost flat": lambda: tp.halo(tp.SUN_EARTH, "L2", "north", period=3.102),
    "unstable Lyapunov": lambda: tp.lyapunov(tp.EARTH_MOON, "L1", jacobi=3.18),
    "vertical": lambda: tp.vertical(tp.EARTH_MOON, "L2", jacobi=2.5),
    "large retrograde": lambda: tp.dro(tp.EARTH_MOON, jacobi=1.6),
}


@pytest.fixture(scope="module")
def halo():
    return tp.halo(tp.EARTH_MOON, "L2", "south", jacobi=3.098)


def six_digits(values):
    return np.array([float(f"{value:.6g}") for value in values])


@pytest.mark.parametrize("fraction", [0.0, 0.5, 0.83])
@pytest.mark.parametrize("name", ORBITS)
def test_any_phase_rounded_to_six_digits_gives_the_familys_orbit(name, fraction, scipy_flight):
    member = ORBITS[name]()
    *state, period = six_digits([*member(fraction * member.period), member.period])
    orbit = tp.periodic_orbit(member.system, state, period)
    assert orbit.state == pytest.approx(member.state, abs=3e-5)
    assert (orbit.state == 0).tolist() == (member.state == 0).tolist()
    assert 0 < orbit.correction < 2e-5
    if fraction == 0.5:
        arrival = scipy_flight(orbit.system.mu, orbit.state, (0, orbit.period))
        assert arrival == pytest.approx(orbit.state, abs=2e-8)


def test_arenstorfs_orbit_from_its_close_pass():
    orbit = tp.periodic_orbit(0.012277471, [0.994, 0, 0, 0, -2.00159, 0], 17.0652)
    assert orbit(orbit.period / 2) == pytest.approx([0.994, 0, 0, 0, -2.0015851, 0], abs=1e-5)
    assert orbit.state[0] < -1


def test_the_default_origin_is_that_of_the_family():
    member = tp.halo(tp.EARTH_MOON, "L1", "north", jacobi=3.12)
    orbit = tp.periodic_orbit(member.system, member(1.9), member.period)
    assert tp.Torus.from_orbit(orbit)([0.4]) == pytest.approx(tp.Torus.from_orbit(member)([0.4]), abs=1e-9)
    assert member.correction == 0


def test_the_correction_is_the_distance_from_the_state_to_the_orbit(halo):
    state = halo(1.0) + 1e-5 * np.array([1, -1, 1, 1, 0, -1])
    orbit = tp.periodic_orbit(halo.system, state, halo.period)
    nearest = np.linalg.norm(orbit(np.linspace(0.999, 1.001, 2001)) - state, axis=1).min()
    assert orbit.correction == pytest.approx(nearest, rel=0.02)


def test_noise_across_the_plane_leaves_a_planar_orbit_planar():
    member = tp.dro(tp.EARTH_MOON, period=3.0)
    for noise in (5e-9, 1e-6):
        state = member(1.0) + noise * np.array([0, 0, 1, 0, 0, -1])
        assert not tp.periodic_orbit(member.system, state, 3.0).state[2::3].any()


@pytest.mark.parametrize("factor", [0.5, 1.002, 1.3, 4.43])
def test_a_wrong_period_is_refused_with_the_right_one(halo, factor):
    with pytest.raises(tp.NoTorusError, match=r"^period: .* comes back after about 3\.28[67]"):
        tp.periodic_orbit(halo.system, halo.state, factor * halo.period)


@pytest.mark.parametrize("laps", [2, 3])
def test_several_revolutions_are_refused_even_where_one_flight_would_diverge(laps):
    member = ORBITS["unstable Lyapunov"]()
    assert abs(member.multipliers[0]) ** laps > 1e6
    with pytest.raises(tp.NoTorusError, match=rf"^period: .* is {laps} revolutions .* 2\.7216"):
        tp.periodic_orbit(member.system, six_digits(member(1.0)), laps * member.period)


@pytest.mark.parametrize("mu", [0.0123, 3.0542e-6])
def test_a_wrong_mass_ratio_is_refused(halo, mu):
    with pytest.raises(tp.NoTorusError, match=r"^state: is not near a periodic orbit .* mass ratio"):
        tp.periodic_orbit(mu, halo.state, halo.period)


@pytest.mark.parametrize("position", [(0.836915125772357, 0), (0.836915, 0), (0.487849, 0.866025)])
def test_an_equilibrium_is_refused(position):
    with pytest.raises(tp.NoTorusError, match=r"^state: is a libration point"):
        tp.periodic_orbit(tp.EARTH_MOON, [*position, 0, 0, 0, 0], 2.69158)


@pytest.mark.parametrize(
    ("state", "period", "key"),
    [
        ([1.1, 0, 0.1], 3.0, "state"),
        ([1.1, 0, 0.1, 0, math.nan, 0], 3.0, "state"),
        ([4e5, 0, 0, 0, 1, 0], 3.0, "state"),
        ([1 - tp.EARTH_MOON.mu, 0, 0, 0, 1, 0], 3.0, "state"),
        ([1.1, 0, 0.1, 0, -0.2, 0], 0, "period"),
        ([1.1, 0, 0.1, 0, -0.2, 0], 567000.0, "period"),
    ],
)
def test_bad_arguments_are_named(state, period, key):
    with pytest.raises(tp.InputError, match=f"^{key}: "):
        tp.periodic_orbit(tp.EARTH_MOON, state, period)
