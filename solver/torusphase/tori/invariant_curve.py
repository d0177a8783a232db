"""Invariant curves of the stroboscopic map, after Gomez, Mondelo, Olikara and Scheeres (GMOS).

A closed curve u(phi) lies on a torus if flying it for a time T only turns it:

    flow_T(u(phi - rho / 2)) = u(phi + rho / 2).

That is asked at an odd number of nodes phi, one arc each. The unknowns z are as many Fourier coefficients, T and rho.
Three conditions fix the curve's Jacobi constant and its two phases. They overlap with the invariance, which conserves
energy and area, so the whole is solved by least squares.

About a symmetric orbit, u(-phi) is the mirror image of u(phi), and the arc at -phi is that of the arc at phi, flown
backward. Half the coefficients are then zero, and half the arcs need not be flown.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from torusphase.numerics.arrays import Array, Booleans, dense
from torusphase.numerics.continuation import Branch, Member
from torusphase.numerics.flow import Flow
from torusphase.numerics.integrator import advance, chained, evaluate, propagate
from torusphase.numerics.shooting import Ends, Shooting
from torusphase.orbits.centre import CentreMode
from torusphase.orbits.closure import REVOLUTION_MESH
from torusphase.orbits.orbit import PeriodicOrbit
from torusphase.tori import curves
from torusphase.tori.bundle import Bundle
from torusphase.tori.curve_ends import add_ends

_MOST_HALFWAY_NODES = 500


@dataclass(frozen=True)
class Section:
    """Where the curves about one centre mode of an orbit cross it, and what holds them there."""

    orbit: PeriodicOrbit
    mode: CentreMode
    mirror: Array | None = None
    """The orbit's, if its symmetry is to be used."""

    @cached_property
    def flow(self) -> Flow:
        return self.orbit.model.natural_flow()

    @cached_property
    def conditions(self) -> Array:
        """The parts of the three conditions that are linear in the first three coefficients, each with its gradient.

        The curve's mean lies on the plane through the orbit's state across its motion, and its first harmonic is
        in phase with the centre mode. Mirroring flips the sign of both, so a symmetric orbit gets a symmetric curve.
        """
        motion, rows = evaluate(self.flow, 0.0, self.orbit.state), np.zeros((3, 1 + 3 * 6))
        rows[0, :7] = np.append(-motion @ self.orbit.state, motion) / math.hypot(*motion)
        rows[1, -6:], rows[2, 0] = self.mode.vector.real, -self.orbit.jacobi
        return rows


