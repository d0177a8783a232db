"""Invariant curves of a forced model, under the map over one period T of an orbit.

The curve u(f) holds the torus's states at theta1 = 0, one for each forcing phase f, so that flying from the phase f
for a time T gives u(f + omega2 T). Each node starts one arc, and the unknowns are z = (nodes, strength). One condition
fixes the phase in theta1. It overlaps with the invariance, which conserves area, so all is solved by least squares.

The map over one period of the forcing would do too, but its curves run along the orbit. They need many more nodes,
above all past a close approach, and their arcs are about twice as long.
"""

from __future__ import annotations

import dataclasses
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from torusphase.models.forced import ForcedModel
from torusphase.numerics.arrays import Array
from torusphase.numerics.continuation import Branch, Member
from torusphase.numerics.integrator import evaluate
from torusphase.numerics.shooting import Ends, Shooting, constant, with_gradients
from torusphase.orbits.closure import REVOLUTION_MESH, closed_nodes
from torusphase.orbits.orbit import PeriodicOrbit
from torusphase.tori import curves
from torusphase.tori.bundle import Bundle
from torusphase.tori.invariance import INVARIANCE_TOLERANCE


@dataclass(frozen=True)
class ForcedCurves:
    """The invariant curves that an orbit becomes as the forcing grows, held at `count` nodes."""

    orbit: PeriodicOrbit
    model: ForcedModel
    """At any strength."""
    count: int
    tolerance: float
    """Of the integrator."""

    @property
    def strength_index(self) -> int:
        return 6 * self.count

    @property
    def _rate(self) -> float:
        return self.model.forcing_frequencies[0]

    @cached_property
    def branch(self) -> Branch:
        size = 6 * self.count + 1
        problem = Shooting(self.model.rising_flow(), self._ends, size, REVOLUTION_MESH, self.tolerance)
        weights = np.append(np.full(size - 1, 1 / (self.orbit.extent * math.sqrt(self.count))), 1.0)
        return Branch(problem, weights, tolerance=max(1e3 * self.tolerance, INVARIANCE_TOLERANCE))

    @cached_property
    def _linear_parts(self) -> tuple[Array, Array, Array]:
        """The gradients of the arcs' starts, of their ends and of the conditions, all linear in z.

        The curve's mean lies on the plane through the orbit's state across its motion, so a symmetric orbit gets a
        symmetric curve.

        Where the orbit's frequency is a ratio of small integers, one harmonic of a slide along the orbit changes
        nothing, and rounding would drive it. So each node's slide gets a faint condition that is always met, which
        damps that part of Newton's step and leaves the solution where it is.
        """
        first = with_gradients(np.zeros(6 * self.count + 1))[:-1].reshape(self.count, 6, -1)
        last = np.tensordot(curves.turning(self.count, self._rate * self.orbit.period), first, axes=1)
        motion = evaluate(self.orbit.model.natural_flow(), 0.0, self.orbit.state)
        slides = motion / np.linalg.norm(motion) @ first
        return first, last, np.vstack([slides.mean(axis=0), math.sqrt(self.tolerance) * slides])

    def _ends(self, z: Array) -> Ends:
        first, last, conditions = (part.copy() for part in self._linear_parts)
        first[..., 0], last[..., 0] = first[..., 1:] @ z, last[..., 1:] @ z
        conditions[0, 0] = conditions[0, 1:-1] @ (z[:-1] - np.tile(self.orbit.state, self.count))
        strength, epochs = constant(z[-1], len(z)), constant(curves.phases(self.count) / self._rate, len(z))
        strength[-1] = 1.0
        return Ends(first, last, constant(self.orbit.period, len(z)), strength, conditions, epochs)

    def strength(self, vector: Array) -> float:
        """Return the forcing's strength among the unknowns, or its rate along a tangent."""
        return float(vector[self.strength_index])

    def root(self) -> Array:
        """Return the unknowns at no forcing, where the curve is one point of the orbit."""
        nodes = np.tile(closed_nodes(self.orbit), (self.count, 1, 1))
        return Shooting.unknowns(np.append(nodes[:, 0], 0.0), nodes)

    def states(self, vector: Array) -> Array:
        """Return the states [node, section of the mesh, 6] among the unknowns, or their rates along a tangent."""
        curve, _, interiors = np.split(vector, [self.strength_index, self.strength_index + 1])
        return np.hstack([curve.reshape(self.count, 1, 6), interiors.reshape(self.count, -1, 6)])

    def bundle(self, unknowns: Array, model: ForcedModel) -> Bundle:
        return Bundle(model, np.array([self.orbit.frequency, self._rate]), self.states(unknowns))

    def harmonics(self, vector: Array) -> Array:
        return curves.harmonics(self.states(vector))

    def with_nodes(self, member: Member, count: int, tolerance: float) -> tuple[ForcedCurves, Member]:
        """Return the family at another resolution, and a member interpolated to it but not corrected."""
        unknowns, tangent = (curves.resampled(v, 1, self.count, count) for v in (member.unknowns, member.tangent))
        return dataclasses.replace(self, count=count, tolerance=tolerance), Member(unknowns, tangent, np.empty(0))
