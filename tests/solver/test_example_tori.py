"""The tori of the examples, and a transfer on each, flown again by SciPy."""

import math

import numpy as np
import pytest
from scipy.interpolate import make_interp_spline

import torusphase as tp
from torusphase_worker.plan import Plan
from torusphase_worker.spec import read_spec
from torusphase_worker.tasks.tori import compute_tori

ANGLES = {
    "lissajous.toml": 2,
    "quasi-dro.toml": 2,
    "quasi-nrho.toml": 2,
    "sun-earth.json": 2,
    "three-angle.toml": 3,
    "bicircular.toml": 2,
}


@pytest.fixture(scope="module", params=ANGLES)
def torus(request, examples):
    wanted = Plan(read_spec(examples / request.param)).torus(0)
    (record,) = compute_tori([wanted], None)
    assert record.status == "converged", record.message
    torus = tp.Torus.from_arrays(record.torus.unpack(), wanted.orbit.system)
    assert len(torus.frequencies) == ANGLES[request.param]
    return torus


def test_a_free_flight_stays_on_the_torus(torus, fly_on):
    assert torus.invariance_error < 1e-10
    time = 0.8 * torus.period
    for angles in np.random.default_rng(0).uniform(0, math.tau, (2, len(torus.frequencies))):
        arrival = fly_on(torus, torus(angles), (0, time), angles[-1])
        assert arrival == pytest.approx(torus(angles + torus.frequencies * time), abs=2e-8)


def test_a_transfer_flies_to_its_target(torus, fly_on):
    forced, shift = torus.controllable < len(torus.frequencies), np.array([0.1, 0.2])[: torus.controllable]
    case = {"shift": shift, "duration": torus.period, "max_accel": 0.5, "start_anomaly": 1.0 if forced else None}
    path = tp.rephase(torus, **case, method="min-energy", winding="nearest", strict=True).trajectory
    start = np.append(0 * shift, [1.0] * forced)
    target = torus(start + torus.frequencies * torus.period + np.append(shift, [0.0] * forced))
    control, miss = (
        make_interp_spline(path.time, path.control, k=5),
        torus(start + torus.frequencies * torus.period) - target,
    )
    arrival = fly_on(torus, torus(start), (0, torus.period), start[-1], control)
    assert np.linalg.norm(arrival - target) < 1e-4 * np.linalg.norm(miss)
