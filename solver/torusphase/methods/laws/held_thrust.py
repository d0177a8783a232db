"""Flyable motion under a thrust that is held constant in the rotating frame, one interval at a time.

The flow's vector is (q, v, delay, stretch, width, u). The true time is t + delay, and runs 1 + stretch times as fast as
t, so that the ends of a burn can move while its mesh stands still. The width is a constant that is only carried along.
"""

from __future__ import annotations

import math
from typing import Any

from torusphase.methods.laws.outputs import CONTROL, RUNNING_COST, STATE
from torusphase.models.model import (
    ACCELERATION,
    CURVATURE,
    FORCES,
    GAIN,
    GRADIENT,
    coasting_jacobian,
    coasting_rates,
    forces,
)
from torusphase.numerics.arrays import Array
from torusphase.numerics.compilation import INTEGER, inner, kernel, reads, routine, writes
from torusphase.numerics.flow import FIELD, JACOBIAN, NO_GUARD, OUTPUTS
from torusphase.numerics.pointers import Pointer, add_scaled, after, block_at, copy, dot, fill, layout, pointer, stack

HELD_THRUST = layout(addresses="model", integers="timed")
"""`timed` asks for the derivatives in the delay, which only a forced model has."""
DELAY, STRETCH, WIDTH, THRUST, SIZE = 6, 7, 8, 9, 12
_COLUMNS, _SQUARE = SIZE + 1, SIZE * SIZE
_INSTANT = 1e-4
"""For central differences in time."""


@inner
def _push(force: Pointer, y: Pointer, i: int) -> float:
    value: float = force[ACCELERATION + i] + force[GAIN] * y[THRUST + i]
    return value


@routine("the motion under a held thrust", FIELD)
def held_field(t: float, y: Pointer, sigma: float, mode: int, detail: int, data: int, out: Pointer) -> None:
    law, force, rate, more = block_at(data, HELD_THRUST), stack(FORCES), 1.0 + y[STRETCH], after(out, _COLUMNS)
    forces(law.model, t + y[DELAY], y, y, 1 if detail == JACOBIAN else 0, force)
    fill(out, SIZE, 0.0)
    coasting_rates(y, force, out)
    add_scaled(after(y, THRUST), force[GAIN], 3, after(out, 3))
    out[DELAY], out[SIZE] = y[STRETCH], NO_GUARD
    if detail == OUTPUTS:
        copy(y, 6, after(more, STATE))
        copy(after(y, THRUST), 3, after(more, CONTROL))
        more[RUNNING_COST] = math.sqrt(dot(after(y, THRUST), after(y, THRUST), 3))
    elif detail == JACOBIAN:
        fill(more, SIZE * _COLUMNS, 0.0)
        coasting_jacobian(force, _COLUMNS, more)
        for i in range(3):
            more[(3 + i) * _COLUMNS + THRUST + i] = force[GAIN]
        for side in range(-1, 2 if law.timed else -1, 2):
            forces(law.model, t + y[DELAY] + side * _INSTANT, y, y, 0, force)
            for i in range(3):
                more[(3 + i) * _COLUMNS + DELAY] += side * _push(force, y, i) / (2.0 * _INSTANT)
        for i in range(6 * _COLUMNS):
            more[i] *= rate
        for i in range(6):
            more[i * _COLUMNS + STRETCH] = out[i]
        more[DELAY * _COLUMNS + STRETCH] = 1.0
    for i in range(6):
        out[i] *= rate


@inner
def _add_pair(matrix: Pointer, i: int, j: int, value: float) -> None:
    matrix[i * SIZE + j] += value
    matrix[j * SIZE + i] += value


@inner
def _bend(law: Any, t: float, y: Pointer, costate: Pointer, out: Pointer) -> None:
    """out = the Hessian in y of costate . y'."""
    force, rate, primer = stack(FORCES), 1.0 + y[STRETCH], after(costate, 3)
    fill(out, _SQUARE, 0.0)
    for side in range(-law.timed, law.timed + 1):
        forces(law.model, t + y[DELAY] + side * _INSTANT, y, primer, 2, force)
        with_time, factor = (STRETCH, 1.0) if side == 0 else (DELAY, rate * side / (2.0 * _INSTANT))
        for i in range(3):
            _add_pair(out, with_time, i, factor * dot(after(force, GRADIENT + 3 * i), primer, 3))
            _add_pair(out, with_time, THRUST + i, factor * force[GAIN] * primer[i])
            work = law.timed * primer[i] * _push(force, y, i)
            _add_pair(out, DELAY, STRETCH, side * work / (2.0 * _INSTANT))
            out[DELAY * _COLUMNS] += rate * work * (3 * side * side - 2) / _INSTANT**2
            add_scaled(after(force, CURVATURE + 3 * i), rate if side == 0 else 0.0, 3, after(out, i * SIZE))
    _add_pair(out, STRETCH, 3, costate[0] - 2.0 * primer[1])
    _add_pair(out, STRETCH, 4, costate[1] + 2.0 * primer[0])
    _add_pair(out, STRETCH, 5, costate[2])


@kernel("the curvature under a held thrust", INTEGER, reads(2), reads(2), reads(2), reads(3), reads(2), writes(3))
def held_curvature(
    data: int, spans: Array, starts: Array, ends: Array, transitions: Array, costates: Array, hessians: Array
) -> None:
    """Fill in the Hessian of costate . end in each interval's start, by the trapezoid rule.

    It is the integral of Phi^T bend Phi, where the costate is carried back from the end.
    """
    law, bend, mixed, early = block_at(data, HELD_THRUST), stack(_SQUARE), stack(_SQUARE), stack(SIZE)
    for k in range(len(starts)):
        half, late = 0.5 * (spans[k, 1] - spans[k, 0]), after(pointer(costates), k * costates.shape[1])
        phi, out = after(pointer(transitions), k * _SQUARE), after(pointer(hessians), k * _SQUARE)
        fill(early, SIZE, 0.0)
        for i in range(6):
            add_scaled(after(phi, i * SIZE), late[i], SIZE, early)
        _bend(law, spans[k, 0], after(pointer(starts), k * SIZE), early, out)
        _bend(law, spans[k, 1], after(pointer(ends), k * SIZE), late, bend)
        fill(mixed, _SQUARE, 0.0)
        for entry in range(_SQUARE):
            if bend[entry] != 0.0:
                add_scaled(after(phi, entry % SIZE * SIZE), bend[entry], SIZE, after(mixed, entry // SIZE * SIZE))
        for entry in range(_SQUARE):
            if phi[entry] != 0.0:
                add_scaled(after(mixed, entry // SIZE * SIZE), phi[entry], SIZE, after(out, entry % SIZE * SIZE))
        for entry in range(_SQUARE):
            out[entry] *= half
