"""Tori of three angles and of the bicircular problem, and every method on them."""

import math
import pickle

import numpy as np
import pytest
from scipy.spatial import KDTree

import torusphase as tp
from torusphase.tori.footing import footing

MIRROR = np.array([1, -1, 1, -1, 1, -1])


@pytest.fixture(scope="module", params=["three_angle_torus", "bicircular_torus"])
def torus(request):
    return request.getfixturevalue(request.param)


def test_a_third_angle_keeps_the_first_frequency_and_the_size(three_angle_torus, circular_l1_torus):
    forced, circular = three_angle_torus, circular_l1_torus
    assert (forced.controllable, forced.eccentricity, forced.sun) == (2, 0.0549, False)
    assert forced.frequencies[[0, 2]].tolist() == [circular.frequencies[0], 1.0]
    assert 0 < abs(forced.frequencies[1] - circular.frequencies[1]) < 0.01
    curve = forced.series.on_grid([1, 64, 16])[0].mean(axis=1)[:, :3]
    assert np.linalg.norm(curve - curve.mean(axis=0), axis=1).max() == pytest.approx(0.02, rel=0.02)


def test_no_eccentricity_adds_an_angle_that_moves_nothing(circular_l1_torus):
    same = tp.elliptic(circular_l1_torus, 0)
    assert same([0.3, 1.0, 2.0]) == pytest.approx(circular_l1_torus([0.3, 1.0]), abs=1e-15)
    assert same.nearest([0.8, 0.0, 0.0], 2.0)[0] == pytest.approx(circular_l1_torus.nearest([0.8, 0.0, 0.0])[0])


def test_the_origin_is_a_point_of_symmetry(torus):
    angles = np.array([0.4, 1.1, 2.0])[: len(torus.frequencies)]
    assert torus(-angles) == pytest.approx(MIRROR * torus(angles), abs=1e-9)


def test_a_torus_about_an_orbit_follows_the_sun_too(fly_on):
    torus = tp.bicircular(tp.quasi_periodic(tp.vertical(tp.EARTH_MOON, "L1", jacobi=3.18), amplitude=0.001))
    assert (torus.controllable, torus.sun, torus.frequencies[2]) == (2, True, pytest.approx(0.92519599))
    angles = np.array([1.0, 2.0, 3.0])
    assert fly_on(torus, torus(angles), (0, 2), 3.0) == pytest.approx(torus(angles + 2 * torus.frequencies), abs=1e-8)


def test_the_nearest_point_is_that_of_the_section_at_its_phase(three_angle_torus):
    torus, rng = three_angle_torus, np.random.default_rng(3)
    for phase in (0.7, 4.0):
        section = torus.series.shifted([0, 0, phase]).on_grid([600, 200, 1])[..., :3].reshape(-1, 3)
        points = rng.choice(section, 40) + rng.normal(size=(40, 3)) * rng.choice([1e-4, 1e-2], (40, 1))
        distances, angles = torus.nearest(points, phase)
        assert (distances <= KDTree(section).query(points)[0] + 1e-12).all()
        assert np.linalg.norm(torus(angles)[:, :3] - points, axis=1) == pytest.approx(distances, abs=1e-10)
        assert angles[:, 2] == pytest.approx(phase)


def test_the_distance_has_the_right_derivatives_in_position_and_phase(three_angle_torus, differences):
    torus, positions = three_angle_torus, three_angle_torus.series.components(3)
    angles, normal = np.array([1.0, 1.2, 2.0]), np.cross(*three_angle_torus.jacobian([1.0, 1.2, 2.0])[:3, :2].T)
    place = np.append(torus(angles)[:3] + 1e-5 * normal / np.linalg.norm(normal), 2.0)

    def feet(place):
        return footing(positions, 2, place[None, :3], np.append(angles[:2], place[3])[None])

    assert feet(place).gradients[0] == pytest.approx(differences(lambda x: feet(x).squares[0], place, 1e-7), rel=1e-4)
    assert feet(place).hessians[0] == pytest.approx(differences(lambda x: feet(x).gradients[0], place, 1e-7), rel=1e-3)


def test_it_survives_a_file_and_pickling(torus, tmp_path):
    torus.save(tmp_path / "torus.nc")
    angles = np.ones(len(torus.frequencies))
    for copy in (tp.Torus.load(tmp_path / "torus.nc"), pickle.loads(pickle.dumps(torus))):
        assert (copy.model, repr(copy)) == (torus.model, repr(torus))
        assert np.array_equal(copy(angles), torus(angles))


def test_every_method_converges_and_recovers(torus, fly_on):
    shift, transfers = np.array([0.3, 0.2])[: torus.controllable], {}
    case = {"shift": shift, "duration": 2.0, "max_accel": 0.5, "start_anomaly": 1.0, "winding": "nearest"}
    for method in tp.METHODS:
        reference = transfers.get(tp.REFERENCES.get(method))
        transfers[method] = transfer = tp.rephase(torus, **case, method=method, reference=reference, strict=True)
        arrival = np.append(shift, 1.0) + 2.0 * torus.frequencies
        assert transfer.trajectory.state[-1] == pytest.approx(torus(arrival), abs=1e-8), method
    flyable = [transfer for transfer in transfers.values() if transfer.delta_v > 0]
    assert min(flyable, key=lambda transfer: transfer.delta_v).method == "min-fuel"
    assert max(flyable, key=lambda transfer: transfer.coast_time).method == "max-coast"
    assert transfers["min-deviation"].torus_error < transfers["min-fuel"].torus_error

    recovery, phase = transfers["min-fuel"].recover(1.0, strict=True), 1.0 + torus.frequencies[-1]
    path = recovery.trajectory

    def control(t):
        return np.array([np.interp(t, path.time, axis) for axis in path.control.T])

    assert recovery.final_angles[-1] == pytest.approx((phase + torus.frequencies[-1] * recovery.duration) % math.tau)
    assert fly_on(torus, path.state[0], (0, recovery.duration), phase, control) == pytest.approx(
        torus(recovery.final_angles), abs=1e-4
    )


def test_what_cannot_be_forced_is_named(three_angle_torus):
    with pytest.raises(tp.InputError, match=r"^orbit: .* circular torus of two angles"):
        tp.bicircular(three_angle_torus)
    with pytest.raises(tp.InputError, match=r"^sun: .* the Earth and the Moon"):
        tp.bicircular(tp.vertical(tp.SUN_EARTH, "L1", jacobi=3.0007))


def test_a_family_that_ends_says_where():
    torus = tp.quasi_periodic(tp.halo(tp.EARTH_MOON, "L1", "north", jacobi=3.08), amplitude=1e-4)
    with pytest.raises(tp.NoTorusError, match=r"^eccentricity: the torus of three angles .* at e = 0\.0[45]"):
        tp.elliptic(torus, 0.1)
