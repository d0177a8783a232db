"""Linear and quadratic splines on uneven knots, which vanish at their fixed ends: the direct method's unknown."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from torusphase.numerics.arrays import Array, dense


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
            result.coefficients[2:-2] = states[1:-2, 0] + np.diff(knots)[1:-1, None] / 2 * states[1:-2, 1]
        return result

    @property
    def degree(self) -> int:
        return len(self.coefficients) - len(self.knots) + 1

    @cached_property
    def stencils(self) -> Array:
        """[interval, derivative, k]: the jet at an interval's midpoint, from coefficients[interval + k]."""
        h = np.diff(self.knots)[:, None]
        if self.degree == 1:
            return dense(np.stack([np.full((len(h), 2), 0.5), np.array([-1.0, 1.0]) / h], axis=1))
        padded = np.concatenate([h[:1], h, h[-1:]])
        leaving = 2 * np.array([-1.0, 1.0, 0.0]) / (padded[:-2] + h)  # the slopes at the interval's two ends
        arriving = 2 * np.array([0.0, -1.0, 1.0]) / (h + padded[2:])
        value = np.array([0.0, 1.0, 0.0]) + h * (arriving - leaving) / 8
        return dense(np.stack([value, (leaving + arriving) / 2, (arriving - leaving) / h], axis=1))

    @property
    def jets(self) -> Array:
        """[interval, derivative, coordinate], at the midpoints."""
        spans = np.arange(len(self.knots) - 1)[:, None] + np.arange(self.degree + 1)
        return np.asarray(self.stencils @ self.coefficients[spans])

    def __call__(self, times: Array) -> tuple[Array, Array]:
        """Return the values and the slopes."""
        k = np.clip(np.searchsorted(self.knots, times) - 1, 0, len(self.knots) - 2)
        jets = self.jets[k]
        s = (times - (self.knots[k] + self.knots[k + 1]) / 2)[:, None]
        bend = jets[:, 2] if self.degree == 2 else 0.0
        return jets[:, 0] + s * (jets[:, 1] + s * bend / 2), jets[:, 1] + s * bend

    def on(self, knots: Array) -> Spline:
        """Return nearly the same spline on other knots, stretched in time to their span."""
        stretch = knots[-1] / self.knots[-1]
        values, slopes = self(knots / stretch)
        return Spline.through(knots, np.stack([values, slopes / stretch][: self.degree], axis=1))
