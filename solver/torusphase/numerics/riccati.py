"""Riccati's recursion for a quadratic program in stages, whose last state is priced by a multiplier nu.

A stage has z = (x, u), the cost g . z + z . H z / 2, and leads to the state A z + c. Everything is a row that acts on
w = (x, u, nu, 1, 0), which fills whole lanes. The rows of a *value* give the derivatives in x and in nu of the least
cost of the stages that are left. The rows of a *gain* give the best control. Both ignore u.
"""

from __future__ import annotations

from torusphase.numerics.arrays import Array
from torusphase.numerics.compilation import inner, kernel, reads, writes
from torusphase.numerics.lanes import LANES, load, spread, store, total
from torusphase.numerics.pointers import Pointer, after, copy, pointer, stack

STATES, CONTROLS, TARGETS = 9, 3, 6
"""The multiplier prices the leading TARGETS components of the last state."""
STAGE, VALUE = STATES + CONTROLS, STATES + TARGETS
UNIT, ROW = STAGE + TARGETS, 5 * LANES
"""Where w is 1, and its length."""
_STATE_ROWS, _CONTROL_ROWS, _VALUE_ROWS = STATES * ROW, CONTROLS * ROW, VALUE * ROW
_STAGE_ROWS = STAGE * ROW


@inner
def _combine(start: Pointer, factors: Pointer, stride: int, rows: Pointer, count: int, out: Pointer) -> None:
    """out = start + the sum of factors[k * stride] rows[k]."""
    a, b, c = load(start, 0), load(start, LANES), load(start, 2 * LANES)
    d, e = load(start, 3 * LANES), load(start, 4 * LANES)
    for k in range(count):
        factor, row = factors[k * stride], after(rows, k * ROW)
        a, b, c = a + factor * load(row, 0), b + factor * load(row, LANES), c + factor * load(row, 2 * LANES)
        d, e = d + factor * load(row, 3 * LANES), e + factor * load(row, 4 * LANES)
    store(out, 0, a)
    store(out, LANES, b)
    store(out, 2 * LANES, c)
    store(out, 3 * LANES, d)
    store(out, 4 * LANES, e)


@inner
def _set_row(of_stage: Pointer, constant: float, row: Pointer) -> None:
    """row . w = of_stage . z + constant."""
    for k in range(0, ROW, LANES):
        store(row, k, load(of_stage, k) if k < STAGE else spread(0.0))
    row[UNIT] = constant


@inner
def _solve_for_controls(rows: Pointer, gain: Pointer) -> bool:
    """Find the u at which three rows vanish, by Gauss and Jordan. Returns False if that is not a minimum."""
    for k in range(0, _CONTROL_ROWS, LANES):
        store(gain, k, -load(rows, k))
    for j in range(CONTROLS):
        own = after(gain, j * ROW)
        pivot = -own[STATES + j]
        if not pivot > 0.0:
            return False
        for i in range(CONTROLS):
            other = after(gain, i * ROW)
            factor = other[STATES + j] / pivot
            for k in range(0, ROW if i != j else 0, LANES):
                store(other, k, load(other, k) + factor * load(own, k))
        for k in range(0, ROW, LANES):
            store(own, k, load(own, k) / pivot)
    return True


@kernel("the backward Riccati sweep", reads(3), reads(2), reads(3), reads(2), writes(3), writes(3))
def sweep_back(
    hessians: Array, gradients: Array, transitions: Array, defects: Array, values: Array, gains: Array
) -> bool:
    """Fill values[:-1] from values[-1], and the gains. Returns False if a control has no minimum."""
    step, carried, square = stack(_STATE_ROWS), stack(_VALUE_ROWS), stack(_STAGE_ROWS)
    controls = after(square, _STATE_ROWS)
    for k in range(len(defects) - 1, -1, -1):
        transition, gain = after(pointer(transitions), k * STATES * STAGE), after(pointer(gains), k * _CONTROL_ROWS)
        value, later = after(pointer(values), k * _VALUE_ROWS), after(pointer(values), (k + 1) * _VALUE_ROWS)
        for i in range(STATES):
            _set_row(after(transition, i * STAGE), defects[k, i], after(step, i * ROW))
        for i in range(VALUE):  # the later value, in terms of this stage's w
            for j in range(0, ROW, LANES):
                store(carried, i * ROW + j, spread(0.0) if j < STAGE else load(later, i * ROW + j))
        for i in range(VALUE):
            _combine(after(carried, i * ROW), after(later, i * ROW), 1, step, STATES, after(carried, i * ROW))
        for i in range(STAGE):
            _set_row(after(pointer(hessians), (k * STAGE + i) * STAGE), gradients[k, i], after(square, i * ROW))
        for i in range(STAGE):
            _combine(after(square, i * ROW), after(transition, i), STAGE, carried, STATES, after(square, i * ROW))
        if not _solve_for_controls(controls, gain):
            return False
        for i in range(VALUE):
            row = after(square if i < STATES else carried, i * ROW)
            _combine(row, after(row, STATES), 1, gain, CONTROLS, after(value, i * ROW))
        for i in range(STATES):  # an unstable motion would magnify any asymmetry
            for j in range(i):
                value[j * ROW + i] = value[i * ROW + j]
            for j in range(TARGETS):
                value[(STATES + j) * ROW + i] = value[i * ROW + STAGE + j]
    return True


@inner
def _product(row: Pointer, w: Pointer, length: int) -> float:
    sums = spread(0.0)
    for k in range(0, length, LANES):
        sums += load(row, k) * load(w, k)
    return float(total(sums))


@kernel("the forward Riccati sweep", reads(3), reads(2), reads(3), reads(3), writes(1), writes(2), writes(2))
def sweep_forward(
    transitions: Array, defects: Array, values: Array, gains: Array, w: Array, stages: Array, costates: Array
) -> None:
    """Carry w, with u = 0, from the first stage to the end. Fill in each stage's z, and the next state's costate."""
    for k in range(len(defects)):
        z = after(pointer(stages), k * STAGE)
        copy(pointer(w), STATES, z)
        for i in range(CONTROLS):
            z[STATES + i] = _product(after(pointer(gains), k * _CONTROL_ROWS + i * ROW), pointer(w), ROW)
        for i in range(STATES):
            w[i] = defects[k, i] + _product(after(pointer(transitions), (k * STATES + i) * STAGE), z, STAGE)
        for i in range(STATES):
            costates[k, i] = _product(after(pointer(values), (k + 1) * _VALUE_ROWS + i * ROW), pointer(w), ROW)
