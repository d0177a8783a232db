"""Computing tori."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import Any

import torusphase as tp
from torusphase_worker.kernels import load_kernels
from torusphase_worker.records import PackedTorus, ShippedTorus, TorusRecord, Values, along_angle
from torusphase_worker.tasks.faults import explain
from torusphase_worker.tasks.shipping import unpack_torus
from torusphase_worker.tasks.supervision import checkpoint
from torusphase_worker.work_items import OrbitRequest, TorusRequest

# A torus takes seconds. One that takes this long has hung.
_MOST_SECONDS = 1800.0


def compute_tori(requests: Sequence[TorusRequest], like: ShippedTorus | None) -> list[TorusRecord]:
    """Compute each torus, with the choice of second frequency that `like` has. One that fails spoils no other."""
    load_kernels()
    records = []
    for place, request in enumerate(requests):
        checkpoint(place, _MOST_SECONDS)
        records.append(_record(request, like))
    return records


def _record(request: TorusRequest, like: ShippedTorus | None) -> TorusRecord:
    values: Values = {}
    try:
        orbit = _orbit(request.orbit)
        others = (f"match = {match}: jacobi {c:.8g}, period {period:.8g}" for match, c, period in orbit.other_matches)
        values = {"jacobi": float(orbit.jacobi), "period": float(orbit.period), "other_matches": "; ".join(others)}
        torus = _torus(orbit, request, like)
        if request.origin is not None:
            torus = torus.with_origin(request.origin)
        values = {
            **values,
            "frequencies": along_angle(torus.frequencies),
            "amplitude": float(torus.amplitude),
            "invariance_error": float(torus.invariance_error),
        }
        return TorusRecord(request.number, tp.Status.CONVERGED, "", values, PackedTorus.pack(torus.to_arrays()))
    except Exception as error:
        return TorusRecord(request.number, *explain(error, "computing the torus", tp.Status.NO_TORUS), values)


def _torus(orbit: tp.PeriodicOrbit, request: TorusRequest, like: ShippedTorus | None) -> tp.Torus:
    if request.eccentricity is not None:
        return tp.elliptic(orbit, request.eccentricity)
    if request.omega1 is None and request.amplitude is None:
        return tp.Torus.from_orbit(orbit)
    neighbour = None if like is None else unpack_torus(like)
    return tp.quasi_periodic(orbit, omega1=request.omega1, amplitude=request.amplitude, like=neighbour)


@functools.lru_cache(maxsize=4)
def _orbit(request: OrbitRequest) -> tp.PeriodicOrbit:
    """The same object each time, because the solver keeps its continuation in eccentricity with the orbit."""
    member: dict[str, Any] = {key: getattr(request, key) for key in ("jacobi", "period", "frequency", "match")}
    if request.family == "vertical":
        return tp.vertical(request.system, request.point, **member)
    assert request.branch is not None
    return tp.halo(request.system, request.point, request.branch, **member)
