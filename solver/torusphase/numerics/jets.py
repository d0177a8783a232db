"""Compiled evaluation of a Fourier series with its derivatives.

`load_phases` computes cos and sin of k . theta for every mode, from powers built by recurrence. `plane_jet` then
sums one component with all its derivatives in a pair of angles (a, b), in one vectorised pass, as

    [f,  f_a, f_b,  f_aa, f_ab, f_bb,  f_aaa, f_aab, f_abb, f_bbb].

The angle numbered `angles`, one past the last, stands for "none": derivatives along it are zero.
"""

from __future__ import annotations

import math
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from torusphase.numerics.arrays import Array, Integers, dense
from torusphase.numerics.compilation import INTEGER, inner, kernel, reads, writes
from torusphase.numerics.pointers import (
    Block,
    Pointer,
    after,
    block_at,
    doubles_at,
    integers_at,
    layout,
    pointer,
    stack,
)

JET = 10
SERIES = layout(
    addresses="waves real_waves reach real imaginary phases powers warp", integers="angles modes", reals="lean"
)
"""`warp` is another series or 0. The functions here ignore it and `lean`; see `warping`."""

Tables: TypeAlias = dict[str, NDArray[Any]]


def tables(waves: Integers, coefficients: NDArray[np.complex128]) -> Tables:
    """Return the read-only part of a series' block."""
    return {
        "waves": np.array(waves, dtype=np.int64, order="C"),
        "real_waves": dense(np.vstack([waves, np.zeros(waves.shape[1])])),
        "reach": np.abs(waves).max(axis=1).astype(np.int64),
        "real": dense(coefficients.real),
        "imaginary": dense(coefficients.imag),
    }


def block(fixed: Tables, warp: Block | int, lean: float) -> Block:
    angles, modes = fixed["waves"].shape
    powers = np.empty(4 * int(fixed["reach"].max()) + 2)
    return Block(
        SERIES, **fixed, phases=np.empty(2 * modes), powers=powers, warp=warp, lean=lean, angles=angles, modes=modes
    )


@inner
def load_phases(series: Any, theta: Pointer) -> None:
    modes = series.modes
    cosines = doubles_at(series.phases)
    sines = after(cosines, modes)
    for axis in range(series.angles):
        reach = integers_at(series.reach)[axis]
        powers = after(doubles_at(series.powers), 2 * reach)  # (cos, sin) pairs, indexed from -reach to reach
        cosine, sine, c, s = math.cos(theta[axis]), math.sin(theta[axis]), 1.0, 0.0
        for k in range(reach + 1):
            powers[-2 * k], powers[1 - 2 * k] = c, -s
            powers[2 * k], powers[2 * k + 1] = c, s
            c, s = c * cosine - s * sine, c * sine + s * cosine
        waves = after(integers_at(series.waves), axis * modes)
        if axis == 0:
            for m in range(modes):
                cosines[m], sines[m] = powers[2 * waves[m]], powers[2 * waves[m] + 1]
        else:
            for m in range(modes):
                c, s = powers[2 * waves[m]], powers[2 * waves[m] + 1]
                cosines[m], sines[m] = cosines[m] * c - sines[m] * s, cosines[m] * s + sines[m] * c


@inner
def plane_jet(series: Any, component: int, a: int, b: int, derivatives: int, jet: Pointer) -> None:
    modes = series.modes
    cosines = doubles_at(series.phases)
    sines = after(cosines, modes)
    real = after(doubles_at(series.real), component * modes)
    imaginary = after(doubles_at(series.imaginary), component * modes)
    f = 0.0
    if derivatives == 0:
        for m in range(modes):
            f += real[m] * cosines[m] - imaginary[m] * sines[m]
        jet[0] = f
        return
    ka, kb = after(doubles_at(series.real_waves), a * modes), after(doubles_at(series.real_waves), b * modes)
    fa, fb, faa, fab, fbb = 0.0, 0.0, 0.0, 0.0, 0.0
    for m in range(modes):
        even = real[m] * cosines[m] - imaginary[m] * sines[m]
        odd = real[m] * sines[m] + imaginary[m] * cosines[m]
        f += even
        fa += ka[m] * odd
        fb += kb[m] * odd
        faa += ka[m] * (ka[m] * even)
        fab += kb[m] * (ka[m] * even)
        fbb += kb[m] * (kb[m] * even)
    jet[0], jet[1], jet[2], jet[3], jet[4], jet[5] = f, -fa, -fb, -faa, -fab, -fbb
    if derivatives > 2:
        faaa, faab, fabb, fbbb = 0.0, 0.0, 0.0, 0.0
        for m in range(modes):
            odd = real[m] * sines[m] + imaginary[m] * cosines[m]
            along_a, along_b = ka[m] * ka[m] * odd, kb[m] * kb[m] * odd
            faaa += ka[m] * along_a
            faab += kb[m] * along_a
            fabb += ka[m] * along_b
            fbbb += kb[m] * along_b
        jet[6], jet[7], jet[8], jet[9] = faaa, faab, fabb, fbbb


@kernel("the Fourier series", INTEGER, INTEGER, reads(2), writes(2), writes(3), writes(4))
def evaluate(address: int, derivatives: int, theta: Array, values: Array, first: Array, second: Array) -> None:
    series = block_at(address, SERIES)
    p, jet = series.angles, stack(JET)
    for i in range(theta.shape[0]):
        load_phases(series, after(pointer(theta), i * p))
        for c in range(values.shape[1]):
            for a in range(max(1, p - 1) if derivatives > 0 else 1):
                for b in range(a + 1, max(2, p) if derivatives > 0 else 2):
                    plane_jet(series, c, a, b, derivatives, jet)
                    values[i, c] = jet[0]
                    if derivatives > 0:
                        first[i, c, a], second[i, c, a, a] = jet[1], jet[3]
                        if b < p:
                            first[i, c, b], second[i, c, b, b] = jet[2], jet[5]
                            second[i, c, a, b] = second[i, c, b, a] = jet[4]
