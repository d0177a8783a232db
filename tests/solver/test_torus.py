import math
import pickle
import re

import numpy as np
import pytest
from scipy.spatial import KDTree

import torusphase as tp

MIRROR = np.array([1, -1, 1, -1, 1, -1])


def test_the_papers_quasi_halo(symmetric_torus):
    assert symmetric_torus.frequencies == pytest.approx([1.8922, 1.6054363], abs=1e-7)
    assert symmetric_torus([0, 0]) == pytest.approx([1.1793389, 0, -0.0864240, 0, -0.2496766, 0], abs=1e-7)
    assert symmetric_torus.invariance_error < 1e-10


def test_the_papers_origin_lies_at_the_fitted_angles(symmetric_torus, paper_torus):
    assert paper_torus([0, 0]) == pytest.approx(symmetric_torus([-0.023, 3.197]), abs=1e-6)


def test_figure_1_error_falls_with_order_to_the_papers_60_by_30(symmetric_torus):
    errors = symmetric_torus.error_by_order([10, 20, 30, 40, 50, 60], [10, 30])
    assert (np.diff(errors[:, 1]) < 0).all()
    assert errors[-1, 1] < 1.6e-10 < errors[-2, 1]
    assert errors[-1, 0] > 1e-6


@pytest.mark.parametrize(
    ("system", "point", "branch", "jacobi", "amplitude"),
    [
        (tp.EARTH_MOON, "L1", "north", 3.12, 0.02),
        (tp.EARTH_MOON, "L2", "north", 3.14, 0.025),
        (tp.EARTH_MOON, "L2", "south", 3.03, 0.01),
        (tp.EARTH_MOON, "L1", "south", 3.15, 1e-5),
        (tp.SUN_EARTH, "L2", "north", 3.0007, 1e-3),
        (tp.SUN_EARTH, "L1", "south", 3.0005, 3e-4),
        (tp.System(0.1), "L1", "north", 3.4, 0.02),
    ],
)
def test_natural_motion_turns_the_angles_at_their_frequencies(system, point, branch, jacobi, amplitude, scipy_flight):
    torus = tp.quasi_periodic(tp.halo(system, point, branch, jacobi=jacobi), amplitude=amplitude)
    angles = np.array([0.7, 2.9])
    arrival = scipy_flight(system.mu, torus(angles), (0, 2.0))
    assert arrival == pytest.approx(torus(angles + 2.0 * torus.frequencies), abs=2e-9)
    assert torus.invariance_error < 1e-10
    assert (torus.frequencies > 0).all()
    assert torus.orbit.model.jacobi(torus(angles)) == pytest.approx(jacobi, abs=1e-10)

    curve = torus(np.column_stack([np.zeros(4000), math.tau * np.arange(4000) / 4000]))[:, :3]
    assert np.linalg.norm(curve - curve.mean(axis=0), axis=1).max() == pytest.approx(amplitude, rel=1e-5)
    assert torus(-angles) == pytest.approx(MIRROR * torus(angles), abs=1e-9)
    assert torus([0, 0])[0] > torus([[0, math.pi], [math.pi, 0], [math.pi, math.pi]])[:, 0].max()


def test_amplitude_and_omega1_name_the_same_torus(symmetric_torus):
    same = tp.quasi_periodic(symmetric_torus.orbit, amplitude=symmetric_torus.amplitude)
    assert same.frequencies == pytest.approx(symmetric_torus.frequencies, abs=1e-9)


def test_the_second_frequency_keeps_its_meaning_along_a_sweep(symmetric_torus):
    orbit = tp.halo(symmetric_torus.system, "L2", "south", jacobi=3.05)
    alone, swept = (tp.quasi_periodic(orbit, amplitude=0.01, like=like) for like in (None, symmetric_torus))
    assert 0.5 < swept.frequencies[1] / swept.frequencies[0] < 1
    assert alone.frequencies[1] == pytest.approx(swept.frequencies.sum())
    assert swept([1.0, 2.0]) == pytest.approx(alone([1.0, 3.0]), abs=1e-10)


def test_derivatives_match_differences(paper_torus, differences):
    angles = np.array([2.0, 5.0])
    assert paper_torus.jacobian(angles) == pytest.approx(differences(paper_torus, angles), abs=1e-8)
    assert paper_torus.hessian(angles) == pytest.approx(differences(paper_torus.jacobian, angles), abs=1e-8)


@pytest.mark.parametrize("offset", [0.0, 1e-4, 3e-3, 0.1])
def test_the_nearest_point_is_never_on_the_wrong_sheet(paper_torus, offset):
    rng = np.random.default_rng(0)
    points = paper_torus(rng.uniform(0, math.tau, (1000, 2)))[:, :3] + offset * rng.normal(size=(1000, 3))
    distances, angles = paper_torus.nearest(points)
    exhaustive = KDTree(paper_torus.series.on_grid([1200, 400])[..., :3].reshape(-1, 3)).query(points)[0]
    assert (distances <= exhaustive + 1e-12).all()
    assert distances.max() <= 6 * offset + 1e-10
    assert np.linalg.norm(paper_torus(angles)[:, :3] - points, axis=1) == pytest.approx(distances, abs=1e-10)


def test_a_torus_survives_arrays_and_pickling(paper_torus):
    expected = paper_torus.nearest([1.1, 0.0, 0.0])
    for copy in (
        tp.Torus.from_arrays(paper_torus.to_arrays(), paper_torus.system),
        pickle.loads(pickle.dumps(paper_torus)),
    ):
        assert np.array_equal(copy([1.0, 2.0]), paper_torus([1.0, 2.0]))
        assert copy.nearest([1.1, 0.0, 0.0])[0] == expected[0]
        assert copy.orbit.other_matches == paper_torus.orbit.other_matches


@pytest.mark.parametrize("wanted", [{"omega1": 1.95}, {"amplitude": 1.0}])
def test_an_unreachable_torus_gives_a_range_that_works(paper_orbit, wanted):
    (key,) = wanted
    with pytest.raises(tp.NoTorusError, match=f"^{key}: ") as refusal:
        tp.quasi_periodic(paper_orbit, **wanted)
    middle = np.mean([float(end) for end in re.search(r"from ([\d.]+) to ([\d.]+)", refusal.value.reason).groups()])
    assert tp.quasi_periodic(paper_orbit, **{key: middle}).invariance_error < 1e-10


def test_an_orbit_without_a_centre_mode_says_so():
    with pytest.raises(tp.NoTorusError, match="no centre mode"):
        tp.quasi_periodic(tp.halo(tp.EARTH_MOON, "L1", "north", jacobi=2.9), amplitude=0.01)
