"""A stored case, in the form from which the solver makes its tables."""

from collections.abc import Mapping
from typing import Any

import torusphase as tp
from torusphase.ephemeris.frames import Frame
from torusphase.ephemeris.tables import NOT_FLYABLE, Ephemeris
from torusphase_worker.errors import BadInputError, Problem
from torusphase_worker.plan import Plan
from torusphase_worker.work_items import is_flyable


def frame_for(plan: Plan, number: int, frame: str | None, centre: str | None, *, key: str) -> Frame:
    """Refuse what can be refused before any solving. `key` is what the caller knows the case's number as."""
    if not is_flyable(method := plan.case(number).method):
        raise BadInputError(Problem(key, f"case {number} has no CSV: {method} {NOT_FLYABLE}"))
    try:
        return Frame.of(plan.torus(plan.torus_of(number)).orbit.system, frame, centre)
    except tp.InputError as error:
        raise BadInputError(Problem(("--" if key.startswith("--") else "") + error.key, error.reason)) from None


def ephemeris_of(plan: Plan, number: int, histories: Mapping[str, Any], delta_v: float) -> Ephemeris:
    torus, anomaly = plan.torus(plan.torus_of(number)), plan.case(number).point.start_anomaly
    time, state, control, distance = (histories[name] for name in ("time", "state", "control", "distance"))
    return Ephemeris(torus.orbit.system, torus.eccentricity, anomaly or 0.0, time, state, control, distance, delta_v)


def not_converged(row: Mapping[str, Any]) -> str:
    return f"case {row['case']} has no trajectory, as it is {row['status']}" + (
        row["message"] and f": {row['message']}"
    )
