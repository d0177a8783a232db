import dataclasses
import math
import pickle
import re

import numpy as np
import pytest
from scipy.interpolate import CubicSpline

import torusphase as tp

FLYABLE = ["min-energy", "min-fuel", "tracking", "patches"]
OFFSET = np.array([0.01, -0.02, 0.01, 0.02, 0.0, -0.03])


@pytest.mark.parametrize("method", FLYABLE)
@pytest.mark.parametrize("example", ["paper", "elliptic"])
def test_every_abort_ends_on_the_torus_no_later_than_the_transfer_does(request, example, method):
    torus, transfer = (request.getfixturevalue(f"{example}_{kind}") for kind in ("torus", "transfer"))
    path = transfer(method).trajectory
    for k in [*range(15, len(path.time) - 1, 60), -2]:
        recovery = transfer(method).recover(path.time[k], strict=True)
        assert recovery.duration <= 1.004 * (path.time[-1] - path.time[k]) + 1e-3
        assert recovery.residual < 1e-8
        assert recovery.delta_v == pytest.approx(0.5 * recovery.duration, rel=1e-3)
        ends = recovery.trajectory.state[[0, -1]] if recovery.duration else path.state[[k, k]]
        assert ends == pytest.approx(np.array([path.state[k], torus(recovery.final_angles)]), abs=2e-8)


def test_scipy_flies_an_elliptic_recovery_to_the_section_of_its_arrival(elliptic_torus, scipy_flight):
    state = elliptic_torus([1.0, 2.0]) + OFFSET
    recovery = tp.recover(elliptic_torus, state, max_accel=0.5, anomaly=2.0)
    control = CubicSpline(recovery.trajectory.time, recovery.trajectory.control)
    arrival = scipy_flight(elliptic_torus.system.mu, state, (0, recovery.duration), control, 0.4, 2.0)
    assert recovery.final_angles[1] == pytest.approx(2.0 + recovery.duration)
    assert arrival == pytest.approx(elliptic_torus(recovery.final_angles), abs=1e-6)


def test_a_given_state_recovers_as_an_abort_there_does(paper_torus, paper_transfer):
    transfer = pickle.loads(pickle.dumps(paper_transfer("min-energy")))
    given = tp.recover(paper_torus, transfer.trajectory.state[150], max_accel=0.5)
    assert given.duration == pytest.approx(transfer.recover(transfer.trajectory.time[150]).duration, rel=1e-6)


def test_recovery_from_the_torus_takes_no_time(paper_torus, paper_transfer):
    assert tp.recover(paper_torus, paper_torus([2.0, 5.0]), max_accel=0.5).final_angles == pytest.approx([2.0, 5.0])
    patches = paper_transfer("patches").trajectory
    for method, at in [("patches", np.median(patches.time[~patches.control.any(axis=1)][:5])), ("min-fuel", 0.0)]:
        for time in (at, patches.time[-1]):
            recovery = paper_transfer(method).recover(time)
            assert (recovery.status, recovery.duration, recovery.trajectory) == ("converged", 0, None)


@pytest.mark.parametrize("size", [1e-7, 1e-5, 1e-3])
def test_a_small_offset_across_the_orbit_takes_a_free_particles_time(paper_orbit, size):
    state, ahead = paper_orbit([1.0, 1.0 + 1e-6])
    across = np.cross(state[3:], (ahead - state)[3:])
    offset = np.append(size * across / np.linalg.norm(across), np.zeros(3))
    recovery = tp.recover(paper_orbit, state + offset, max_accel=0.5)
    assert recovery.duration == pytest.approx(2 * math.sqrt(size / 0.5), rel=2e-2)


def test_a_stronger_engine_recovers_sooner(paper_torus):
    state = paper_torus([1.0, 2.0]) + OFFSET
    assert (np.diff([tp.recover(paper_torus, state, max_accel=a).duration for a in (0.11, 0.2, 1, 10)]) < 0).all()


def test_too_little_thrust_gives_a_limit_that_would_do(paper_torus):
    state = paper_torus([1.0, 2.0]) + OFFSET
    recovery = tp.recover(paper_torus, state, max_accel=1e-4)
    assert recovery.status == "thrust_limited"
    assert np.isnan([recovery.duration, recovery.delta_v, *recovery.final_angles]).all()
    assert tp.recover(paper_torus, state, max_accel=float(re.search(r"about (\S+) w", recovery.message)[1])).converged
    with pytest.raises(tp.TransferError, match="thrust_limited"):
        tp.recover(paper_torus, state, max_accel=1e-4, strict=True)


def test_a_recovery_through_a_body_is_a_collision(paper_torus):
    swollen = dataclasses.replace(tp.EARTH_MOON, mu=paper_torus.system.mu, radii_km=(6378.0, 100_000.0))
    torus = tp.Torus.from_arrays(paper_torus.to_arrays(), swollen)
    assert tp.recover(torus, torus([1.0, 2.0]) + OFFSET, max_accel=0.5).status == "collision"


@pytest.mark.parametrize("state", [[1 - 0.01215, 0, 0, 0, 0, 0], [1e200, 0, 0, 0, 0, 0], [50, 0, 0, 0, 0, 0]], ids=str)
@pytest.mark.filterwarnings("error")
def test_a_hopeless_state_ends_in_a_status(paper_torus, state):
    recovery = tp.recover(paper_torus, state, max_accel=0.5)
    assert recovery.status in ("not_converged", "thrust_limited")
    assert recovery.message


def test_a_timeout_is_a_status(paper_transfer):
    assert paper_transfer("min-energy").recover(2.0, timeout=1e-9).status == "timeout"


@pytest.mark.parametrize("at", [-1e-9, 4.99, math.nan, "2"])
def test_an_abort_outside_the_transfer_is_refused(paper_transfer, at):
    with pytest.raises(tp.InputError, match=r"^at: "):
        paper_transfer("min-energy").recover(at)


def test_only_a_flown_transfer_can_be_aborted(paper_torus, paper_case, paper_reference):
    with pytest.raises(tp.InputError, match="cannot be flown"):
        paper_reference.recover(1.0)
    with pytest.raises(tp.InputError, match="thrust_limited"):
        tp.rephase(paper_torus, **{**paper_case, "max_accel": 0.01}, method="min-energy").recover(1.0)


@pytest.mark.parametrize("change", [{"state": [1, 0, 0]}, {"max_accel": 0}, {"anomaly": 1.0}], ids=str)
def test_bad_arguments_are_named(paper_torus, change):
    with pytest.raises(tp.InputError, match=f"^{next(iter(change))}: "):
        tp.recover(paper_torus, **{"state": [1.1, 0, 0, 0, 0, 0], "max_accel": 0.5, **change})
