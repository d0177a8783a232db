"""The price of straying from the torus, added to a phase-space density: weight d^2 + penalty max(0, d - corridor)^2.

The foot of the distance d is searched for from the interval's notes, so it follows the path through a descent.
"""

from __future__ import annotations

import math

from torusphase.numerics.compilation import routine
from torusphase.numerics.descent import DENSITY, DERIVATIVES, NOTES, PACE, ROWS, call_density
from torusphase.numerics.pointers import Pointer, after, block_at, layout, stack
from torusphase.tori.footing import BEND, FOOTING, SLOPE, square_distance

STRAYING = layout(addresses="density data ground", reals="weight penalty corridor pace")
"""`density` and `data` are those of the thrust's cost, which must leave the last three residuals at zero."""


@routine("the cost of straying from the torus", DENSITY)
def straying_density(t: float, jet: Pointer, derivatives: int, data: int, out: Pointer) -> None:
    cost, square = block_at(data, STRAYING), stack(FOOTING)
    call_density(cost.density, (t, jet, derivatives, cost.data, out))
    square_distance(cost.ground, jet, after(jet, NOTES), square)
    distance = math.sqrt(square[0]) + 1e-100
    inner, outer = math.sqrt(2.0 * cost.weight), math.sqrt(2.0 * cost.penalty) if distance > cost.corridor else 0.0
    out[3], out[4] = inner * distance, outer * max(0.0, distance - cost.corridor)
    out[PACE] = max(out[PACE], cost.pace)
    if derivatives == 0:
        return
    jacobian, tension = after(out, DERIVATIVES), (inner * out[3] + outer * out[4]) / distance
    for i in range(3):
        normal = square[SLOPE + i] / (2.0 * distance)
        jacobian[27 + i], jacobian[36 + i] = inner * normal, outer * normal
        for j in range(3):
            across = square[BEND + 4 * i + j] - normal * square[SLOPE + j] / distance
            jacobian[9 * (ROWS + i) + j] += 0.5 * tension * across
