"""Computing tori."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import torusphase as tp
from torusphase_worker.kernels import load_kernels
from torusphase_worker.physical import Scales
from torusphase_worker.records import PackedTorus, ShippedTorus, TorusRecord, Values, along_angle
from torusphase_worker.tasks.faults import explain
from torusphase_worker.tasks.shipping import unpack_torus
from torusphase_worker.tasks.supervision import checkpoint
from torusphase_worker.work_items import OrbitRequest, TorusRequest

# A torus takes seconds, or minutes with three angles. One that takes this long has hung.
_MOST_SECONDS = 1800.0
_MOST_SECONDS_WITH_THREE_ANGLES = 4 * 3600.0


def compute_tori(requests: Sequence[TorusRequest], like: ShippedTorus | None) -> list[TorusRecord]:
    """Compute each torus, with the choice of second frequency that `like` has. One that fails spoils no other."""
    load_kernels()
    records = []
    for place, request in enumerate(requests):
        checkpoint(place, _MOST_SECONDS_WITH_THREE_ANGLES if request.surrounds and request.is_forced else _MOST_SECONDS)
        records.append(_record(request, like))
    return records


def _record(request: TorusRequest, like: ShippedTorus | None) -> TorusRecord:
    values: Values = {}
    try:
        orbit = _orbit(request.orbit)
        values = _facts(orbit)
        if orbit.collision is not None:
            return TorusRecord(request.number, tp.Status.COLLISION, orbit.collision, values)
        torus = _torus(orbit, request, like)
        if request.origin is not None:
            torus = torus.with_origin(request.origin)
        values = {
            **values,
            "frequencies": along_angle(torus.frequencies),
            "amplitude": float(torus.amplitude),
            "invariance_error": float(torus.invariance_error),
        }
        if torus.collision is not None:
            return TorusRecord(request.number, tp.Status.COLLISION, torus.collision, values)
        return TorusRecord(request.number, tp.Status.CONVERGED, "", values, PackedTorus.pack(torus.to_arrays()))
    except Exception as error:
        keys = {"state": "orbit.row", "period": "orbit.row"} if request.orbit.is_listed else {"state": "orbit.state"}
        return TorusRecord(request.number, *explain(error, "computing the torus", tp.Status.NO_TORUS, **keys), values)


def _facts(orbit: tp.PeriodicOrbit) -> Values:
    others = (f"match = {match}: jacobi {c:.8g}, period {period:.8g}" for match, c, period in orbit.other_matches)
    facts = {name: float(getattr(orbit, name)) for name in ("jacobi", "period", "stability_index", "correction")}
    if scales := Scales.of(orbit.system):
        facts["period_days"] = float(scales.days(orbit.period, 0.0, 0.0))
    return {**facts, "other_matches": "; ".join(others)}


def _torus(orbit: tp.PeriodicOrbit, request: TorusRequest, like: ShippedTorus | None) -> tp.Torus:
    unforced: tp.PeriodicOrbit | tp.Torus = orbit
    if request.surrounds:
        about = _kept_about if request.is_forced else _about
        outcome = about(replace(request, number=0, eccentricity=None, origin=None, sun=False), like)
        if isinstance(outcome, tp.NoTorusError):
            raise outcome
        unforced = outcome
    if request.eccentricity is not None:
        return tp.elliptic(unforced, request.eccentricity)
    if request.sun:
        return tp.bicircular(unforced)
    return unforced if isinstance(unforced, tp.Torus) else tp.Torus.from_orbit(orbit)


def _about(request: TorusRequest, like: ShippedTorus | None) -> tp.Torus | tp.NoTorusError:
    """The circular problem's torus, or why there is none."""
    orbit, neighbour = _orbit(request.orbit), None if like is None else unpack_torus(like)
    try:
        return tp.quasi_periodic(
            orbit, omega1=request.omega1, amplitude=request.amplitude, like=neighbour, mode=request.mode
        )
    except tp.NoTorusError as error:
        return tp.NoTorusError(error.key, error.reason)  # Without the frames, which hold the continuation's arrays.


_kept_about = functools.lru_cache(maxsize=1)(_about)
"""So that a sweep of eccentricities computes it once."""


@functools.lru_cache(maxsize=4)
def _orbit(request: OrbitRequest) -> tp.PeriodicOrbit:
    """The same object each time, because the solver keeps its continuation in eccentricity with the orbit."""
    if request.state is not None:
        assert request.period is not None
        return tp.periodic_orbit(request.system, request.state, request.period)
    member: dict[str, Any] = {key: getattr(request, key) for key in ("jacobi", "period", "frequency", "match")}
    if request.family == "dro":
        return tp.dro(request.system, **member)
    assert request.point is not None
    if request.family == "halo":
        assert request.branch is not None
        return tp.halo(request.system, request.point, request.branch, **member)
    return (tp.vertical if request.family == "vertical" else tp.lyapunov)(request.system, request.point, **member)
