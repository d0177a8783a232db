"""From a verified design to a transfer: its sampled trajectory and its metrics, the same for every method."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from torusphase.ephemeris.burns import arcs
from torusphase.methods.formulation import Design
from torusphase.methods.laws.outputs import CONTROL, STATE
from torusphase.methods.status import Status
from torusphase.methods.transfer import Seed, Trajectory, Transfer
from torusphase.numerics.arrays import Array, Booleans, Integers, evenly, frozen, runs
from torusphase.numerics.piecewise import PiecewiseCurve
from torusphase.tori.torus import wrapped

_FEWEST_SAMPLES = 401
_SAMPLES_PER_TIME_SCALE = 2
_SAMPLES_PER_PERIOD = 200
_ZOOM = evenly(-1.0, 1.0, 17)
_ON_TORUS = 1e-7
"""Below this, distance is the noise of a solution's defects and of the torus's invariance error."""


def measure(method: str, design: Design) -> Transfer:
    problem, shift, flyable = design.formulation.problem, design.extremal.shift, design.formulation.flyable
    trajectory = sampled(design)
    edges, burning = arcs(trajectory.time, trajectory.control)
    coasts, metrics = _coasts(trajectory, edges, burning), dict[str, Any]()
    if flyable:
        time, distance = trajectory.time, trajectory.distance
        metrics = {
            "delta_v": design.delta_v,
            "torus_error": float((time[1:] - time[:-1]) @ (distance[1:] + distance[:-1]) / 2),
            "max_distance": _max_distance(design, trajectory),
            "coast_time": float((coasts[:, 1] - coasts[:, 0]).sum()),
            "burns": float(len(runs(burning))),
        }
    return Transfer(
        method,
        Status.CONVERGED,
        "",
        final_angles=frozen(wrapped(problem.angles(problem.duration, shift))),
        shift=frozen(shift),
        winding=frozen(problem.turns(shift)),
        cost=design.cost,
        residual=design.residual,
        trajectory=trajectory,
        reference=design.reference,
        _seed=Seed(design.extremal.bare(), design.sketch and design.sketch.bare(), _path(design), coasts),
        **metrics,
    )


def _path(design: Design) -> PiecewiseCurve:
    """Interpolate the states over the flight's steps. Its segments crowd where it turns sharply."""
    flight, times = design.flight, design.extremal.times
    breaks, kinks = (
        np.concatenate([flight.steps[:, 0], [design.formulation.problem.duration]]),
        sorted({*flight.switches.tolist(), *times.tolist()}),
    )
    if design.formulation.flyable:
        return PiecewiseCurve.fit(lambda points: flight(points)[:, :6], breaks, kinks)
    return PiecewiseCurve.fit(lambda points: flight.outputs(points)[:, STATE : STATE + 6], breaks, kinks)


def _sample_times(design: Design) -> tuple[Array, Booleans | bool]:
    """Return the times, and which of them look at the arc before a switch."""
    problem, switches = design.formulation.problem, design.switches
    resolving = _SAMPLES_PER_TIME_SCALE * problem.duration / design.formulation.time_scale
    count = max(_FEWEST_SAMPLES, math.ceil(max(resolving, _SAMPLES_PER_PERIOD * problem.periods)))
    even = evenly(0.0, problem.duration, count)
    if not len(switches):
        return even, False
    times = np.concatenate([switches, switches, even[~np.isin(even, switches)]])
    order = np.argsort(times, kind="stable")
    return times[order], order < len(switches)


def sampled(design: Design) -> Trajectory:
    problem, (times, before) = design.formulation.problem, _sample_times(design)
    outputs = design.flight.outputs(times, before)
    state, control = outputs[:, STATE : STATE + 6], outputs[:, CONTROL : CONTROL + 3]
    if design.formulation.flyable:
        distance, angles = problem.nearest(times, state[:, :3])
    else:
        lead = design.flight(times)[:, : len(problem.shift)]
        distance, angles = np.full(len(times), np.nan), wrapped(problem.angles(times, lead))
    return Trajectory(*(frozen(values) for values in (times, state, control, distance, angles)))


def _max_distance(design: Design, trajectory: Trajectory) -> float:
    """Look closely about the farthest sample. The peak may be a corner, where the nearest sheet changes."""
    k, times = int(trajectory.distance.argmax()), trajectory.time
    before, after = times.searchsorted(times[k]) - 1, times.searchsorted(times[k], "right")  # a switch is there twice
    closely = np.interp(_ZOOM, (-1, 0, 1), (times[max(before, 0)], times[k], times[min(after, len(times) - 1)]))
    distances = design.formulation.problem.nearest(closely, design.flight.outputs(closely)[:, STATE : STATE + 3])[0]
    return float(max(distances.max(), trajectory.distance[k]))


def _coasts(trajectory: Trajectory, edges: Integers, burning: Booleans) -> Array:
    """Return when each coast on the torus begins and ends, given the trajectory's `arcs`."""
    k = ((np.maximum.reduceat(trajectory.distance, edges[:-1]) < _ON_TORUS) & ~burning).nonzero()[0]
    return np.asarray(trajectory.time[np.array([edges[k], edges[k + 1] - 1]).T])
