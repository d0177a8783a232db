"""The circular restricted three-body problem."""

from __future__ import annotations

import functools
from dataclasses import dataclass

import numpy as np

from torusphase.models.model import (
    Model,
    add_point_mass,
    gravity_routine,
    start_rotating_frame,
)
from torusphase.models.systems import System
from torusphase.numerics.arrays import Array
from torusphase.numerics.compilation import Routine, inner
from torusphase.numerics.flow import Flow
from torusphase.numerics.integrator import evaluate
from torusphase.numerics.pointers import Pointer

LIBRATION_POINTS = ("L1", "L2", "L3")


@inner
def add_bodies(mu: float, q: Pointer, weights: Pointer, derivatives: int, out: Pointer) -> None:
    """Begin a gravity routine's output with the forces of the circular problem."""
    start_rotating_frame(q, out)
    add_point_mass(1.0 - mu, (q[0] + mu, q[1], q[2]), weights, derivatives, out)
    add_point_mass(mu, (q[0] - (1.0 - mu), q[1], q[2]), weights, derivatives, out)


@gravity_routine("the circular three-body model")
def _gravity(t: float, q: Pointer, weights: Pointer, derivatives: int, parameters: Pointer, out: Pointer) -> None:
    add_bodies(parameters[0], q, weights, derivatives, out)


@dataclass(frozen=True)
class CircularModel(Model):
    system: System

    def natural_flow(self) -> Flow:
        return _natural_flow(self)

    def gravity(self) -> tuple[Routine, Array]:
        return _gravity, np.array([self.system.mu])

    def jacobi(self, states: Array) -> Array:
        """C = x^2 + y^2 + 2 (1 - mu) / r1 + 2 mu / r2 - v^2, for states[..., 6]."""
        mu, flat = self.system.mu, states.reshape(-1, 6)
        pull = 2.0 / self.body_distances(np.zeros(len(flat)), flat[:, :3]) @ np.array([1.0 - mu, mu])
        return np.asarray(pull + flat**2 @ np.array([1.0, 1.0, 0.0, -1.0, -1.0, -1.0])).reshape(states.shape[:-1])

    def jacobi_gradient(self, states: Array) -> Array:
        at_rest = states * np.array([1.0, 1.0, 1.0, 0.0, 0.0, 0.0])
        pull = evaluate(self.natural_flow(), 0.0, at_rest)[..., 3:]
        return 2.0 * np.concatenate([pull, -states[..., 3:]], axis=-1)

    def stiffness(self, x: float) -> float:
        """Return -(d2U/dz2) on the x axis: the squared frequency of a small oscillation across the plane."""
        mu = self.system.mu
        return (1 - mu) / abs(x + mu) ** 3 + mu / abs(x - 1 + mu) ** 3

    def libration_point(self, point: str) -> tuple[float, float]:
        """Return the x of a collinear point, and its distance from the nearer body."""
        mu = self.system.mu
        hill = (mu / 3.0) ** (1.0 / 3.0)
        body, side, distance = {"L1": (1 - mu, -1, hill), "L2": (1 - mu, 1, hill), "L3": (-mu, -1, 1.0)}[point]
        x = body + side * distance
        masses, centres = np.array([1.0 - mu, mu]), np.array([-mu, 1.0 - mu])
        for _ in range(30):  # Newton's method on dU/dx, which rises monotonically between the bodies
            stiffness = masses / np.abs(x - centres) ** 3
            x -= (x - stiffness @ (x - centres)) / (1.0 + 2.0 * stiffness.sum())
        return float(x), float(abs(x - body))


@functools.lru_cache(maxsize=16)
def _natural_flow(model: CircularModel) -> Flow:
    """It has no scratch space, so one serves every caller and thread."""
    return Model.natural_flow(model)