@dataclass(frozen=True)
class CurveFamily:
    """The invariant curves on a section, at its orbit's Jacobi constant, held at `count` nodes."""

    section: Section
    count: int
    tolerance: float
    """Of the integrator."""
    slack: float = 0.0
    """A correction this small is the last, unless the integrator's tolerance makes a larger one so."""

    @cached_property
    def _free(self) -> Booleans:
        """Which of the curve's coefficients are unknowns. See `curve_ends`."""
        free, mirror = np.ones((self.count, 6), dtype=bool), self.section.mirror
        if mirror is not None:
            free[:], free[2::2] = mirror > 0, mirror < 0
        return free

    @cached_property
    def _phases(self) -> Array:
        """Of the arcs that are flown."""
        return curves.phases(self.count)[: self.count if self.section.mirror is None else self.count // 2 + 1]

    @cached_property
    def period_index(self) -> int:
        return int(np.count_nonzero(self._free))

    @cached_property
    def branch(self) -> Branch:
        weights = np.full(self.period_index + 2, 1 / self.section.orbit.extent)
        weights[-2:] = 0.1
        problem = Shooting(self.section.flow, self._ends, len(weights), REVOLUTION_MESH, self.tolerance)
        return Branch(problem, weights, tolerance=max(1e3 * self.tolerance, self.slack))

    @cached_property
    def _linear_conditions(self) -> Array:
        linear, rows = self.section.conditions, np.zeros((3, self.period_index + 3))
        kept = linear[:, 1:][:, self._free[:3].ravel()]
        rows[:, 0], rows[:, 1 : 1 + kept.shape[1]] = linear[:, 0], kept
        return rows

    def _ends(self, z: Array) -> Ends:
        ends, conditions = np.zeros((2, len(self._phases), 6, 1 + len(z))), self._linear_conditions.copy()
        conditions[:, 0] += conditions[:, 1:] @ z
        add_ends(
            self.section.flow.data.address, self.section.orbit.system.mu, z, dense(self._free), ends, conditions[2]
        )
        period, sigma = np.zeros((2, 1 + len(z)))
        period[0], period[-2] = z[-2], 1.0
        return Ends(ends[0], ends[1], period, sigma, conditions)

    def _coefficients(self, vector: Array) -> Array:
        coefficients = np.zeros((self.count, 6))
        coefficients[self._free] = vector[: self.period_index]
        return coefficients

    def _interiors(self, vector: Array) -> Array:
        """Return the interior nodes of every arc, flown or not, as [arc, node, 6]."""
        flown = vector[self.period_index + 2 :].reshape(len(self._phases), -1, 6)
        return curves.unfolded(flown, self.section.mirror)

    def _joined(self, leading: Array, period_and_rotation: tuple[float, float], interiors: Array) -> Array:
        """Return unknowns, or a tangent, from the leading coefficients of a curve."""
        padded = np.zeros((self.count, 6))
        padded[: len(leading)] = leading
        return np.concatenate([padded[self._free], period_and_rotation, interiors[: len(self._phases)].ravel()])

    def period_and_rotation(self, unknowns: Array) -> tuple[float, float]:
        return float(unknowns[self.period_index]), float(unknowns[self.period_index + 1])

    def gap(self, first: Member, second: Member) -> float:
        """Return the largest change, as `slack` measures it: the rotation counts only through the nodes it moves."""
        changes = np.abs(second.unknowns - first.unknowns)
        changes[self.period_index + 1] = 0.0
        return float(changes.max())

    def root(self) -> Member:
        """Return the orbit itself as a curve of no size, with the centre mode as its tangent."""
        orbit, mode = self.section.orbit, self.section.mode
        times = REVOLUTION_MESH[:-1] * orbit.period
        centres = orbit(times)
        transitions = propagate(self.section.flow, times, centres[None, :-1], self.tolerance)[1][0, ..., :6]
        swings = np.exp(1j * (self._phases - mode.rotation / 2))[:, None, None] * (chained(transitions) @ mode.vector)
        ring = np.array([np.zeros(6), mode.vector.real, -mode.vector.imag]) / math.sqrt(2)
        unknowns = self._joined(centres[:1], (orbit.period, mode.rotation), np.tile(centres[1:], (self.count, 1, 1)))
        tangent = self._joined(ring, (0.0, 0.0), swings[:, 1:].real)
        return Member(unknowns, tangent * orbit.extent / np.linalg.norm(ring), np.empty(0))

    def adopted(self, other: CurveFamily, member: Member) -> Member:
        """Return a member of a family of no more nodes as one of this."""
        weights = curves.interpolating(other.count, self._phases)

        def carried(vector: Array) -> Array:
            interiors = weights @ other._interiors(vector).reshape(other.count, -1)
            return self._joined(other._coefficients(vector), other.period_and_rotation(vector), interiors)

        return Member(carried(member.unknowns), carried(member.tangent), np.empty(0))

    def _nodes(self, unknowns: Array) -> Array:
        """Return the state at which each segment starts, as [arc, segment, 6]."""
        return curves.unfolded(self.branch.problem.nodes(unknowns)[2], self.section.mirror)[:, :-1]

    def harmonics(self, unknowns: Array) -> Array:
        """Return the size of each harmonic of the curve, the largest over all the sections of the mesh."""
        return curves.harmonics(self._nodes(unknowns))

    def bundle(self, unknowns: Array) -> Bundle:
        """Its second angle is phi + rho / 2."""
        period, rotation = self.period_and_rotation(unknowns)
        frequencies = np.array([2 * math.pi, rotation]) / period
        return Bundle(self.section.orbit.model, frequencies, self._nodes(unknowns), self.section.mirror)

    def amplitude(self, unknowns: Array) -> float:
        """Return the largest distance from its mean position of the curve that holds the default origin."""
        nodes, (period, rotation) = self._nodes(unknowns), self.period_and_rotation(unknowns)
        if self.section.orbit.starts_on_axis:
            return curves.radius(nodes[:, 0, :3])
        before, count = len(REVOLUTION_MESH) // 2 - 1, self.count
        span = period * np.array([REVOLUTION_MESH[before], 0.5])
        floor = 10 * curves.harmonics(nodes[:, before])[-2:].max() + 100 * self.tolerance
        while True:  # a close pass draws the curve out, and it then needs more nodes than the others
            starts = curves.interpolated(nodes[:, before, None], count)
            halfway = advance(self.section.flow, span, starts, self.tolerance)[:, 0, :3]
            if curves.harmonics(halfway)[-2:].max() < floor or count > _MOST_HALFWAY_NODES:
                break
            count = 2 * count + 1
        corners = np.array([0.0, math.pi])
        near = curves.interpolating(self.count, corners + rotation / 2) @ nodes[:, 0, 0]
        far = curves.interpolating(count, corners) @ halfway[:, 0]
        return curves.radius(nodes[:, 0, :3] if near.max() >= far.max() else halfway)
