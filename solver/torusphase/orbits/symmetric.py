"""Orbits that cross a mirror at right angles twice, which by the mirror theorem makes them periodic.

The mirror is the plane y = 0 or the x axis. One arc is shot forward from the first crossing and one backward from the
second, to meet half way, with the unknowns z = (the free components of both crossings; the meeting state; period).

Close passes lie at the crossings. An arc that *arrives* at one must be timed to within the length of the pass, but
one that leaves it depends smoothly on its start, provided that its energy is an unknown in place of its speed.
"""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from torusphase.numerics.arrays import Array, frozen
from torusphase.numerics.continuation import Branch, Member
from torusphase.numerics.limits import ConvergenceError
from torusphase.numerics.shooting import Ends, Shooting, constant, with_gradients
from torusphase.orbits.centred import CentredModel
from torusphase.orbits.revolution import FINEST_TOLERANCE

_MESH = frozen([0.0, 0.5, 1.0])
PHASES = frozen([_MESH / 2, 1 - _MESH / 2])
"""Where the nodes of the two arcs lie, from 0 at the first crossing to 1 at the second."""

_VY, _VZ = 4, 5
_EITHER_WAY = frozen([[0], [0]])
"""An arc that holds a mode may run backward."""
_DEFECT_TOLERANCE = 1e-10
_NEAR_ESCAPE = (1.0, 4.0)
"""The range of v^2 r / m in which a crossing's energy is the small difference of two large terms. Escape is at 2."""
_OUTGROWN = 2.0
"""A chart serves until one of its lengths has changed by this factor."""


@dataclass(frozen=True)
class Symmetry:
    """The two crossings that define a kind of orbit."""

    free: tuple[int, ...]
    """The places of the free components among the twelve of both crossings."""
    fraction: float
    """Of the period, from the first crossing to the second."""
    moving: tuple[int, ...] = (0, 1, 2, 3, 4, 5)
    """The components that are not zero all along the orbit."""


PLANAR = Symmetry((0, 4, 6, 10), 0.5, (0, 1, 3, 4))
"""(x, vy) on the axis, twice: Lyapunov and distant retrograde orbits."""
PLANE_TO_PLANE = Symmetry((0, 2, 4, 6, 8, 10), 0.5)
"""(x, z, vy) on the plane, twice: halo orbits."""
AXIS_TO_PLANE = Symmetry((0, 4, 5, 6, 8, 10), 0.25)
"""(x, vy, vz) on the axis, then (x, z, vy) on the plane: vertical orbits."""


@dataclass(frozen=True, eq=False)
class Arcs:
    """An orbit as nodes[2, 3, 6] at PHASES and a period, or the rates at which those change along a family."""

    nodes: Array
    period: float

    @property
    def crossings(self) -> Array:
        return self.nodes[:, 0]


