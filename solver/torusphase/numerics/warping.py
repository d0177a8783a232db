"""Compiled evaluation of a warped series: f(theta) = shape(psi), where

    theta = psi + (1, lean, 0) warp(psi).

That is Kepler's equation, with theta1 as the mean anomaly and psi1 as a regularised one. Jets are laid out as in
`jets`. Under a shear, their second angle theta2 - lean theta1 is the same in theta and in psi.
"""

from __future__ import annotations

import math
from typing import Any

from torusphase.numerics.arrays import Array
from torusphase.numerics.compilation import INTEGER, inner, kernel, routine, writes
from torusphase.numerics.jets import EVALUATION, JET, MOST_ANGLES, SERIES, jets_at
from torusphase.numerics.pointers import Block, Pointer, after, block_at, copy, fill, pointer, stack

_LAST_STEP = 1e-7
"""Halley's method leaves an error of about the cube of its step."""


def block(shape: Block, warp: Block, lean: float, angles: int) -> Block:
    """Return the warped series, for `jets_at` in one or two angles."""
    no_table = dict.fromkeys(("table", "pieces", "grid", "strides", "components", "width"), 0)
    return Block(SERIES, evaluate=_warped_jets, shape=shape, warp=warp, lean=lean, angles=angles, **no_table)


@inner
def _shear(f: Pointer, lean: float) -> None:
    """Turn the derivatives along the first angle into derivatives along (1, lean)."""
    for first, order in ((1, 1), (3, 2), (6, 3)):
        for done in range(order):
            for k in range(first, first + order - done):
                f[k] += lean * f[k + 1]


@inner
def _unwarp(series: Any, theta: Pointer, psi: Pointer) -> None:
    """Solve for psi[MOST_ANGLES], by Halley's method within a bracket."""
    angles, h = series.angles, stack(JET)
    fill(psi, MOST_ANGLES, 0.0)
    copy(theta, angles, psi)
    first, second, lag, low, high = psi[0], psi[1], 0.0, -math.inf, math.inf
    for _ in range(80):
        jets_at(series.warp, psi, min(angles, 2), True, h)
        _shear(h, series.lean)
        miss, slope = lag - h[0], max(1.0 + h[1], 1e-9)
        low, high = (low, lag) if miss > 0.0 else (lag, high)
        step = min(1.0, max(-1.0, -miss / max(slope + 0.5 * miss * h[3] / slope, 0.5 * slope)))
        settled = not abs(step) > _LAST_STEP
        lag = lag + step if settled or low < lag + step < high else 0.5 * (low + high)
        psi[0], psi[1] = first - lag, second - series.lean * lag
        if settled:
            break


@inner
def _compose(f: Pointer, psi: Pointer) -> None:
    """Turn a jet in (psi1, b) into the jet in (theta1, b), given that of psi1(theta1, b)."""
    a, b = psi[1], psi[2]
    cross = f[3] * b + f[4]
    twice = (f[6] * b + 2.0 * f[7]) * b + f[8] + f[3] * psi[5]
    f[9] += ((f[6] * b + 3.0 * f[7]) * b + 3.0 * f[8]) * b + 3.0 * cross * psi[5] + f[1] * psi[9]
    f[8] = twice * a + 2.0 * cross * psi[4] + f[1] * psi[8]
    f[7] = (f[6] * b + f[7]) * a * a + 2.0 * f[3] * a * psi[4] + cross * psi[3] + f[1] * psi[7]
    f[6] = (f[6] * a * a + 3.0 * f[3] * psi[3]) * a + f[1] * psi[6]
    f[5] += (cross + f[4]) * b + f[1] * psi[5]
    f[4] = cross * a + f[1] * psi[4]
    f[3] = f[3] * a * a + f[1] * psi[3]
    f[2] += f[1] * b
    f[1] *= a


@inner
def _unwarping_jet(series: Any, psi: Pointer, angles: int, inverse: Pointer) -> None:
    """Write the sheared jet of psi1 as a function of theta.

    Composed with that of theta1 as a function of psi it must give the identity, which settles one order at a time.
    """
    forward, composed = stack(JET), stack(JET)
    jets_at(series.warp, psi, angles, True, forward)
    _shear(forward, series.lean)
    forward[1] += 1.0
    fill(inverse, JET, 0.0)
    inverse[1], inverse[2] = 1.0 / forward[1], -forward[2] / forward[1]
    for first, last in ((3, 6), (6, JET)):
        copy(forward, JET, composed)
        _compose(composed, inverse)
        for k in range(first, last):
            inverse[k] = -composed[k] / forward[1]


@routine("the warped series", EVALUATION)
def _warped_jets(address: int, theta: Pointer, angles: int, third: int, jets: Pointer) -> None:
    series, psi, inverse = block_at(address, SERIES), stack(MOST_ANGLES), stack(JET)
    _unwarp(series, theta, psi)
    _unwarping_jet(series, psi, angles, inverse)
    jets_at(series.shape, psi, angles, third, jets)
    for c in range(block_at(series.shape, SERIES).components):
        f = after(jets, c * JET)
        _shear(f, series.lean)
        _compose(f, inverse)
        _shear(f, -series.lean)


@kernel("the regularised angle", INTEGER, writes(2))
def unwarp_all(address: int, theta: Array) -> None:
    """Replace each row theta by psi."""
    psi = stack(MOST_ANGLES)
    for i in range(theta.shape[0]):
        row = after(pointer(theta), i * theta.shape[1])
        _unwarp(block_at(address, SERIES), row, psi)
        copy(psi, theta.shape[1], row)
