"""Linear and quadratic splines on uneven knots, which vanish at their fixed ends: the direct method's unknown."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from torusphase.numerics.arrays import Array, dense
from torusphase.numerics.compilation import inner, kernel, reads, writes
from torusphase.numerics.pointers import Pointer, pointer, stack

STENCIL = 9


@dataclass(frozen=True, eq=False)
class Spline:
    knots: Array
    """Rising from 0 to the duration."""
    coefficients: Array
    """[intervals + degree, coordinate], of B-splines. The `degree` rows at each fixed end are zero."""

    @classmethod
    def zero(cls, knots: Array, degree: int, dimension: int) -> Spline:
        return cls(knots, np.zeros((len(knots) - 1 + degree, dimension)))

    @classmethod
    def through(cls, knots: Array, states: Array) -> Spline:
        """Return nearly the path with states[knot, derivative, coordinate]: values, and slopes for a quadratic."""
        result = cls.zero(knots, *states.shape[1:])
        if result.degree == 1:
            result.coefficients[1:] = states[1:, 0]
        else:  # a quadratic's middle coefficient is where the tangents at its ends meet
            halves = (knots[2:-1] - knots[1:-2]) / 2
            result.coefficients[2:-2] = states[1:-2, 0] + halves[:, None] * states[1:-2, 1]
        return result

    @property
    def degree(self) -> int:
        return len(self.coefficients) - len(self.knots) + 1

    def at(self, times: Array) -> Array:
        """Return the values with two derivatives, as [time, derivative, coordinate]."""
        jets = np.empty((len(times), 3, self.coefficients.shape[1]))
        _sample(dense(self.knots), dense(self.coefficients), dense(times), jets)
        return jets

    def __call__(self, times: Array) -> tuple[Array, Array]:
        """Return the values and the slopes."""
        jets = self.at(times)
        return jets[:, 0], jets[:, 1]

    def on(self, knots: Array) -> Spline:
        """Return nearly the same spline on other knots, stretched in time to their span."""
        stretch = knots[-1] / self.knots[-1]
        jets = self.at(knots / stretch)
        jets[:, 1] /= stretch
        return Spline.through(knots, jets[:, : self.degree])


@inner
def write_stencil(knots: Pointer, intervals: int, degree: int, i: int, stencil: Pointer) -> None:
    """stencil[3 derivative + k] is what coefficient i + k adds to that derivative at the midpoint of interval i."""
    h = knots[i + 1] - knots[i]
    if degree == 1:
        weights = (0.5, 0.5, 0.0, -1.0 / h, 1.0 / h, 0.0, 0.0, 0.0, 0.0)
    else:  # a and b give the slopes at the interval's two ends
        a = 2.0 / (knots[i + 1] - knots[i - 1]) if i > 0 else 1.0 / h
        b = 2.0 / (knots[i + 2] - knots[i]) if i + 1 < intervals else 1.0 / h
        weights = (h * a / 8, 1 - h * (a + b) / 8, h * b / 8, -a / 2, (a - b) / 2, b / 2, a / h, -(a + b) / h, b / h)
    for k in range(STENCIL):
        stencil[k] = weights[k]


@kernel("the splines", reads(1), reads(2), reads(1), writes(3))
def _sample(knots: Array, coefficients: Array, times: Array, jets: Array) -> None:
    """The search for each time's interval starts from the last, so times in order cost least."""
    intervals, n, edges, stencil = len(knots) - 1, coefficients.shape[1], pointer(knots), stack(STENCIL)
    degree, i = len(coefficients) - intervals, 0
    for index in range(len(times)):
        t = pointer(times)[index]
        while i > 0 and t <= edges[i]:
            i -= 1
        while i + 1 < intervals and t > edges[i + 1]:
            i += 1
        write_stencil(edges, intervals, degree, i, stencil)
        s = t - 0.5 * (edges[i] + edges[i + 1])
        for c in range(n):
            value, slope, bend = 0.0, 0.0, 0.0
            for k in range(degree + 1):
                x = pointer(coefficients)[(i + k) * n + c]
                value, slope, bend = value + stencil[k] * x, slope + stencil[3 + k] * x, bend + stencil[6 + k] * x
            place, out = 3 * index * n + c, pointer(jets)
            out[place], out[place + n], out[place + 2 * n] = value + s * (slope + s * bend / 2), slope + s * bend, bend
