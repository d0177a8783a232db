"""The paths of a stored case's recoveries. A store keeps only their times, so they are found again."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import torusphase as tp
from torusphase_worker.kernels import load_kernels
from torusphase_worker.records import ShippedTorus
from torusphase_worker.tasks.shipping import unpack_torus
from torusphase_worker.tasks.supervision import checkpoint
from torusphase_worker.work_items import Point, State

Positions = NDArray[np.float64]

_SAME_TIME = {"rel_tol": 1e-3, "abs_tol": 1e-4}
"""By how much the time of a recovery from an interpolated state may differ from the stored one."""


class StoredRecovery(NamedTuple):
    start: float | State
    duration: float


def trace_recoveries(
    recoveries: Sequence[StoredRecovery],
    histories: Mapping[str, Any],
    point: Point,
    timeout: float,
    shipped: ShippedTorus,
) -> list[Positions | None]:
    load_kernels()
    torus, paths = unpack_torus(shipped), []
    for place, recovery in enumerate(recoveries):
        checkpoint(place, timeout)
        paths.append(recovery_path(torus, point, histories, recovery, timeout))
    return paths


def recovery_path(
    torus: tp.Torus, point: Point, histories: Mapping[str, Any], stored: StoredRecovery, timeout: float
) -> Positions | None:
    """None unless it takes the time that the store has. A recovery from a coast on the torus is one point."""
    start = stored.start
    at, state = (0.0, np.array(start)) if isinstance(start, tuple) else (start, _state_at(histories, start))
    if stored.duration == 0:
        return state[None, :3]
    is_forced = len(torus.frequencies) > torus.controllable
    anomaly = float((point.start_anomaly or 0.0) + at * torus.frequencies[-1]) if is_forced else None
    found = tp.recover(torus, state, max_accel=point.max_accel, anomaly=anomaly, timeout=timeout)
    if not (found.converged and math.isclose(found.duration, stored.duration, **_SAME_TIME)):
        return None
    return state[None, :3] if found.trajectory is None else found.trajectory.state[:, :3]


def _state_at(histories: Mapping[str, Any], moment: float) -> NDArray[np.float64]:
    """Interpolate within the arc between two switches, across which the acceleration jumps."""
    from scipy.interpolate import CubicHermiteSpline, CubicSpline

    time, state = histories["time"], histories["state"]
    arcs = np.split(np.arange(len(time)), np.flatnonzero(np.diff(time) == 0) + 1)
    arc = next((each for each in arcs if len(each) > 1 and time[each[-1]] >= moment), arcs[-1])
    position = CubicHermiteSpline(time[arc], state[arc, :3], state[arc, 3:])
    return np.concatenate([position(moment), CubicSpline(time[arc], state[arc, 3:])(moment)])
