"""What runs on a worker. Each task is a pure function of its arguments, and touches no store."""

# Annotations that name the solver's classes would import numba into the process that only hands tasks out.
from __future__ import annotations

import functools

import numpy as np

import torusphase as tp
from torusphase_worker.dimensions import SWEEPABLE
from torusphase_worker.kernels import load_kernels
from torusphase_worker.records import CaseRecord, PackedTorus, TorusRecord, Values
from torusphase_worker.work_items import Batch, Case, OrbitRequest, TorusRequest

_METRICS = ("cost", "delta_v", "torus_error", "max_distance", "coast_time", "burns", "residual", "seconds")
_HISTORIES = ("time", "state", "control", "distance", "angles")

# The solver names the argument at fault; the user knows it by its key in the spec.
_SPEC_KEYS = SWEEPABLE | {"point": "orbit.point", "state": "transfer.origin", "origin": "transfer.origin"}


def compute_torus(request: TorusRequest, like: tuple[PackedTorus, tp.System] | None) -> TorusRecord:
    """Compute one torus, with the choice of second frequency that `like` has."""
    load_kernels()
    values: Values = {}
    try:
        orbit = _orbit(request.orbit)
        others = (f"match = {match}: jacobi {c:.8g}, period {period:.8g}" for match, c, period in orbit.other_matches)
        values = {"jacobi": float(orbit.jacobi), "period": float(orbit.period), "other_matches": "; ".join(others)}
        torus = tp.quasi_periodic(
            orbit, omega1=request.omega1, amplitude=request.amplitude, like=_unpacked(*like) if like else None
        )
        if request.origin is not None:
            torus = torus.with_origin(request.origin)
        values = {
            **values,
            "frequencies": torus.frequencies.tolist(),
            "amplitude": float(torus.amplitude),
            "invariance_error": float(torus.invariance_error),
        }
        return TorusRecord(request.number, tp.Status.CONVERGED, "", values, PackedTorus.pack(torus.to_arrays()))
    except (tp.NoTorusError, tp.InputError) as error:
        return TorusRecord(request.number, tp.Status.NO_TORUS, _refusal(error), values)
    except Exception as error:
        return TorusRecord(request.number, tp.Status.CRASHED, _crash("computing the torus", error), values)


def solve_batch(batch: Batch, packed: PackedTorus, system: tp.System) -> list[CaseRecord]:
    """Solve a chain, each case from the last one of its method that converged."""
    load_kernels()
    torus = _unpacked(packed, system)
    latest: dict[str, tuple[Case, tp.Transfer]] = {}
    records = []
    for case in batch.cases:
        try:
            transfer = _rephase(torus, case, batch, latest)
            records.append(_record(case, transfer, system, batch.trajectories))
        except tp.InputError as error:
            records.append(CaseRecord(case.number, tp.Status.NOT_CONVERGED, _refusal(error)))
        except Exception as error:
            records.append(CaseRecord(case.number, tp.Status.CRASHED, _crash("solving this case", error)))
        else:
            if transfer.converged:
                latest[case.method] = case, transfer
    return records


def _rephase(torus: tp.Torus, case: Case, batch: Batch, latest: dict[str, tuple[Case, tp.Transfer]]) -> tp.Transfer:
    point = case.point
    _, guess = latest.get(case.method, (None, None))
    followed, reference = latest.get("torus-energy", (None, None))
    has_reference = case.method == "tracking" and followed is not None and followed.point == point
    return tp.rephase(
        torus,
        start=point.start,
        shift=point.shift,
        target=point.target,
        duration=point.duration,
        max_accel=point.max_accel,
        method=case.method,
        winding=batch.winding,
        epsilon=point.epsilon,
        law=batch.law,
        guess=guess,
        reference=reference if has_reference else None,
        timeout=batch.case_timeout,
    )


def _record(case: Case, transfer: tp.Transfer, system: tp.System, keep_trajectory: bool) -> CaseRecord:
    metrics = {name: float(getattr(transfer, name)) for name in _METRICS}
    if system.length_km is not None and system.time_s is not None:
        metrics["delta_v_mps"] = metrics["delta_v"] * 1000 * system.length_km / system.time_s
        metrics["max_distance_km"] = metrics["max_distance"] * system.length_km
    values = {**metrics, "final_angles": transfer.final_angles.tolist(), "shift": transfer.shift.tolist()}
    trajectory = {}
    if keep_trajectory and transfer.trajectory is not None:
        trajectory = {name: np.asarray(getattr(transfer.trajectory, name), np.float64) for name in _HISTORIES}
    return CaseRecord(case.number, transfer.status, transfer.message, values, trajectory)


@functools.lru_cache(maxsize=4)
def _orbit(request: OrbitRequest) -> tp.PeriodicOrbit:
    return tp.halo(
        request.system,
        request.point,
        request.branch,
        jacobi=request.jacobi,
        period=request.period,
        frequency=request.frequency,
        match=request.match,
    )


@functools.lru_cache(maxsize=4)
def _unpacked(packed: PackedTorus, system: tp.System) -> tp.Torus:
    return tp.Torus.from_arrays(packed.unpack(), system)


def _refusal(error: tp.InputError | tp.NoTorusError) -> str:
    return f"{_SPEC_KEYS.get(error.key, error.key)}: {error.reason}"


def _crash(doing: str, error: Exception) -> str:
    return f"{doing} raised {error!r:.500}; this is a fault in torusphase, so please report it with the spec"
