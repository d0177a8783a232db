"""The squared distance to a torus with its derivatives, for points that move a little at a time.

The foot of each point is followed from where it was. Another sheet of the torus may have come nearer meanwhile, so the
result is an upper bound, which `Torus.nearest` can renew.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from torusphase.numerics.arrays import Array, dense
from torusphase.numerics.compilation import INTEGER, POINTER, inner, kernel, reads, routine, writes
from torusphase.numerics.fourier import FourierSeries
from torusphase.numerics.jets import BENDS, JET, LONG_JET, SERIES, SLOPES, jets_at
from torusphase.numerics.pointers import (
    Block,
    Pointer,
    add_scaled,
    after,
    block_at,
    caller,
    dot,
    fill,
    layout,
    pointer,
    stack,
)
from torusphase.tori.foot import call_descent, descend_to_foot

_SETTLED = 2e-3
"""In radians."""
_FOCAL = 0.3
"""Near a centre of curvature the Hessian falls without bound. It is held to that at this fraction of the radius."""
_SIDE, _SQUARE, _JETS = 6, 36, 3 * LONG_JET
FOOT = 3
"""A foot has this many angles: those of the torus's shape, and then dummies."""
SLOPE, BEND, FOOTING = 1, 5, 21
"""Where the gradient and the Hessian start after a squared distance, and the room for all three."""
_GROUND = layout(addresses="measure descend series", integers="controllable")
_MEASURE = (INTEGER, POINTER, POINTER, POINTER)
_call = caller(_MEASURE)


class Footing(NamedTuple):
    """Derivatives are in the position, and then in the forcing phase."""

    angles: Array
    """[point, FOOT], of the feet."""
    squares: Array
    gradients: Array
    hessians: Array


def ground(positions: FourierSeries, controllable: int) -> Block:
    """Return a torus's positions for `square_distance`."""
    series = positions.block(rough=True)
    return Block(_GROUND, measure=_measure, descend=descend_to_foot, series=series, controllable=controllable)


def footing(positions: FourierSeries, controllable: int, points: Array, angles: Array) -> Footing:
    """Move the controllable ones of angles[point, FOOT] to a foot of each point."""
    block, feet, rows = ground(positions, controllable), np.array(angles, order="C"), np.empty((len(points), FOOTING))
    _follow(block.address, dense(points), feet, rows)
    return Footing(feet, rows[:, 0], rows[:, SLOPE:BEND], rows[:, BEND:].reshape(-1, 4, 4))


@inner
def square_distance(address: int, point: Pointer, theta: Pointer, out: Pointer) -> None:
    """Move theta to a foot of the point on a `ground`, and write the squared distance with its derivatives."""
    _call(block_at(address, _GROUND).measure, (address, point, theta, out))


@routine("the squared distance to the torus", _MEASURE)
def _measure(address: int, point: Pointer, theta: Pointer, out: Pointer) -> None:
    """With e = q - gamma, |e|^2 / 2 is expanded in q, the forcing phase, theta2 and theta1, if the torus has them.

    The controllable angles are then eliminated.
    """
    jets, bend, gradient, hessian = stack(_JETS), stack(_SQUARE), after(out, SLOPE), after(out, BEND)
    torus = block_at(address, _GROUND)
    series, controllable, angles = torus.series, torus.controllable, block_at(torus.series, SERIES).angles
    call_descent(torus.descend, (series, point, theta, _SETTLED, controllable, jets))
    jets_at(series, theta, angles, True, jets)
    fill(bend, _SQUARE, 0.0)
    fill(out, FOOTING, 0.0)
    last = 3 + controllable  # angle k has the row last - k, so a forcing phase has row 3
    for c in range(3):
        f = after(jets, c * (LONG_JET if angles == 3 else JET))
        e = point[c] - f[0]
        out[0] += e * e
        gradient[c], bend[(_SIDE + 1) * c] = 2.0 * e, 1.0
        for b in range(angles):
            bend[_SIDE * (last - b) + c] = -f[SLOPES[b]]
            for a in range(b + 1):
                bend[_SIDE * (last - a) + last - b] += f[SLOPES[a]] * f[SLOPES[b]] - e * f[BENDS[b] + a]
        if angles > controllable:
            gradient[3] -= 2.0 * e * f[SLOPES[controllable]]
    for angle in range(last, 3, -1):
        row = after(bend, _SIDE * angle)
        pivot = max(row[angle], _FOCAL * dot(row, row, 3), 1e-300)
        for i in range(angle):
            add_scaled(row, -row[i] / pivot, i + 1, after(bend, _SIDE * i))
    for i in range(4):
        for j in range(i + 1):
            hessian[4 * i + j] = hessian[4 * j + i] = 2.0 * bend[_SIDE * i + j]


@kernel("the feet on the torus", INTEGER, reads(2), writes(2), writes(2))
def _follow(address: int, points: Array, angles: Array, rows: Array) -> None:
    for k in range(len(points)):
        point, theta = after(pointer(points), 3 * k), after(pointer(angles), FOOT * k)
        square_distance(address, point, theta, after(pointer(rows), FOOTING * k))
