"""From a caller's arguments to a checked problem."""

from __future__ import annotations

import math
import numbers
from collections.abc import Sequence

import numpy as np

from torusphase.errors import InputError, choice, finite, finite_tuple, only_one, positive
from torusphase.methods.problem import Problem, nearest_winding
from torusphase.methods.registry import MAX_PERIODS, heeds
from torusphase.numerics.arrays import Array
from torusphase.orbits.orbit import PeriodicOrbit
from torusphase.tori.torus import Torus, wrapped

Angles = Sequence[float] | Array | float
Arrival = Sequence[float | str] | Array | float | str

_BOUNDLESS = 1e6
"""A corridor this wide is no corridor."""


def checked_torus(torus: object) -> Torus:
    if isinstance(torus, PeriodicOrbit):
        return Torus.from_orbit(torus)
    if not isinstance(torus, Torus):
        raise InputError("torus", f"must be a Torus, such as quasi_periodic() returns, or an orbit, not {torus!r}")
    return torus


def checked_duration(key: str, duration: object, torus: Torus) -> float:
    value, longest = positive(key, duration), MAX_PERIODS * torus.period
    if value > longest:
        raise InputError(key, f"must be at most {MAX_PERIODS} periods of the orbit, {longest:.6g}, not {value:g}")
    return value


def forcing_phases(key: str, anomaly: object, torus: Torus) -> tuple[float, ...]:
    if not torus.model.forcing_frequencies:
        if anomaly is not None:
            raise InputError(key, "has no meaning in the circular problem; leave it out")
        return ()
    return (0.0 if anomaly is None else finite(key, anomaly),)


def _per_angle(values: object, torus: Torus) -> object:
    """One angle needs no sequence around it."""
    return [values] if torus.controllable == 1 and isinstance(values, numbers.Real | str) else values


def _arrival(key: str, values: object, torus: Torus) -> tuple[Array, tuple[int, ...]]:
    """Return a shift or a target with zeros for its free angles, and which those are."""
    values, free = _per_angle(values, torus), tuple[int, ...]()
    if isinstance(values, Sequence) and not isinstance(values, str | bytes):
        free = tuple(k for k, value in enumerate(values) if isinstance(value, str) and value.strip().lower() == "free")
        values = [0.0 if k in free else value for k, value in enumerate(values)] if free else values
    try:
        return np.array(finite_tuple(key, values, torus.controllable)), free
    except InputError as error:
        raise InputError(key, f'{error.reason}; give a number or "free" for each controllable angle') from None


def posed(
    torus: Torus,
    method: str,
    *,
    start: Angles | None,
    start_anomaly: float | None,
    shift: Arrival | None,
    target: Arrival | None,
    duration: float,
    max_accel: float,
    winding: str,
    epsilon: float,
    law: str,
    weight: float,
    corridor: float | None,
) -> Problem:
    """Return the problem that the arguments of `rephase` describe, or raise InputError."""
    if not 0 <= finite("epsilon", epsilon) < 1:
        raise InputError("epsilon", f"must be at least 0 and below 1, not {epsilon!r}")
    if finite("weight", weight) < 0:
        raise InputError("weight", f"must be at least 0, not {weight!r}")
    widest = math.inf if corridor is None else positive("corridor", corridor)
    duration, count = checked_duration("duration", duration, torus), torus.controllable
    own = (0.0,) * count if start is None else finite_tuple("start", _per_angle(start, torus), count)
    departure = wrapped(own + forcing_phases("start_anomaly", start_anomaly, torus))
    key, value = only_one(shift=shift, target=target)
    lead, free = _arrival(key, value, torus)
    if key == "target":
        lead -= (departure + torus.frequencies * duration)[:count]
    lead[list(free)] = 0.0
    return Problem(
        torus=torus,
        start=departure,
        shift=nearest_winding(lead),
        duration=duration,
        max_accel=positive("max_accel", max_accel),
        winding=choice("winding", winding, ("best", "nearest")),
        epsilon=float(epsilon),
        law=choice("law", law, ("optimal", "paper")),
        weight=float(weight) if heeds(method, "weight") else 0.0,
        corridor=widest if heeds(method, "corridor") and widest < _BOUNDLESS else math.inf,
        free=free,
    )
