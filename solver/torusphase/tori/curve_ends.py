"""Both ends of each arc of an invariant curve, and the curve's Jacobi constant, with their gradients.

The curve is a sum over the basis 1, cos, sin, cos 2, sin 2, ..., each scaled to a unit mean square. Its unknowns z are
the free ones of the coefficients [basis function, component], then the period and the rotation.
"""

from __future__ import annotations

import math

from torusphase.models.model import ACCELERATION, FORCES, forces
from torusphase.numerics.arrays import Array
from torusphase.numerics.compilation import INTEGER, REAL, inner, kernel, reads, writes
from torusphase.numerics.pointers import Pointer, add_scaled, after, pointer, stack


@inner
def _place(z: Pointer, width: int, free: Pointer, count: int, phase: float, share: float, end: Pointer) -> None:
    """Add up the curve at its `phase` plus a share of the rotation, into six rows of a value and its gradient."""
    angle, unknown = phase + share * z[width - 2], 0
    turn_cos, turn_sin, cos, sin = math.cos(angle), math.sin(angle), math.sqrt(2.0), 0.0
    for function in range(count):
        wave = (function + 1) // 2
        if function % 2:
            cos, sin = cos * turn_cos - sin * turn_sin, sin * turn_cos + cos * turn_sin
        value, slope = (1.0, 0.0) if function == 0 else (cos, -wave * sin) if function % 2 else (sin, wave * cos)
        for i in range(6):
            if free[6 * function + i]:
                end[i * width] += value * z[unknown]
                end[i * width + 1 + unknown] = value
                end[i * width + width - 1] += share * slope * z[unknown]
                unknown += 1


@inner
def _add_jacobi(model: int, mu: float, end: Pointer, width: int, weight: float, row: Pointer) -> None:
    """C = x^2 + y^2 + 2 (1 - mu) / r1 + 2 mu / r2 - v^2, whose gradient is twice the force and -2 v."""
    q, force = stack(3), stack(FORCES)
    q[0], q[1], q[2] = end[0], end[width], end[2 * width]
    forces(model, 0.0, q, q, 0, force)
    across = q[1] ** 2 + q[2] ** 2
    pull = (1.0 - mu) / math.sqrt((q[0] + mu) ** 2 + across) + mu / math.sqrt((q[0] - 1.0 + mu) ** 2 + across)
    row[0] += weight * (q[0] ** 2 + q[1] ** 2 + 2.0 * pull)
    for i in range(3):
        position, velocity = after(end, i * width), after(end, (3 + i) * width)
        row[0] -= weight * velocity[0] ** 2
        add_scaled(after(position, 1), 2.0 * weight * force[ACCELERATION + i], width - 1, after(row, 1))
        add_scaled(after(velocity, 1), -2.0 * weight * velocity[0], width - 1, after(row, 1))


@kernel("the invariant curve", INTEGER, REAL, reads(1), reads(2), writes(4), writes(1))
def add_ends(model: int, mu: float, z: Array, free: Array, ends: Array, jacobi: Array) -> None:
    """Fill the zeros of ends[first or last, arc], and add the mean Jacobi constant of the first, as `Ends` takes them.

    Arc j runs from the phase 2 pi j / len(free), less half the rotation, to the same plus half.
    """
    _, arcs, _, width = ends.shape
    for index in range(2 * arcs):
        end, phase = after(pointer(ends), index * 6 * width), math.tau * (index % arcs) / len(free)
        _place(pointer(z), width, pointer(free), len(free), phase, index // arcs - 0.5, end)
        if index < arcs:
            _add_jacobi(model, mu, end, width, 1.0 / arcs, pointer(jacobi))
