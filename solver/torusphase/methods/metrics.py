"""From a verified design to a transfer: its sampled trajectory and its metrics, the same for every method."""

from __future__ import annotations

import dataclasses
import math

import numpy as np
from numpy.typing import NDArray

from torusphase.methods.formulation import CONTROL, STATE, Design
from torusphase.methods.status import Status
from torusphase.methods.transfer import Seed, Trajectory, Transfer
from torusphase.numerics.arrays import Array, frozen
from torusphase.numerics.piecewise import PiecewiseCurve
from torusphase.tori.torus import wrapped

_FEWEST_SAMPLES = 401
_SAMPLES_PER_TIME_SCALE = 2
_SAMPLES_PER_PERIOD = 200
_NO_THRUST = 1e-7
_ON_TORUS = 1e-7
"""Below these, thrust and distance are the noise of a solution's defects and of the torus's invariance error."""


def measure(method: str, design: Design) -> Transfer:
    problem = design.formulation.problem
    trajectory = _trajectory(design)
    transfer = Transfer(
        method,
        Status.CONVERGED,
        "",
        final_angles=frozen(wrapped(problem.natural_angles(problem.duration) + problem.shift)),
        shift=frozen(design.extremal.shift),
        cost=design.cost,
        residual=design.residual,
        trajectory=trajectory,
        reference=design.reference,
        _seed=Seed(problem.request, design.deviation, None if design.formulation.flyable else _curve(design)),
    )
    if not design.formulation.flyable:
        return transfer
    coast_time, burns = _coasts_and_burns(trajectory)
    return dataclasses.replace(
        transfer,
        delta_v=design.delta_v,
        torus_error=float(np.trapezoid(trajectory.distance, trajectory.time)),
        max_distance=_max_distance(design, trajectory),
        coast_time=coast_time,
        burns=burns,
    )


def _curve(design: Design) -> PiecewiseCurve:
    """Interpolate the positions over the flight's steps. Its segments crowd where it turns sharply."""
    flight, times = design.flight, design.extremal.times
    breaks, kinks = np.union1d(flight.steps[:, 0], times), np.union1d(flight.switches, times)
    return PiecewiseCurve.fit(lambda points: flight.outputs(points)[:, STATE : STATE + 3], breaks, kinks)


def _sample_times(design: Design) -> tuple[Array, NDArray[np.bool_]]:
    """Return the times, and which of them look at the arc before a switch."""
    problem, switches = design.formulation.problem, design.flight.switches
    resolving = _SAMPLES_PER_TIME_SCALE * problem.duration / design.formulation.time_scale
    count = max(_FEWEST_SAMPLES, math.ceil(max(resolving, _SAMPLES_PER_PERIOD * problem.periods)))
    even = np.linspace(0.0, problem.duration, count)
    times = np.concatenate([switches, switches, even[~np.isin(even, switches)]])
    order = np.argsort(times, kind="stable")
    return times[order], order < len(switches)


def _trajectory(design: Design) -> Trajectory:
    problem, (times, before) = design.formulation.problem, _sample_times(design)
    outputs = design.flight.outputs(times, before)
    state, control = outputs[:, STATE : STATE + 6], outputs[:, CONTROL : CONTROL + 3]
    if design.formulation.flyable:
        distance, angles = problem.torus.nearest(state[:, :3])
    else:
        lead = design.flight(times)[:, : len(problem.start)]
        distance, angles = np.full(len(times), np.nan), wrapped(problem.natural_angles(times) + lead)
    return Trajectory(*(frozen(values) for values in (times, state, control, distance, angles)))


def _max_distance(design: Design, trajectory: Trajectory) -> float:
    """Look closely about the farthest sample. The peak may be a corner, where the nearest sheet changes."""
    k, times = int(trajectory.distance.argmax()), trajectory.time
    closely = np.linspace(times[max(k - 1, 0)], times[min(k + 1, len(times) - 1)], 17)
    distances = design.formulation.problem.torus.nearest(design.flight.outputs(closely)[:, STATE : STATE + 3])[0]
    return float(max(distances.max(), trajectory.distance[k]))


def _coasts_and_burns(trajectory: Trajectory) -> tuple[float, float]:
    """Judge each arc between switches as a whole, so that a thrust passing through zero does not end a burn."""
    starts = np.append(0, np.flatnonzero(np.diff(trajectory.time) == 0) + 1)
    lengths = np.diff(np.append(trajectory.time[starts], trajectory.time[-1]))
    burning = np.maximum.reduceat(np.linalg.norm(trajectory.control, axis=1), starts) > _NO_THRUST
    on_torus = np.maximum.reduceat(trajectory.distance, starts) < _ON_TORUS
    return float(lengths[on_torus & ~burning].sum()), float((np.diff(burning.astype(int), prepend=0) == 1).sum())
