"""A path as piecewise polynomials of time: plain data, whose positions a field can read at every stage."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from torusphase.numerics.arrays import Array, dense
from torusphase.numerics.compilation import inner
from torusphase.numerics.pointers import Block, Pointer, after, block_at, doubles_at, layout

_CURVE = layout(addresses="breaks coefficients", integers="pieces")
_TERMS = 8
# Chebyshev-Lobatto points include both ends, so the pieces meet.
_POINTS = -np.cos(np.linspace(0.0, np.pi, _TERMS))
_FITTING = np.linalg.inv(np.vander(_POINTS))


@dataclass(frozen=True, eq=False)
class PiecewiseCurve:
    breaks: Array
    coefficients: Array
    """[piece, falling power of a time that runs from -1 to 1, component]"""
    kinks: tuple[float, ...]
    """The times at or near which the curve is least smooth."""

    @classmethod
    def fit(cls, function: Callable[[Array], Array], breaks: Array, kinks: Iterable[float]) -> PiecewiseCurve:
        """Interpolate `function`, from times to states, by one polynomial between each break and the next."""
        times = breaks[:-1, None] + 0.5 * (1.0 + _POINTS) * (breaks[1:] - breaks[:-1])[:, None]
        values = function(times.ravel()).reshape(*times.shape, -1)
        return cls(breaks, _FITTING @ values, tuple(kinks))

    def __call__(self, time: float) -> Array:
        piece = min(max(int(np.searchsorted(self.breaks, time)), 1), len(self.coefficients)) - 1
        start, end = self.breaks[piece : piece + 2]
        return np.asarray(np.vander([2 * (time - start) / (end - start) - 1], _TERMS)[0] @ self.coefficients[piece])

    def block(self) -> Block:
        """Return the first three components, for `curve_at`."""
        breaks, coefficients = dense(self.breaks), dense(self.coefficients[..., :3])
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
