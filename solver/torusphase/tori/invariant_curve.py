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
from torusphase.numerics.fourier import FourierSeries
from torusphase.numerics.integrator import evaluate, fly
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

    @property
    def period_index(self) -> int:
        return 6 * self.count

    @cached_property
    def branch(self) -> Branch:
        problem = Shooting(
            self.orbit.model.natural_flow(), self._ends, 6 * self.count + 2, REVOLUTION_MESH, self.tolerance
        )
        weights = np.append(np.full(6 * self.count, 1 / (self.orbit.extent * math.sqrt(self.count))), [0.1, 0.1])
        return Branch(problem, weights, tolerance=1e3 * self.tolerance)

    @cached_property
    def _linear_parts(self) -> tuple[Array, Array, float]:
        """The gradients of the two phase conditions, the identity that carries gradients, and the Jacobi constant.

        The curve's mean lies on the plane through the orbit's state across its motion, and its first harmonic is
        in phase with the centre mode. Mirroring flips the sign of both, so a symmetric orbit gets a symmetric curve.
        """
        motion = evaluate(self.orbit.model.natural_flow(), 0.0, self.orbit.state)
        along = np.tile(motion / np.linalg.norm(motion), self.count)
        around = np.outer(np.sin(curves.phases(self.count)), self.mode.vector.real).ravel()
        return np.array([along, around]) / self.count, with_gradients(np.zeros(6 * self.count + 2)), self.orbit.jacobi

    def _ends(self, z: Array) -> Ends:
        phase_gradients, identity, jacobi = self._linear_parts
        model, index, curve = self.orbit.model, self.period_index, self.curve(z)
        values = identity.copy()
        values[:, 0] = z
        first = values[:index].reshape(self.count, 6, -1)

        last = (curves.turning(self.count, z[-1]) @ first.reshape(self.count, -1)).reshape(first.shape)
        last[..., -1] = curves.slopes(last[..., 0])

        conditions = constant(np.zeros(3), len(z))
        conditions[:2, 0] = phase_gradients @ (curve - self.orbit.state).ravel()
        conditions[:2, 1 : 1 + index] = phase_gradients
        conditions[2, 0] = model.jacobi(curve).mean() - jacobi
        conditions[2, 1 : 1 + index] = model.jacobi_gradient(curve).ravel() / self.count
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

    def harmonics(self, unknowns: Array) -> Array:
        """Return the size of each harmonic of the curve, the largest over all the sections of the mesh."""
        return curves.harmonics(self.branch.problem.nodes(unknowns)[2])

    def bundle(self, unknowns: Array) -> Bundle:
        period, rotation = self.period_and_rotation(unknowns)
        nodes = self.branch.problem.nodes(unknowns)[2][:, :-1]
        return Bundle(self.orbit.model, np.array([2 * math.pi, rotation]) / period, nodes)

    def amplitude(self, unknowns: Array) -> float:
        """Return the largest distance from its mean position of the curve that holds the default origin."""
        _, times, nodes = self.branch.problem.nodes(unknowns)
        before, flow = len(REVOLUTION_MESH) // 2 - 1, self.branch.problem.flow
        span, rotation = [times[before], times[-1] / 2], self.period_and_rotation(unknowns)[1]
        count = self.count
        while True:  # a close pass draws the curve out, and it then needs more nodes than the others
            starts = curves.interpolated(nodes[:, before], count)
            halfway = np.array([fly(flow, span, state, self.tolerance).ends[0] for state in starts])
            floor = 10 * curves.harmonics(nodes[:, before])[-2:].max() + 100 * self.tolerance
            if curves.harmonics(halfway[:, :3])[-2:].max() < floor or count > _MOST_HALFWAY_NODES:
                break
            count = 2 * count + 1
        sections = nodes[:, 0], curves.turned(halfway, np.array([-rotation / 2]))
        shapes = [FourierSeries.fit(section[:, :3]) for section in sections]
        shapes = shapes[:1] if self.orbit.starts_on_axis else shapes
        return curves.radius(max(shapes, key=lambda curve: curve([[0.0], [math.pi]])[:, 0].max()))
