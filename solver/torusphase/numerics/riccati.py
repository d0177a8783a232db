"""Riccati's recursion for a quadratic program in stages, whose last state is priced by a multiplier nu.

A stage has z = (x, u), the cost g . z + z . H z / 2, and leads to the state A z + c. The value of the stages that are
left is y . P y / 2, with y = (x, nu, 1), and the best control is K y.
"""

from __future__ import annotations

from torusphase.numerics.arrays import Array
from torusphase.numerics.banded import band_row, cholesky, substitute
from torusphase.numerics.compilation import kernel, reads, writes
from torusphase.numerics.pointers import add_scaled, after, copy, dot, fill, pointer, stack

STATES, CONTROLS, TARGETS = 9, 3, 6
"""The multiplier prices the leading TARGETS components of the last state."""
STAGE, VALUE = STATES + CONTROLS, STATES + TARGETS + 1
_BOTH = VALUE + CONTROLS
"""The length of w = (y, u)."""
_SQUARE, _CARRIED, _VALUES, _GAINS = _BOTH**2, VALUE * _BOTH, VALUE**2, CONTROLS * VALUE
_BAND = CONTROLS * (CONTROLS + 1)


@kernel("the backward Riccati sweep", reads(3), reads(2), reads(3), reads(2), writes(3), writes(3))
def sweep_back(
    hessians: Array, gradients: Array, transitions: Array, defects: Array, values: Array, gains: Array
) -> bool:
    """Fill values[:-1] from values[-1], and gains[stage, y, u]. Returns False if a control has no minimum."""
    step, carried, square, pivot = stack(_CARRIED), stack(_CARRIED), stack(_SQUARE), stack(_BAND)
    for k in range(len(defects) - 1, -1, -1):
        fill(step, _CARRIED, 0.0)  # from w to the next y
        fill(carried, _CARRIED, 0.0)
        fill(square, _SQUARE, 0.0)
        for i in range(STAGE):
            row = i if i < STATES else i + VALUE - STATES
            for j in range(STATES):
                step[j * _BOTH + row], square[row * _BOTH + j] = transitions[k, j, i], hessians[k, i, j]
            for j in range(CONTROLS):
                square[row * _BOTH + VALUE + j] = hessians[k, i, STATES + j]
            square[row * _BOTH + VALUE - 1] = square[(VALUE - 1) * _BOTH + row] = gradients[k, i]
        for i in range(VALUE):
            step[i * _BOTH + (VALUE - 1 if i < STATES else i)] = defects[k, i] if i < STATES else 1.0
            for j in range(VALUE):
                add_scaled(after(step, i * _BOTH), values[k + 1, i, j], _BOTH, after(carried, j * _BOTH))
        for i in range(VALUE):
            for j in range(_BOTH):
                if step[i * _BOTH + j] != 0.0:
                    add_scaled(after(carried, i * _BOTH), step[i * _BOTH + j], _BOTH, after(square, j * _BOTH))

        for i in range(CONTROLS):
            copy(after(square, (VALUE + i) * _BOTH + VALUE), i + 1, band_row(pivot, CONTROLS, i))
        if not cholesky(pivot, CONTROLS, 0, CONTROLS):
            return False
        for i in range(VALUE):
            gain = after(pointer(gains), k * _GAINS + i * CONTROLS)
            for j in range(CONTROLS):
                gain[j] = -square[i * _BOTH + VALUE + j]
            substitute(pivot, CONTROLS, 0, CONTROLS, gain)
            for j in range(i + 1):
                value = square[i * _BOTH + j] + dot(gain, after(square, j * _BOTH + VALUE), CONTROLS)
                values[k, i, j] = values[k, j, i] = value
    return True


@kernel("the forward Riccati sweep", reads(3), reads(2), reads(3), reads(3), writes(1), writes(2), writes(2))
def sweep_forward(
    transitions: Array, defects: Array, values: Array, gains: Array, y: Array, stages: Array, costates: Array
) -> None:
    """Carry y from the first stage to the end. Fill in each stage's z, and the costate of the next state."""
    for k in range(len(defects)):
        z = after(pointer(stages), k * STAGE)
        copy(pointer(y), STATES, z)
        fill(after(z, STATES), CONTROLS, 0.0)
        for i in range(VALUE):
            add_scaled(after(pointer(gains), k * _GAINS + i * CONTROLS), y[i], CONTROLS, after(z, STATES))
        for i in range(STATES):
            y[i] = defects[k, i] + dot(after(pointer(transitions), (k * STATES + i) * STAGE), z, STAGE)
        for i in range(STATES):
            costates[k, i] = dot(after(pointer(values), (k + 1) * _VALUES + i * VALUE), pointer(y), VALUE)
