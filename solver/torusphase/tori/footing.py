"""The squared distance to a torus with its derivatives, for points that move a little at a time.

The foot of each point is followed from where it was. Another sheet of the torus may have come nearer meanwhile, so the
result is an upper bound, which `Torus.nearest` can renew.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from torusphase.numerics.arrays import Array, dense
from torusphase.numerics.compilation import INTEGER, inner, kernel, reads, writes
from torusphase.numerics.fourier import FourierSeries
from torusphase.numerics.jets import JET, SERIES, load_phases, plane_jet
from torusphase.numerics.pointers import Pointer, add_scaled, after, block_at, dot, fill, pointer, stack
from torusphase.tori.distance import descend_to_foot

_SETTLED = 2e-3
"""In radians."""
_FOCAL = 0.3
"""Near a centre of curvature the Hessian falls without bound. It is held to that at this fraction of the radius."""
SLOPE, BEND, FOOTING = 1, 5, 21
"""Where the gradient and the Hessian start after a squared distance, and the room for all three."""


class Footing(NamedTuple):
    """Derivatives are in the position, and then in the forcing phase."""

    angles: Array
    """[point, 2], of the feet."""
    squares: Array
    gradients: Array
    hessians: Array


def footing(positions: FourierSeries, controllable: int, points: Array, angles: Array) -> Footing:
    """Move the controllable ones of angles[point, 2] to a foot of each point. A lone angle is followed by a dummy."""
    block, feet, rows = positions.block(), np.array(angles, order="C"), np.empty((len(points), FOOTING))
    _follow(block.address, controllable, dense(points), feet, rows)
    return Footing(feet, rows[:, 0], rows[:, SLOPE:BEND], rows[:, BEND:].reshape(-1, 4, 4))


@inner
def square_distance(series: Any, controllable: int, point: Pointer, theta: Pointer, out: Pointer) -> None:
    """Move theta to a foot of the point, and write the squared distance with its derivatives.

    With e = q - gamma, |e|^2 / 2 is expanded in (q, theta2, theta1), and the controllable angles are eliminated.
    """
    f, bend, gradient, hessian = stack(JET), stack(25), after(out, SLOPE), after(out, BEND)
    descend_to_foot(series, point, theta, _SETTLED, controllable)
    load_phases(series, theta)
    fill(bend, 25, 0.0)
    fill(out, FOOTING, 0.0)
    for c in range(3):
        plane_jet(series, c, 0, 1, 2, f)
        e = point[c] - f[0]
        out[0] += e * e
        gradient[c] = 2.0 * e
        gradient[3] -= 2.0 * e * f[2] if controllable == 1 else 0.0
        bend[6 * c], bend[15 + c], bend[20 + c] = 1.0, -f[2], -f[1]
        bend[18] += f[2] * f[2] - e * f[5]
        bend[23] += f[1] * f[2] - e * f[4]
        bend[24] += f[1] * f[1] - e * f[3]
    for angle in range(4, 4 - controllable, -1):
        row = after(bend, 5 * angle)
        pivot = max(row[angle], _FOCAL * dot(row, row, 3), 1e-300)
        for i in range(angle):
            add_scaled(row, -row[i] / pivot, i + 1, after(bend, 5 * i))
    for i in range(5 - controllable):
        for j in range(i + 1):
            hessian[4 * i + j] = hessian[4 * j + i] = 2.0 * bend[5 * i + j]


@kernel("the feet on the torus", INTEGER, INTEGER, reads(2), writes(2), writes(2))
def _follow(address: int, controllable: int, points: Array, angles: Array, rows: Array) -> None:
    for k in range(len(points)):
        point, theta = after(pointer(points), 3 * k), after(pointer(angles), 2 * k)
        square_distance(block_at(address, SERIES), controllable, point, theta, after(pointer(rows), FOOTING * k))
