"""A *foot* of a point: a local minimum of its distance to a torus, found by Newton's method."""

from __future__ import annotations

import math

from torusphase.numerics.compilation import INTEGER, POINTER, REAL, routine
from torusphase.numerics.jets import JET, jets_at
from torusphase.numerics.pointers import Pointer, after, caller

LONGEST_STEP = 0.3
"""In radians."""
LEAST, DESCENT_ROOM = 3 * JET, 3 * JET + 1
"""Where a descent leaves the distance, and the room that it needs."""
_DESCENT = (INTEGER, POINTER, POINTER, REAL, INTEGER, POINTER)
call_descent = caller(_DESCENT)


@routine("the descent to a foot", _DESCENT)
def descend_to_foot(series: int, point: Pointer, theta: Pointer, smallest: float, angles: int, jets: Pointer) -> None:
    """Move the first one or two angles of theta to a local minimum of the distance from `point`.

    That leaves the jets of the offset from the point as they were before the last small step, then the distance.
    """
    least, a, b = math.inf, 0.0, 0.0
    for _ in range(60):
        jets_at(series, theta, angles, True, jets)
        square, ga, gb, haa, hab, hbb = 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
        for c in range(3):
            f = after(jets, c * JET)
            f[0] -= point[c]
            square += f[0] * f[0]
            ga += f[0] * f[1]
            gb += f[0] * f[2]
            haa += f[1] * f[1] + f[0] * f[3]
            hab += f[1] * f[2] + f[0] * f[4]
            hbb += f[2] * f[2] + f[0] * f[5]
        if square > least:  # the last step overshot: take back half of it
            a, b = 0.5 * a, 0.5 * b
            theta[0], theta[1] = theta[0] - a, theta[1] - b
            continue
        least = square
        if angles == 1:
            gb, hab, hbb = 0.0, 0.0, abs(haa)
        lowest = 0.5 * (haa + hbb) - math.sqrt(0.25 * (haa - hbb) ** 2 + hab * hab)
        lift = max(0.0, -2.0 * lowest) + 1e-13 * abs(haa + hbb)  # makes the Hessian positive definite
        determinant = (haa + lift) * (hbb + lift) - hab * hab
        a, b = (hab * gb - (hbb + lift) * ga) / determinant, (hab * ga - (haa + lift) * gb) / determinant
        length = math.sqrt(a * a + b * b)
        if not length < math.inf:
            break
        if length > LONGEST_STEP:
            a, b = a * LONGEST_STEP / length, b * LONGEST_STEP / length
        theta[0], theta[1] = theta[0] + a, theta[1] + b
        if length < smallest and lowest > 0.0:
            square = 0.0
            for c in range(3):
                f = after(jets, c * JET)
                square += (f[0] + a * (f[1] + 0.5 * a * f[3] + b * f[4]) + b * (f[2] + 0.5 * b * f[5])) ** 2
            if square > 0.25 * least or length < 1e-3 * smallest:  # else the point is on the surface: close in further
                least = square
                break
    jets[LEAST] = math.sqrt(least)
