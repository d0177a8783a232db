"""From the solver's transfer to the record that is stored."""

from __future__ import annotations

import numpy as np

import torusphase as tp
from torusphase_worker.physical import Scales, propellant_kg
from torusphase_worker.records import CaseRecord, Values, along_angle
from torusphase_worker.tasks.faults import explain
from torusphase_worker.work_items import Case

_METRICS = ("cost", "delta_v", "torus_error", "max_distance", "coast_time", "burns", "residual", "seconds")
_PER_ANGLE = ("final_angles", "shift", "winding")
_HISTORIES = ("time", "state", "control", "distance", "angles")


def case_record(case: Case, outcome: tp.Transfer | Exception, torus: tp.Torus, keep_trajectory: bool) -> CaseRecord:
    if isinstance(outcome, Exception):
        return CaseRecord(case.number, *explain(outcome, "solving this case"))
    metrics, path = {name: float(getattr(outcome, name)) for name in _METRICS}, outcome.trajectory
    if (scales := Scales.of(torus.system)) and path is not None:
        eccentricity, anomaly = torus.eccentricity or 0.0, case.point.start_anomaly or 0.0
        metrics["delta_v_mps"] = scales.delta_v_mps(outcome.delta_v, eccentricity)
        metrics["max_distance_km"] = scales.max_distance_km(
            outcome.max_distance, path.distance, anomaly + path.time, eccentricity
        )
        metrics["coast_time_days"] = scales.coast_days(outcome.coast_time, path, anomaly, eccentricity)
        if case.point.rocket is not None:
            metrics["propellant_kg"] = propellant_kg(metrics["delta_v_mps"], *case.point.rocket)
    angles = len(outcome.final_angles)
    values: Values = {**metrics, **{name: along_angle(getattr(outcome, name), angles) for name in _PER_ANGLE}}
    trajectory = {}
    if keep_trajectory and path is not None:
        trajectory = {name: np.asarray(getattr(path, name), np.float64) for name in _HISTORIES}
    return CaseRecord(case.number, outcome.status, outcome.message, values, trajectory)