@dataclass(frozen=True, eq=False)
class Chart:
    """The unknowns and the measure of length that suit a family in the neighbourhood of one orbit."""

    model: CentredModel
    symmetry: Symmetry
    near: Arcs
    damping: float = 0.0
    """Newton's steps leave alone any direction in which the defects change less than this."""

    @property
    def _size(self) -> int:
        return len(self.symmetry.free) + 7

    @cached_property
    def _passes(self) -> list[tuple[int, int]]:
        """For each crossing at which the Jacobi constant stands in for vy: its number, and the place of that in z."""
        passes, free = [], self.symmetry.free
        for k, crossing in enumerate(self.near.crossings):
            distances = self.model.distances(crossing)
            depth = (self.model.masses / distances)[(self.model.masses / distances**3).argmax()]
            if 6 * k + _VZ not in free and _NEAR_ESCAPE[0] < crossing[_VY] ** 2 / depth < _NEAR_ESCAPE[1]:
                passes.append((k, free.index(6 * k + _VY)))
        return passes

    def _lengths(self, arcs: Arcs) -> Array:
        """What a step is measured against: each crossing's and the meeting's distance from a body, and the period."""
        states = np.array([*arcs.crossings, arcs.nodes[0, -1]])
        return np.append(self.model.distances(states).min(axis=1), arcs.period)

    def suits(self, arcs: Arcs) -> bool:
        ratios = self._lengths(arcs) / self._lengths(self.near)
        alike = dataclasses.replace(self, near=arcs)._passes == self._passes
        return alike and bool(np.abs(np.log(ratios)).max() < np.log(_OUTGROWN))

    @cached_property
    def branch(self) -> Branch:
        problem = Shooting(
            self.model.natural_flow(), self._ends, self._size, _MESH, FINEST_TOLERANCE, modes=_EITHER_WAY
        )
        *lengths, period = self._lengths(self.near)
        # Speeds stay out of the arclength, because they grow without bound on a close pass.
        weights = np.outer(1 / np.array(lengths), [1, 1, 1, 0, 0, 0])
        weights = np.concatenate([weights.take(self.symmetry.free), weights[2], [2 / period]])
        return Branch(problem, weights, _DEFECT_TOLERANCE)

    def _ends(self, z: Array) -> Ends:
        values, crossings = with_gradients(z), constant(np.zeros((2, 6)), len(z))
        crossings.reshape(12, -1)[list(self.symmetry.free)] = values[:-7]
        for k, place in self._passes:
            crossings[k, _VY] = 0.0
            at_rest = crossings[k, :, 0]
            square = self.model.jacobi(at_rest) - z[place]
            if not square > 0:
                raise ConvergenceError("a crossing lies where its energy cannot reach")
            speed = np.copysign(np.sqrt(square), self.near.crossings[k, _VY])
            gradient = self.model.jacobi_gradient(at_rest) @ crossings[k, :, 1:] - values[place, 1:]
            crossings[k, _VY] = np.append(speed, gradient / (2 * speed))
        durations = np.outer([0.5, -0.5], self.symmetry.fraction * values[-1])
        damped = self.damping * with_gradients(np.zeros_like(z)) if self.damping else values[:0]
        return Ends(crossings, np.array([values[-7:-1]] * 2), durations, constant(0.0, len(z)), damped)

    def _packed(self, arcs: Arcs, energy: float) -> Array:
        z = np.concatenate([arcs.crossings.take(self.symmetry.free), arcs.nodes[0, -1], [arcs.period]])
        z[[place for _, place in self._passes]] = energy
        return Shooting.unknowns(z, arcs.nodes)

    def member(self, heading: Arcs, transitions: Array) -> Member:
        """Return the chart's own orbit as a point of its branch."""
        meeting = self.near.nodes[0, -1]
        unknowns = self._packed(self.near, float(self.model.jacobi(meeting)))
        tangent = self._packed(heading, float(self.model.jacobi_gradient(meeting) @ heading.nodes[0, -1]))
        return Member(unknowns, tangent / np.linalg.norm(self.branch.weights * tangent[: self._size]), transitions)

    def arcs(self, member: Member) -> Arcs:
        return Arcs(self.branch.problem.nodes(member.unknowns)[2], float(member.unknowns[self._size - 1]))

    def heading(self, member: Member) -> Arcs:
        ends, (z, interior) = self._ends(member.unknowns[: self._size]), np.split(member.tangent, [self._size])
        nodes = np.stack([ends.first[..., 1:] @ z, interior.reshape(2, 6), ends.last[..., 1:] @ z], axis=1)
        return Arcs(nodes, float(z[-1]))

    def value(self, key: str, member: Member) -> tuple[float, float]:
        """Return a member's "jacobi" or "period", and its rate along the branch."""
        z, tangent = member.unknowns[: self._size], member.tangent[: self._size]
        if key == "period":
            return float(z[-1]), float(tangent[-1])
        return float(self.model.jacobi(z[-7:-1])), float(self.model.jacobi_gradient(z[-7:-1]) @ tangent[-7:-1])

    def orientation(self, member: Member) -> float:
        """Return the sign of the determinant of the equations bordered by the tangent.

        It holds through a fold, and changes only at a branch point or where a step has landed on another branch.
        """
        z, free = member.unknowns[: self._size], len(self.symmetry.free)
        starts = self._ends(z).first[..., 1 : 1 + free]
        ahead, behind = member.transitions[:, 1] @ member.transitions[:, 0] @ starts
        jacobian = np.column_stack([ahead - behind, self.symmetry.fraction * self.model.rates(z[-7:-1])])
        border = (self.branch.weights**2 * member.tangent[: self._size])[[*range(free), -1]]
        tangent = member.tangent[[*range(free), self._size - 1]]
        rows = jacobian[list(self.symmetry.moving)]
        return float(np.sign(np.linalg.det(np.vstack([rows, border])) * (border @ tangent)))
