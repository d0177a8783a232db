"""The fuel |u| of each stage as the least s with x = (s, u) in the cone |u| <= s, for an interior-point method.

The barrier is -mu log det x, where det x = s^2 - |u|^2. The dual z lies in the same cone: the price of fuel times
(1, -primer). Newton's method takes its curvature from both, by the scaling of Nesterov and Todd. With that of x alone,
or with s eliminated, it crawls wherever a burn turns into a coast.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from torusphase.numerics.arrays import Array

_SIGNS = np.array([1.0, -1.0, -1.0, -1.0])
_METRIC = np.diag(_SIGNS)
_TO_BOUNDARY = 0.9
"""The fraction of the way to the cone's surface that one step may go."""


@dataclass(frozen=True)
class Cones:
    """Each array has a row for each stage. Gradients and Hessians are in u, with the best s for it."""

    prices: Array
    barriers: Array
    primal: Array
    dual: Array

    @classmethod
    def centred(cls, controls: Array, prices: Array, barriers: Array) -> Cones:
        smoothing = barriers / prices
        primal = np.column_stack([smoothing + np.sqrt(smoothing**2 + (controls**2).sum(axis=1)), controls])
        return cls(prices, barriers, primal, (prices / primal[:, 0])[:, None] * primal * _SIGNS)

    @cached_property
    def _centre(self) -> Array:
        """Minus the barrier's gradient: the dual on the central path."""
        return np.asarray((2 * self.barriers / _det(self.primal))[:, None] * self.primal * _SIGNS)

    @cached_property
    def _scaling(self) -> Array:
        """The barrier's Hessian, at the point where it takes the primal to the dual."""
        x, z = np.sqrt(_det(self.primal))[:, None], np.sqrt(_det(self.dual))[:, None]
        between = self.dual / z + self.primal * _SIGNS / x
        scaled = between / (1 + np.vecdot(self.primal, self.dual)[:, None] / (x * z))
        return np.asarray((z / x)[:, None] * (between[:, :, None] * scaled[:, None] - _METRIC))

    @cached_property
    def _settling(self) -> Array:
        """The change of s if u stays as it is."""
        return np.asarray((self._centre[:, 0] - self.prices) / self._scaling[:, 0, 0])

    @cached_property
    def _following(self) -> Array:
        """The further change of s with u."""
        return np.asarray(-self._scaling[:, 0, 1:] / self._scaling[:, 0, :1])

    @property
    def gradient(self) -> Array:
        return np.asarray(self._scaling[:, 0, 1:] * self._settling[:, None] - self._centre[:, 1:])

    @property
    def hessian(self) -> Array:
        return np.asarray(self._scaling[:, 1:, 1:] + self._scaling[:, 1:, :1] * self._following[:, None])

    @property
    def own_slope(self) -> float:
        """The part of the merit's slope along a step that is not the gradient times the change of u."""
        return -float(self._scaling[:, 0, 0] @ self._settling**2)

    def step(self, change: Array) -> Array:
        """Return the change of x that goes with one of u."""
        return np.concatenate([(self._settling + np.vecdot(self._following, change))[:, None], change], axis=1)

    def longest(self, step: Array) -> float:
        return _longest(self.primal, step)

    def merit(self, change: Array | float = 0.0) -> float:
        primal = self.primal + change
        return float(self.prices @ primal[:, 0] - self.barriers @ np.log(_det(primal)))

    def moved(self, step: Array, length: float) -> Cones:
        """The dual shapes only the Hessian, so it goes its own length."""
        turn = self._centre - np.vecdot(self._scaling, step[:, None]) - self.dual
        dual = self.dual + _longest(self.dual, turn) * turn
        return Cones(self.prices, self.barriers, self.primal + length * step, dual)


def _det(points: Array) -> Array:
    return np.asarray(points**2 @ _SIGNS)


def _longest(points: Array, steps: Array) -> float:
    """The length, at most 1, that keeps all points well inside. det (point + t step) is quadratic in t."""
    inside, mixed = _det(points), (points * steps) @ _SIGNS
    rates = (np.sqrt(np.maximum(mixed**2 - inside * _det(steps), 0.0)) - mixed) / inside
    return _TO_BOUNDARY / max(_TO_BOUNDARY, float(rates.max()))
