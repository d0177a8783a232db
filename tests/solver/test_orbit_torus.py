"""A periodic orbit as a torus of one angle."""

import math
import pickle

import numpy as np
import pytest
from scipy.spatial import KDTree

import torusphase as tp

ORBITS = {
    "halo": lambda: tp.halo(tp.EARTH_MOON, "L1", "north", jacobi=3.12),
    "near-rectilinear halo": lambda: tp.halo(tp.EARTH_MOON, "L2", "south", period=1.511),
    "vertical": lambda: tp.vertical(tp.EARTH_MOON, "L1", jacobi=3.16),
    "sun-earth vertical": lambda: tp.vertical(tp.SUN_EARTH, "L2", jacobi=3.0007),
}


@pytest.fixture(scope="module", params=ORBITS)
def ring(request):
    return tp.Torus.from_orbit(ORBITS[request.param]())


def test_natural_motion_turns_the_one_angle(ring, scipy_flight):
    arrival = scipy_flight(ring.system.mu, ring([0.7]), (0, 1.0))
    assert arrival == pytest.approx(ring(0.7 + ring.frequencies), abs=2e-9)
    assert (ring.controllable, ring.eccentricity, ring.amplitude) == (1, None, 0)
    assert ring.invariance_error < 1e-10


def test_the_origin_is_the_upward_crossing_or_the_point_of_symmetry_with_the_larger_x(ring):
    if ring.orbit.starts_on_axis:
        assert ring([0.0]) == pytest.approx(ring.orbit.state, abs=1e-9)
    else:
        assert ring([0.0])[1::2] == pytest.approx(0, abs=1e-9)
        assert ring([0.0])[0] > ring([math.pi])[0]


@pytest.mark.parametrize("offset", [0.0, 1e-3, 1.0])
def test_the_nearest_point_is_the_global_one(ring, offset):
    rng = np.random.default_rng(0)
    points = ring(rng.uniform(0, math.tau, (200, 1)))[:, :3] + offset * ring.orbit.extent * rng.normal(size=(200, 3))
    distances, angles = ring.nearest(points)
    assert (distances <= KDTree(ring.series.on_grid([50_000])[:, :3]).query(points)[0] + 2e-12).all()
    assert np.linalg.norm(ring(angles)[:, :3] - points, axis=1) == pytest.approx(distances, abs=1e-12)


def test_a_moved_origin_survives_arrays_and_pickling(ring):
    moved = ring.with_origin(ring([2.0]))
    for copy in (tp.Torus.from_arrays(moved.to_arrays(), ring.system), pickle.loads(pickle.dumps(moved))):
        assert copy([0.5]) == pytest.approx(ring([2.5]), abs=1e-10)


def test_bad_arguments_are_named(paper_orbit):
    with pytest.raises(tp.InputError, match=r"^anomaly: "):
        tp.Torus.from_orbit(paper_orbit).nearest([1.0, 0.0, 0.0], anomaly=0.0)
    with pytest.raises(tp.InputError, match=r"^orbit: must be a PeriodicOrbit"):
        tp.Torus.from_orbit(paper_orbit.state)
    with pytest.raises(tp.InputError, match=r"^orbit: its state does not return"):
        tp.Torus.from_orbit(tp.PeriodicOrbit(paper_orbit.system, paper_orbit.state, 3.0))
