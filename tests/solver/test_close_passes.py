"""Series in regularised angles, and transfers on tori that pass close to the Moon."""

import dataclasses
import math

import numpy as np
import pytest
from scipy.spatial import KDTree

import torusphase as tp
from torusphase.methods.problem import Problem
from torusphase.methods.torus_energy import TorusEnergy
from torusphase.numerics.integrator import evaluate, fly, propagate

DAY = 86400 / tp.EARTH_MOON.time_s
ACCEL = 0.1 / 180e3 * tp.EARTH_MOON.time_s**2 / tp.EARTH_MOON.length_km


@pytest.fixture(scope="module")
def ring(nrho):
    return tp.Torus.from_orbit(nrho)


@pytest.fixture(scope="module")
def elliptic_nrho(nrho):
    return tp.elliptic(nrho, 0.0549)


@pytest.fixture(params=["ring", "quasi_nrho", "elliptic_nrho"])
def torus(request):
    return request.getfixturevalue(request.param)


def test_the_orbit_takes_few_modes_and_keeps_its_time(ring, nrho):
    assert ring.passes_close
    assert ring.order[0] < 60
    times = nrho.period * np.array([0.0, 0.2, 0.495, 0.4999, 0.5, 0.503, 37.5])
    assert ring(times[:, None] * nrho.frequency) == pytest.approx(nrho(times), abs=1e-9)


def test_the_invariance_error_is_the_mean_over_even_angles(torus):
    angles = np.random.default_rng(0).uniform(0, math.tau, (20_000, len(torus.frequencies)))
    natural = evaluate(torus.model.natural_flow(), angles[:, -1], torus(angles))
    error = np.linalg.norm(torus.jacobian(angles) @ torus.frequencies - natural, axis=1).mean()
    assert error == pytest.approx(torus.invariance_error, rel=0.5)


@pytest.mark.parametrize("theta1", [1.0, 3.12])
def test_derivatives_agree_with_differences(torus, theta1, differences):
    angles = np.array([theta1, 2.0])[: len(torus.frequencies)]
    for function, derivative in ((torus, torus.jacobian), (torus.jacobian, torus.hessian)):
        expected = differences(function, angles)
        assert derivative(angles) == pytest.approx(expected, abs=1e-6 * np.abs(expected).max())


def test_the_compiled_laws_see_the_same_torus_and_its_third_derivatives(torus, differences):
    start, shift = np.array([3.0, 2.0])[: len(torus.frequencies)], np.full(torus.controllable, 0.1)
    flow = TorusEnergy(Problem(torus, start, shift, 1.0, 0.5), ridge=1.0).flow()
    y, span = np.array([0.01, 0.02 * (torus.controllable - 1), 3.0, 0.5]), np.array([0.0, 0.03])
    lead = np.append(y[: torus.controllable], np.zeros(len(start) - torus.controllable))
    assert evaluate(flow, 0.0, y, outputs=True)[:6] == pytest.approx(torus(start + lead), abs=1e-10)
    expected = differences(lambda y: fly(flow, span, y, 1e-13).ends[0], y)
    found = propagate(flow, span, y[None, None], 1e-13)[1][0, 0, :, :-1]
    assert found == pytest.approx(expected, rel=1e-4, abs=1e-6 * np.abs(expected).max())


def test_the_nearest_point_and_a_new_origin_are_in_true_angles(quasi_nrho):
    rng = np.random.default_rng(1)
    angles = np.column_stack([rng.normal(math.pi, 0.3, 30), rng.uniform(0, math.tau, 30)])
    points = quasi_nrho(angles)[:, :3] + rng.normal(size=(30, 3)) * 1e-3
    distances, feet = quasi_nrho.nearest(points)
    assert np.linalg.norm(quasi_nrho(feet)[:, :3] - points, axis=1) == pytest.approx(distances, abs=1e-10)
    dense = quasi_nrho.series.shape.on_grid([1500, 120])[..., :3].reshape(-1, 3)
    assert (distances <= KDTree(dense).query(points)[0] + 1e-12).all()
    moved = quasi_nrho.with_origin(quasi_nrho(angles[0]))
    assert moved([0.3, 0.2]) == pytest.approx(quasi_nrho(angles[0] + [0.3, 0.2]), abs=1e-8)


def test_regularising_leaves_the_second_frequency_as_it_is():
    """The value is that of a series in theta alone, of 379 x 27 modes."""
    torus = tp.quasi_periodic(tp.halo(tp.EARTH_MOON, "L2", "south", period=2.1), amplitude=0.002)
    assert torus.passes_close
    assert torus.frequencies[1] == pytest.approx(9.7356, abs=1e-4)


@pytest.mark.parametrize("forced", [False, True])
def test_a_torus_that_enters_a_body_says_so(quasi_nrho, elliptic_nrho, forced):
    torus, system = elliptic_nrho if forced else quasi_nrho, tp.EARTH_MOON
    states, anomalies = torus.series.shape.on_grid([2000, 200]), np.arange(200) * math.tau / 200
    heights = np.linalg.norm(states[..., :3] - [1 - system.mu, 0, 0], axis=-1) * torus.model.separation(anomalies)
    lowest = heights.min() * system.length_km
    for radius, enters in ((lowest + 1, True), (lowest - 1, False)):
        bigger = tp.Torus.from_arrays(torus.to_arrays(), dataclasses.replace(system, radii_km=(6378.0, radius)))
        assert ("of the smaller body" in (bigger.collision or "")) == enters


def test_a_small_spacecraft_gains_five_degrees_with_brief_burns_at_the_apsides(ring, arcs):
    case = {"shift": math.radians(5), "duration": 13.125 * DAY, "max_accel": ACCEL, "winding": "nearest"}
    fuel, close = (tp.rephase(ring, **case, method=method, strict=True) for method in ("min-fuel", "min-deviation"))
    path = fuel.trajectory
    middles = [path.time[arc].mean() / ring.period for arc in arcs(path) if path.control[arc].any()]
    assert middles == pytest.approx([0, 0.5, 1, 1.5, 2], abs=0.02)
    assert fuel.delta_v == pytest.approx(0.0041163, rel=1e-4)
    assert close.delta_v > fuel.delta_v
    assert close.torus_error < 0.6 * fuel.torus_error


def test_a_recovery_passes_the_moon(ring):
    case = {"shift": math.radians(30), "duration": 13.125 * DAY, "max_accel": ACCEL, "winding": "nearest"}
    recovery = tp.rephase(ring, **case, method="min-energy", strict=True).recover(2.625 * DAY, strict=True)
    assert ring.model.close(recovery.trajectory.state).any()
    assert recovery.trajectory.state[-1] == pytest.approx(ring(recovery.final_angles), abs=1e-8)
