"""The circular problem with its origin at the smaller body.

From the barycentre, a double places a point near that body to only 1e-16 of the bodies' distance. Over a close pass,
or about a small moon, that rounding is far more than the integrator's error.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from torusphase.models.model import ACCELERATION, GRAVITY, Model, add_point_mass, start_rotating_frame
from torusphase.models.systems import System
from torusphase.numerics.arrays import Array, frozen
from torusphase.numerics.compilation import Routine, routine
from torusphase.numerics.integrator import evaluate
from torusphase.numerics.pointers import Pointer

CENTRES = frozen([[-1.0, 0.0, 0.0], [0.0, 0.0, 0.0]])
"""Of the larger and the smaller body."""


@routine("the circular model about the smaller body", GRAVITY)
def _gravity(t: float, q: Pointer, weights: Pointer, derivatives: int, parameters: Pointer, out: Pointer) -> None:
    mu = parameters[0]
    start_rotating_frame(q, out)
    out[ACCELERATION] += 1.0 - mu
    add_point_mass(1.0 - mu, (q[0] + 1.0, q[1], q[2]), weights, derivatives, out)
    add_point_mass(mu, (q[0], q[1], q[2]), weights, derivatives, out)


@dataclass(frozen=True)
class CentredModel(Model):
    system: System

    def gravity(self) -> tuple[Routine, Array]:
        return _gravity, np.array([self.system.mu])

    @property
    def origin(self) -> Array:
        """What to add to a state to measure it from the barycentre."""
        return np.array([1.0 - self.system.mu, 0.0, 0.0, 0.0, 0.0, 0.0])

    @property
    def masses(self) -> Array:
        return np.array([1.0 - self.system.mu, self.system.mu])

    def body_distances(self, times: Array, positions: Array) -> Array:
        return self.distances(positions)

    def distances(self, states: Array) -> Array:
        """Return the distances from both bodies, as [..., body]."""
        return np.asarray(np.linalg.norm(states[..., None, :3] - CENTRES, axis=-1))

    def tide(self, states: Array) -> Array:
        """Return the sum of m / r^3, the square of the rate at which nearby paths part. It peaks on a close pass."""
        return np.asarray(self.distances(states) ** -3 @ self.masses)

    def rates(self, states: Array) -> Array:
        return evaluate(self.natural_flow(), 0.0, states)

    def jacobi(self, states: Array) -> Array:
        spin = (states[..., 0] + self.origin[0]) ** 2 + states[..., 1] ** 2
        return np.asarray(spin + 2.0 / self.distances(states) @ self.masses - (states[..., 3:] ** 2).sum(axis=-1))

    def jacobi_gradient(self, states: Array) -> Array:
        offsets = states[..., None, :3] - CENTRES
        pull = ((self.masses / self.distances(states) ** 3)[..., None] * offsets).sum(axis=-2)
        spin = (states[..., :3] + self.origin[:3]) * [1.0, 1.0, 0.0]
        return 2.0 * np.concatenate([spin - pull, -states[..., 3:]], axis=-1)
