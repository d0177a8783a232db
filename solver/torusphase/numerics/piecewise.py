"""A curve in space as piecewise polynomials of time, for fields that must read it at every stage."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from torusphase.numerics.arrays import Array, dense
from torusphase.numerics.compilation import inner
from torusphase.numerics.pointers import Block, Pointer, after, block_at, doubles_at, layout

_CURVE = layout(addresses="breaks coefficients", integers="pieces")
_TERMS = 8
# Chebyshev-Lobatto points include both ends, so the pieces meet.
_POINTS = -np.cos(np.linspace(0.0, np.pi, _TERMS))


@dataclass(frozen=True, eq=False)
class PiecewiseCurve:
    breaks: Array
    coefficients: Array
    """[piece, falling power of a time that runs from -1 to 1, 3]"""
    kinks: tuple[float, ...]
    """The times at or near which the curve is least smooth."""

    @classmethod
    def fit(cls, function: Callable[[Array], Array], breaks: Array, kinks: Array) -> PiecewiseCurve:
        """Interpolate `function`, from times to positions, by one polynomial between each break and the next."""
        times = breaks[:-1, None] + 0.5 * (1.0 + _POINTS) * np.diff(breaks)[:, None]
        values = function(times.ravel()).reshape(*times.shape, 3)
        return cls(breaks, np.linalg.solve(np.vander(_POINTS), values), tuple(kinks.tolist()))

    def block(self) -> Block:
        breaks, coefficients = dense(self.breaks), dense(self.coefficients)
        return Block(_CURVE, breaks=breaks, coefficients=coefficients, pieces=len(coefficients))


@inner
def curve_at(address: int, t: float, position: Pointer) -> None:
    curve = block_at(address, _CURVE)
    breaks, low, high = doubles_at(curve.breaks), 0, curve.pieces
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if breaks[middle] <= t else (low, middle)
    x = 2.0 * (t - breaks[low]) / (breaks[high] - breaks[low]) - 1.0
    coefficients = after(doubles_at(curve.coefficients), 3 * _TERMS * low)
    for c in range(3):
        total = 0.0
        for term in range(_TERMS):
            total = total * x + coefficients[3 * term + c]
        position[c] = total
