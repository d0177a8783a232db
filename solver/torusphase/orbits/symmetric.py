"""Orbits that cross a mirror at right angles twice, which by the mirror theorem makes them periodic.

The mirror is the plane y = 0 or the x axis, and either leaves three components of the state free. The arc between
the crossings is shot, with the unknowns z = (the three at the first crossing; the three at the second; period).
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from torusphase.models.circular import CircularModel
from torusphase.numerics.arrays import Array
from torusphase.numerics.continuation import Branch
from torusphase.numerics.shooting import Ends, Shooting, constant, with_gradients

UNKNOWNS = 7
PERIOD = 6
MESH = np.linspace(0.0, 1.0, 5)

_INTEGRATION_TOLERANCE = 1e-13
_DEFECT_TOLERANCE = 1e-10


@dataclass(frozen=True)
class Symmetry:
    """The two crossings that define a kind of orbit."""

    free: tuple[int, ...]
    """The places of z[:PERIOD] among the twelve components of both crossings."""
    fraction: float
    """Of the period, from the first crossing to the second."""

    def _ends(self, z: Array) -> Ends:
        values, states = with_gradients(z), constant(np.zeros(12), UNKNOWNS)
        states[list(self.free)] = values[:PERIOD]
        duration = self.fraction * values[PERIOD]
        return Ends(states[None, :6], states[None, 6:], duration, constant(0.0, UNKNOWNS), values[:0])

    def branch(self, model: CircularModel, scale: float) -> Branch:
        """Return the family problem, for orbits whose size is of the order of `scale`."""
        problem = Shooting(model.natural_flow(), self._ends, UNKNOWNS, MESH, _INTEGRATION_TOLERANCE)
        # Speeds stay out of the arclength, because they grow without bound on a close pass.
        weights = np.array([1 / scale if place % 6 < 3 else 0.0 for place in self.free] + [0.5])
        return Branch(problem, weights, _DEFECT_TOLERANCE)

    def pack(self, nodes: Array, period: float) -> Array:
        """Return the unknowns of the arc through nodes[MESH, 6]."""
        return Shooting.unknowns(np.append(nodes[[0, -1]].take(self.free), period), nodes)

    def crossings(self, unknowns: Array) -> Array:
        """Return the two states on the mirrors, or their changes along a tangent."""
        states = np.zeros((2, 6))
        states.put(self.free, unknowns[:PERIOD])
        return states


PLANE_TO_PLANE = Symmetry((0, 2, 4, 6, 8, 10), 0.5)
"""(x, z, vy) on the plane, twice: Lyapunov and halo orbits."""
AXIS_TO_PLANE = Symmetry((0, 4, 5, 6, 8, 10), 0.25)
"""(x, vy, vz) on the axis, then (x, z, vy) on the plane: vertical orbits."""
