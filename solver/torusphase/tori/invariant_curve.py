"""Invariant curves of the stroboscopic map, after Gomez, Mondelo, Olikara and Scheeres (GMOS).

A closed curve u(phi) lies on a torus if flying it for a time T only turns it: flow_T(u(phi)) = u(phi + rho). It is
held at an odd number of nodes, each the start of one arc, with the unknowns z = (nodes, T, rho). Three conditions
fix its Jacobi constant and its two phases. They overlap with the invariance, which conserves energy and area, so
the whole is solved by least squares.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from torusphase.numerics.arrays import Array
from torusphase.numerics.continuation import Branch, Member
from torusphase.numerics.flow import Flow
from torusphase.numerics.integrator import carry, evaluate
from torusphase.numerics.shooting import Ends, Shooting, constant, with_gradients
from torusphase.orbits.centre import CentreMode
from torusphase.orbits.closure import REVOLUTION_MESH
from torusphase.orbits.orbit import PeriodicOrbit
from torusphase.tori import curves
from torusphase.tori.bundle import Bundle

_MOST_HALFWAY_NODES = 500


@dataclass(frozen=True)
class CurveFamily:
    """The invariant curves about one centre mode of an orbit, at its Jacobi constant, held at `count` nodes."""

    orbit: PeriodicOrbit
    mode: CentreMode
    count: int
    tolerance: float
    """Of the integrator."""
    slack: float = 0.0
    """A correction this small is the last, if the integrator's tolerance does not allow a larger one."""

    @property
    def period_index(self) -> int:
        return 6 * self.count

    @cached_property
    def _flow(self) -> Flow:
        return self.orbit.model.natural_flow()

    @cached_property
    def _slopes(self) -> Array:
        """The matrix that differentiates the curve at its nodes."""
        return curves.slopes(np.eye(self.count))

    @cached_property
    def branch(self) -> Branch:
        problem = Shooting(self._flow, self._ends, 6 * self.count + 2, REVOLUTION_MESH, self.tolerance)
        weights = np.append(np.full(6 * self.count, 1 / (self.orbit.extent * math.sqrt(self.count))), [0.1, 0.1])
        return Branch(problem, weights, tolerance=max(1e3 * self.tolerance, self.slack))

    @cached_property
    def _linear_parts(self) -> tuple[Array, Array]:
        """z with its gradients, and the conditions less what depends on the curve's Jacobi constant, both at z = 0.

        The curve's mean lies on the plane through the orbit's state across its motion, and its first harmonic is
        in phase with the centre mode. Mirroring flips the sign of both, so a symmetric orbit gets a symmetric curve.
        """
        orbit, size = self.orbit, self.period_index + 2
        motion = evaluate(self._flow, 0.0, orbit.state)
        gradients = np.zeros((3, self.count, 6))
        gradients[0] = motion / np.linalg.norm(motion)
        gradients[1] = np.outer(np.sin(curves.phases(self.count)), self.mode.vector.real)
        conditions = constant(-gradients.mean(axis=1) @ orbit.state, size)
        conditions[:, 1:-2], conditions[2, 0] = gradients.reshape(3, -1) / self.count, -orbit.jacobi
        return with_gradients(np.zeros(size)), conditions

    def _ends(self, z: Array) -> Ends:
        values, conditions = (part.copy() for part in self._linear_parts)
        model, index, curve = self.orbit.model, self.period_index, self.curve(z)
        values[:, 0] = z
        first = values[:index].reshape(self.count, 6, -1)

        last = (curves.turning(self.count, z[-1]) @ first.reshape(self.count, -1)).reshape(first.shape)
        last[..., -1] = self._slopes @ last[..., 0]

        conditions[:, 0] += conditions[:, 1:] @ z
        conditions[2, 0] += model.jacobi(curve).sum() / self.count
        conditions[2, 1:-2] = model.jacobi_gradient(curve).ravel() / self.count
        return Ends(first, last, values[index], constant(0.0, len(z)), conditions)

    def curve(self, unknowns: Array) -> Array:
        return unknowns[: self.period_index].reshape(self.count, 6)

    def period_and_rotation(self, unknowns: Array) -> tuple[float, float]:
        return float(unknowns[self.period_index]), float(unknowns[self.period_index + 1])

    def root(self) -> Member:
        """Return the orbit itself as a curve of no size, with the centre mode as its tangent."""
        times = REVOLUTION_MESH * self.orbit.period
        centres, swings = self.orbit(times), self.orbit.transitions(times) @ self.mode.vector
        nodes = np.broadcast_to(centres, (self.count, *centres.shape))
        offsets = (np.exp(1j * curves.phases(self.count))[:, None, None] * swings).real
        unknowns = Shooting.unknowns(np.append(nodes[:, 0], [self.orbit.period, self.mode.rotation]), nodes)
        tangent = Shooting.unknowns(np.append(offsets[:, 0], [0.0, 0.0]), offsets)
        length = np.linalg.norm(self.branch.weights * tangent[: self.period_index + 2])
        return Member(unknowns, tangent / length, np.empty(0))

    def resample(self, vector: Array, count: int) -> Array:
        """Return unknowns, or a tangent, on a curve of `count` nodes."""
        return curves.resampled(vector, 2, self.count, count)

    def _nodes(self, unknowns: Array) -> Array:
        """Return the state at which each segment starts, as [arc, segment, 6]."""
        interior = unknowns[self.period_index + 2 :].reshape(self.count, -1, 6)
        return np.concatenate([self.curve(unknowns)[:, None], interior], axis=1)

    def harmonics(self, unknowns: Array) -> Array:
        """Return the size of each harmonic of the curve, the largest over all the sections of the mesh."""
        return curves.harmonics(self._nodes(unknowns))

    def bundle(self, unknowns: Array) -> Bundle:
        period, rotation = self.period_and_rotation(unknowns)
        return Bundle(self.orbit.model, np.array([2 * math.pi, rotation]) / period, self._nodes(unknowns))

    def amplitude(self, unknowns: Array) -> float:
        """Return the largest distance from its mean position of the curve that holds the default origin."""
        nodes, (period, rotation) = self._nodes(unknowns), self.period_and_rotation(unknowns)
        if self.orbit.starts_on_axis:
            return curves.radius(nodes[:, 0, :3])
        before, count = len(REVOLUTION_MESH) // 2 - 1, self.count
        span = period * np.array([REVOLUTION_MESH[before], 0.5])
        floor = 10 * curves.harmonics(nodes[:, before])[-2:].max() + 100 * self.tolerance
        while True:  # a close pass draws the curve out, and it then needs more nodes than the others
            starts = curves.interpolated(nodes[:, before], count)
            halfway = carry(self._flow, span, starts, self.tolerance, 0.0, np.zeros(count))[:, :3]
            if curves.harmonics(halfway)[-2:].max() < floor or count > _MOST_HALFWAY_NODES:
                break
            count = 2 * count + 1
        corners = np.array([0.0, math.pi])
        near = curves.interpolating(self.count, corners) @ nodes[:, 0, 0]
        far = curves.interpolating(count, corners - rotation / 2) @ halfway[:, 0]
        return curves.radius(nodes[:, 0, :3] if near.max() >= far.max() else halfway)
