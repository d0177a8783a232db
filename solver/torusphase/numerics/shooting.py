"""A multiple-shooting problem, for periodic orbits, invariant curves and optimal transfers alike. `newton` solves it.

A problem is a bundle of arcs of one flow, cut into the same segments. Its unknowns are a short vector z, from which
a *boundary* makes both ends of every arc, their times and the homotopy parameter, followed by the interior nodes.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from torusphase.numerics.arrays import Array, Booleans
from torusphase.numerics.condensing import PARAMETERS
from torusphase.numerics.flow import BY_GUARD, Flow


@dataclass(frozen=True)
class Ends:
    """What a boundary makes of z. Each array has a last axis of 1 + len(z): the value, then its gradient."""

    first: Array
    """(arcs, n, .)"""
    last: Array
    """(arcs, n, .)"""
    duration: Array
    """Shared, or one for each arc."""
    sigma: Array
    conditions: Array
    """(count, .): further equations on z. They may be redundant, and are then met by least squares."""
    epoch: Array | None = None
    """The time at which the arcs start, shaped as the duration. Zero by default."""

    def table(self) -> Array:
        """(arcs, 2 n + 3, .): the last node, the first, sigma, the duration and the epoch."""
        arcs, n, columns = self.first.shape
        table = np.empty((arcs, 2 * n + PARAMETERS, columns))
        table[:, :n], table[:, n : 2 * n] = self.last, self.first
        table[:, -3], table[:, -2], table[:, -1] = self.sigma, self.duration, 0.0 if self.epoch is None else self.epoch
        return table


Boundary = Callable[[Array], Ends]


def with_gradients(z: Array) -> Array:
    """Return z in the form that `Ends` takes. Linear maps of the result carry the gradients along."""
    values = np.zeros((len(z), 1 + len(z)))
    values[:, 0], values.ravel()[1 :: len(z) + 2] = z, 1.0
    return values


def constant(values: Array | float, unknowns: int) -> Array:
    """Return `values` in the form that `Ends` takes, with zero gradients."""
    result = np.zeros((*np.asarray(values).shape, 1 + unknowns))
    result[..., 0] = values
    return result


@dataclass(frozen=True)
class Shooting:
    """A boundary-value problem. Its unknowns are one vector: z, then the interior nodes."""

    flow: Flow
    boundary: Boundary
    size: int
    """The length of z."""
    mesh: Array
    """The segments' ends, as fractions of the duration from 0 to 1."""
    tolerance: float
    """Of the integrator."""
    drift: Array | None = None
    """If given, the interior times slide, and follow the nodes among the unknowns. The duration must be fixed.

    A correction may move a sharp feature of the solution by more than its width, which is far from linear at fixed
    times. So each node slides along the flow, to undo what it can of the correction's part along the motion of the
    leading coordinates, whose velocity is their rate plus this drift.
    """
    modes: ArrayLike = BY_GUARD
    """The mode that each arc holds, as [arc, 1]. Such an arc may have a negative duration."""
    scales: Array | None = None
    """Of the components, if their defects are to be measured against less than 1."""
    close: Callable[[Array], Booleans] | None = None
    """Says which nodes are on a close pass. See `passes`."""

    @staticmethod
    def unknowns(z: Array, nodes: Array) -> Array:
        """Join z and a guess of nodes[..., mesh, n], whose first and last rows are left to the boundary."""
        return np.concatenate([z, nodes[..., 1:-1, :].ravel()])

    def nodes(self, unknowns: Array) -> tuple[Ends, Array, Array]:
        """Return the ends, the times of the mesh, and nodes[arc, mesh, n]."""
        ends = self.boundary(unknowns[: self.size])
        shape = (len(ends.first), len(self.mesh) - 2, self.flow.size)
        stop, times = self.size + math.prod(shape), ends.duration[..., :1] * self.mesh
        if ends.epoch is not None:
            times = times + ends.epoch[..., :1]
        if self.drift is not None:
            times[..., 1:-1] += unknowns[stop:]
        interior = unknowns[self.size : stop]
        nodes = np.concatenate([ends.first[:, None, :, 0], interior.reshape(shape), ends.last[:, None, :, 0]], axis=1)
        return ends, times, nodes
