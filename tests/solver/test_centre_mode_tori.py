"""Choosing among an orbit's centre modes, and the flat tori that a planar orbit has."""

import numpy as np
import pytest

import torusphase as tp


@pytest.fixture(scope="module")
def dro():
    return tp.dro(tp.EARTH_MOON, period=3.0)


def height(torus):
    return np.abs(torus.series.on_grid([32, 32])[..., 2]).max()


def test_a_dro_has_a_torus_in_its_plane_and_one_across_it(dro):
    tori = {mode: tp.quasi_periodic(dro, amplitude=0.01, mode=mode) for mode in ("planar", " Vertical", 1, 2, None)}
    assert height(tori["planar"]) < 1e-12
    assert height(tori[" Vertical"]) > 0.009
    frequencies = {mode: torus.frequencies[1] for mode, torus in tori.items()}
    assert {frequencies[1], frequencies[2]} == {frequencies["planar"], frequencies[" Vertical"]}
    assert frequencies[None] == frequencies[1]


def test_a_lissajous_orbit_starts_at_its_highest_point_of_symmetry():
    torus = tp.quasi_periodic(tp.lyapunov(tp.EARTH_MOON, "L1", jacobi=3.18), amplitude=0.01)
    state = torus([0, 0])
    assert state[1::2] == pytest.approx(0, abs=1e-10)
    assert state[0] > torus([np.pi, 0])[0]
    assert state[2] == pytest.approx(0.01, rel=0.01)


def test_a_mode_that_is_not_there_is_named(dro):
    with pytest.raises(tp.NoTorusError, match=r"^mode: .* no centre mode 'planar', only 1 \(vertical\)"):
        tp.quasi_periodic(tp.lyapunov(tp.EARTH_MOON, "L1", jacobi=3.18), amplitude=0.01, mode="planar")
    with pytest.raises(tp.NoTorusError, match="has no centre mode; choose another member"):
        tp.quasi_periodic(tp.lyapunov(tp.EARTH_MOON, "L1", jacobi=3.1), amplitude=0.01)
    for mode in (0, 3, True, "sideways", [1]):
        with pytest.raises(tp.InputError, match=r"^mode: must be 1, 2"):
            tp.quasi_periodic(dro, amplitude=0.01, mode=mode)


def test_a_throttle_path_that_chatters_is_still_exact_and_on_off(dro, arcs):
    torus = tp.quasi_periodic(dro, amplitude=0.02, mode="vertical")
    case = {"start": (2.449, 0.359), "shift": (1.891, 2.868), "duration": 3.264, "max_accel": 0.5, "winding": "nearest"}
    patches = tp.rephase(torus, **case, method="patches", strict=True)
    path = patches.reference.trajectory
    throttle = np.linalg.norm(path.control, axis=1) / 0.5
    assert len(arcs(path)) > 50
    assert all(not throttle[arc].any() or throttle[arc] == pytest.approx(1, abs=1e-6) for arc in arcs(path))
    arrival = torus(np.add(case["start"], case["shift"]) + 3.264 * torus.frequencies)
    assert np.array([path.state[-1], patches.trajectory.state[-1]]) == pytest.approx(np.array([arrival] * 2), abs=1e-8)


def test_a_short_recovery_finds_its_arrival_point_on_a_flat_torus():
    moon, day = tp.EARTH_MOON, 86400 / tp.EARTH_MOON.time_s
    torus = tp.quasi_periodic(tp.dro(moon, period=13 * day), amplitude=7000 / moon.length_km, mode="vertical")
    case = {"shift": np.radians([20, 20]), "duration": 20 * day, "max_accel": 7.5e-7 * moon.time_s**2 / moon.length_km}
    transfer = tp.rephase(torus, **case, method="tracking", strict=True)
    durations = [transfer.recover(third * 20 * day / 3, strict=True).duration for third in (1, 2)]
    assert durations == pytest.approx([0.04409, 0.04741], rel=1e-3)
