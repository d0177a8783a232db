"""Orbits that cross the plane y = 0 at right angles twice, which by the mirror theorem makes them periodic.

Half a revolution is shot, with the unknowns z = (x, z, vy at the first crossing; the same at the second; period).
"""

from __future__ import annotations

import numpy as np

from torusphase.models.circular import CircularModel
from torusphase.numerics.arrays import Array
from torusphase.numerics.continuation import Branch
from torusphase.numerics.shooting import Ends, Shooting, constant, with_gradients

UNKNOWNS = 7
HEIGHTS = (1, 4)
PERIOD = 6
MESH = np.linspace(0.0, 1.0, 5)

_FREE = [0, 2, 4]
_INTEGRATION_TOLERANCE = 1e-13
_DEFECT_TOLERANCE = 1e-10


def _crossings(z: Array) -> Ends:
    values, states = with_gradients(z), constant(np.zeros((2, 6)), UNKNOWNS)
    states[:, _FREE] = values[:PERIOD].reshape(2, 3, -1)
    return Ends(states[:1], states[1:], values[PERIOD] / 2, constant(0.0, UNKNOWNS), values[:0])


def symmetric_branch(model: CircularModel, scale: float) -> Branch:
    """Return the family problem, for orbits whose size is of the order of `scale`."""
    problem = Shooting(model.natural_flow(), _crossings, UNKNOWNS, MESH, _INTEGRATION_TOLERANCE)
    # Speeds stay out of the arclength, because they grow without bound on a close pass.
    weights = np.array([1 / scale, 1 / scale, 0.0, 1 / scale, 1 / scale, 0.0, 0.5])
    return Branch(problem, weights, _DEFECT_TOLERANCE)


def pack(nodes: Array, period: float) -> Array:
    """Return the unknowns of the half revolution through nodes[MESH, 6]."""
    return Shooting.unknowns(np.concatenate([nodes[0, _FREE], nodes[-1, _FREE], [period]]), nodes)


def crossings(unknowns: Array) -> Array:
    """Return the two states on the plane y = 0, or their changes along a tangent."""
    states = np.zeros((2, 6))
    states[:, _FREE] = unknowns[:PERIOD].reshape(2, 3)
    return states
