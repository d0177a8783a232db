"""Multipliers, centre modes, and whether an orbit clears the bodies."""

import dataclasses
import pickle

import numpy as np
import pytest

import torusphase as tp
from torusphase.orbits.centre import centre_modes

ORBITS = {
    "halo": (lambda: tp.halo(tp.EARTH_MOON, "L2", "south", jacobi=3.098), 1),
    "near-rectilinear halo": (lambda: tp.halo(tp.EARTH_MOON, "L2", "south", period=1.48), 1),
    "stable halo": (lambda: tp.halo(tp.EARTH_MOON, "L2", "south", period=1.2), 2),
    "small Lyapunov": (lambda: tp.lyapunov(tp.EARTH_MOON, "L1", jacobi=3.18), 1),
    "Lyapunov beyond the halos' start": (lambda: tp.lyapunov(tp.EARTH_MOON, "L1", jacobi=3.1), 0),
    "retrograde": (lambda: tp.dro(tp.EARTH_MOON, period=3.0), 2),
}


@pytest.mark.parametrize("name", ORBITS)
def test_multipliers_and_centre_modes_are_those_of_the_monodromy_matrix(name):
    orbit, count = ORBITS[name][0](), ORBITS[name][1]
    multipliers, modes = orbit.multipliers, centre_modes(orbit)
    assert np.poly(multipliers) == pytest.approx(np.poly(orbit.monodromy), rel=1e-6, abs=1e-6)
    assert (multipliers == 1).sum() == 2
    assert (np.diff(np.abs(multipliers)) < 1e-12).all()
    assert len(modes) == count
    assert (orbit.stability_index == 1) == (count == 2)
    for mode in modes:
        assert orbit.monodromy @ mode.vector == pytest.approx(np.exp(1j * mode.rotation) * mode.vector, abs=1e-8)
        assert orbit.mirror * mode.vector.real == pytest.approx(mode.vector.real, abs=1e-8)


def test_a_centre_mode_turns_a_neighbouring_path_flown_by_scipy(scipy_flight):
    orbit = ORBITS["near-rectilinear halo"][0]()
    (mode,), mu, nudge = centre_modes(orbit), orbit.system.mu, 1e-6
    ahead, behind = (scipy_flight(mu, orbit.state + s * nudge * mode.vector.real, (0, orbit.period)) for s in (1, -1))
    assert (ahead - behind) / (2 * nudge) == pytest.approx((np.exp(1j * mode.rotation) * mode.vector).real, abs=1e-5)


def test_the_modes_of_a_planar_orbit_lie_in_its_plane_or_across_it():
    across = [np.linalg.norm(mode.vector[2::3]) for mode in centre_modes(ORBITS["retrograde"][0]())]
    assert sorted(across) == pytest.approx([0, 1], abs=1e-14)


def test_a_state_on_a_close_pass_gives_the_same_multipliers():
    orbit = tp.halo(tp.EARTH_MOON, "L2", "south", period=1.0)
    at_perilune = tp.PeriodicOrbit(orbit.system, orbit(orbit.period / 2), orbit.period)
    assert at_perilune.multipliers == pytest.approx(orbit.multipliers, abs=1e-7)
    assert len(centre_modes(at_perilune)) == 2


def test_a_collision_is_judged_by_the_true_closest_approach():
    orbit = ORBITS["near-rectilinear halo"][0]()
    system = orbit.system
    perilune = system.length_km * np.linalg.norm(orbit(orbit.period / 2)[:3] - [1 - system.mu, 0, 0])

    def collision(radius):
        larger_moon = dataclasses.replace(system, radii_km=(6378.0, radius))
        return tp.PeriodicOrbit(larger_moon, orbit(0.123), orbit.period).collision

    assert collision(perilune - 1e-5) is None
    assert "smaller body" in collision(perilune + 1e-5)
    assert collision(perilune + 100).endswith("100 km below its surface")
    assert "larger body" in tp.dro(system, jacobi=1.3).collision
    assert tp.dro(system.mu, jacobi=1.3).collision is None


def test_an_orbit_that_has_been_used_still_pickles():
    orbit = ORBITS["halo"][0]()
    index = orbit.stability_index
    assert pickle.loads(pickle.dumps(orbit)).stability_index == index
