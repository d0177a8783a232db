"""Stored trajectories, flown again from the store alone by SciPy, with equations of motion written here."""

import json

import numpy as np
import pytest
import xarray as xr
from scipy.integrate import simpson, solve_ivp
from scipy.interpolate import CubicSpline


def motion(time, state, mu, control):
    position, velocity = state[:3], state[3:]
    gravity = sum(
        -mass * (position - [x, 0, 0]) / np.linalg.norm(position - [x, 0, 0]) ** 3
        for mass, x in ((1 - mu, -mu), (mu, 1 - mu))
    )
    frame = np.array([position[0] + 2 * velocity[1], position[1] - 2 * velocity[0], 0])
    return [*velocity, *(gravity + frame + control(time))]


def fly(state, start, stop, mu, control=lambda time: 0):
    return solve_ivp(motion, (start, stop), state, "DOP853", args=(mu, control), rtol=1e-12, atol=1e-12).y[:, -1]


def jacobi_constant(state, mu):
    distances = [np.linalg.norm(state[:3] - [x, 0, 0]) for x in (-mu, 1 - mu)]
    return state[0] ** 2 + state[1] ** 2 + 2 * (1 - mu) / distances[0] + 2 * mu / distances[1] - state[3:] @ state[3:]


@pytest.fixture(scope="module")
def store(torusphase, spec_file, tmp_path_factory):
    """The lower limit makes both methods saturate, so that their controls have kinks."""
    changes = {"methods": ["min-energy", "tracking"], "transfer.max_accel": [0.5, 0.09], "options.epsilon": 0.99}
    path = tmp_path_factory.mktemp("flown") / "study.zarr"
    torusphase("run", spec_file(changes | {"transfer.shift": {"theta1": 1.2, "theta2": 0.6}}), "--out", path)
    return path


@pytest.mark.parametrize("max_accel", [0.5, 0.09])
@pytest.mark.parametrize("method", ["min-energy", "tracking"])
def test_the_stored_control_flies_the_stored_trajectory(store, method, max_accel):
    labels = {"method": method, "max_accel": max_accel}
    result = xr.open_zarr(store).sel(labels).load()
    path = xr.open_zarr(store, group="trajectories").sel(labels).load().dropna("sample", subset=["time"])
    time, states, controls = path.time.values, path.state.values, path.control.values
    mu = json.loads(result.attrs["spec"])["system"]["mu"]
    arcs = np.split(np.arange(len(time)), np.flatnonzero(np.diff(time) == 0) + 1)

    state, delta_v = states[0], 0.0
    for arc in arcs:
        control = CubicSpline(time[arc], controls[arc])
        state = fly(state, time[arc[0]], time[arc[-1]], mu, control)
        fine = np.linspace(time[arc[0]], time[arc[-1]], 2001)
        delta_v += simpson(np.linalg.norm(control(fine), axis=1), x=fine)
        # The orbit's instability multiplies the spline's error a thousandfold by arrival.
        np.testing.assert_allclose(state, states[arc[-1]], atol=1e-5)

    assert result.status == "converged"
    assert len(time) >= 400
    assert (time[0], time[-1]) == (0, 4)
    assert len(arcs) > 1 or max_accel == 0.5
    assert np.linalg.norm(controls, axis=1).max() <= max_accel * (1 + 1e-9)
    assert delta_v == pytest.approx(result.delta_v.item(), rel=1e-5)
    assert [jacobi_constant(states[end], mu) for end in (0, -1)] == pytest.approx([3.098] * 2, abs=1e-8)
    assert result.final_angles.values == pytest.approx((4 * result.frequencies.values + [1.2, 0.6]) % (2 * np.pi))
