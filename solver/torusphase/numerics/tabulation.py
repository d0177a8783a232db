"""A Fourier series as a periodic B-spline, which is as exact and costs the same however many modes there are.

On a grid of N points, the B-spline of `width` coefficients exp(i k theta_j) / sinc(k / N)^width is the mode k itself,
plus aliases at k + N, k - N, ... The largest has (k / (N - k))^width of its size, so a fine enough grid loses them.
"""

from __future__ import annotations

import functools
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.fft import irfftn, next_fast_len
from scipy.interpolate import BSpline

from torusphase.numerics.arrays import Array, Integers, dense


class Grade(NamedTuple):
    width: int
    """The coefficients along each angle that a value depends on: a multiple of the number of lanes."""
    tolerance: float
    """On an alias's second derivative, relative to the series'. Values are better by the square of the grid's size."""


EXACT, ROUGH = Grade(12, 1e-13), Grade(8, 2e-10)
_MOST_VALUES = 2**22
"""A larger table shrinks, at most to four points for the shortest wave. Only a series that was cut off while its modes
were still large needs one, and its aliases stay far below those last modes."""


def synthesised(waves: Integers, coefficients: NDArray[np.complex128], grid: Integers) -> Array:
    """Return the values of a series at the angles 2 pi j / grid, as [j1, ..., jp, component]."""
    spectrum = np.zeros((grid[0] // 2 + 1, *grid[1:], len(coefficients)), dtype=complex)
    rows, halves = spectrum.reshape(-1, len(coefficients)), coefficients.T / 2
    for sign in (1, -1):  # a mode is half itself and half its conjugate
        places = np.ravel_multi_index(tuple(sign * waves), grid.tolist(), mode="wrap")
        kept = np.flatnonzero(places < len(rows))  # the transform of real values takes the others for granted
        places, terms = places[kept], halves[kept] if sign > 0 else halves[kept].conj()
        if np.bincount(places).max(initial=0) > 1:  # modes alias, which only the slow way adds up
            np.add.at(rows, places, terms)
        else:
            rows[places] += terms
    return np.asarray(irfftn(spectrum, grid[::-1].tolist(), range(len(grid))[::-1], "forward", overwrite_x=True))


def tabulated(waves: Integers, coefficients: NDArray[np.complex128], grade: Grade) -> Array:
    """Return the spline's coefficients [j1, ..., jp, component], continued so that cell j's are j to j + width - 1."""
    width, numbers = grade.width, np.abs(waves)
    bends = np.abs(coefficients).max(axis=0) * numbers**2
    excess = np.nan_to_num(bends / (grade.tolerance * np.linalg.norm(bends) + 1e-300))
    least = (numbers * (1 + np.maximum(1.0, excess) ** (1 / (width - 2)))).max(axis=1)
    shrinking = (_MOST_VALUES / (len(coefficients) * (least + 1).prod())) ** (1 / len(least))
    least = np.minimum(least, np.maximum(shrinking * least, 4 * numbers.max(axis=1)))
    grid = np.array([next_fast_len(int(count) + 1) for count in least])
    nodes = synthesised(waves, coefficients / np.sinc(waves / grid[:, None]).prod(axis=0) ** width, grid)
    return nodes[np.ix_(*((np.arange(count + width - 1) + 1 - width // 2) % count for count in grid))]


@functools.cache
def pieces(width: int) -> Array:
    """Return [power, coefficient]: each one's weight, as a polynomial in the offset from the middle of the cell."""
    spline, middles = BSpline.basis_element(np.arange(width + 1.0)), width - 0.5 - np.arange(width)
    return dense([spline(middles, power) / math.factorial(power) for power in range(width)])
