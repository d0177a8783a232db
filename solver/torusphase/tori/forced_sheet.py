"""Invariant sheets of a forced model: the sections theta1 = constant of tori with three angles.

The sheet u(theta2, phase) is held on a grid, and flying it for the time T = 2 pi / omega1 only turns it:
flow_T(u(phi)) = u(phi + rho). It grows from the invariant curve of a circular torus as the forcing rises. T and the
curve's first harmonic are held, so the torus keeps its first frequency and its size, and omega2 moves.

A sheet has thousands of unknowns, so Newton's matrix is square, built once in place, and kept while it serves. The
invariance conserves two actions and is two equations short of full rank. Two unfolding terms, which vanish at a
solution, make up for them, and two conditions fix the phases.
"""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import lu_factor, lu_solve

from torusphase.models.forced import ForcedModel
from torusphase.numerics.arrays import Array
from torusphase.numerics.integrator import evaluate, propagate
from torusphase.numerics.limits import ConvergenceError
from torusphase.orbits.closure import REVOLUTION_MESH
from torusphase.tori import curves
from torusphase.tori.bundle import Bundle

_ITERATIONS, _FACTORISATIONS = 25, 5
_CONTRACTION = 0.3
"""A step that is not this much shorter than the last calls for a new matrix."""
_SOLVED, _FLOOR = 10.0, 1e4
"""Defects, in units of the integrator's tolerance. The second will do where the unfolding terms leave no less."""
_CORIOLIS = np.array([[0.0, -2.0, 0.0], [2.0, 0.0, 0.0], [0.0, 0.0, 0.0]])
_SYMPLECTIC = np.block([[_CORIOLIS, np.eye(3)], [-np.eye(3), np.zeros((3, 3))]])
"""The symplectic form, in the position and velocity of the rotating frame."""


@dataclass(frozen=True)
class Sheet:
    """A guess or a solution, at one strength of the forcing."""

    model: ForcedModel
    omega1: float
    omega2: float
    nodes: Array
    """[theta2, forcing phase, segment, 6], as in `Bundle`."""

    @property
    def bundle(self) -> Bundle:
        return Bundle(self.model, np.array([self.omega1, self.omega2, *self.model.forcing_frequencies]), self.nodes)

    @property
    def counts(self) -> tuple[int, ...]:
        return self.nodes.shape[:2]

    def regridded(self, counts: Sequence[int]) -> Sheet:
        return dataclasses.replace(self, nodes=curves.regridded(self.nodes, counts))

    def along(self, other: Sheet, strength: float) -> Sheet:
        """Return the guess at another strength, on the line through this sheet and another."""
        share = (strength - self.model.strength) / (other.model.strength - self.model.strength)
        nodes = self.nodes + share * (other.regridded(self.counts).nodes - self.nodes)
        omega2 = self.omega2 + share * (other.omega2 - self.omega2)
        return Sheet(self.model.with_strength(strength), self.omega1, omega2, nodes)


def corrected(guess: Sheet, root: Sheet, tolerance: float) -> Sheet:
    """Return the invariant sheet near a guess, with the phases and the size of `root`. Raises ArithmeticError.

    `tolerance` is the integrator's.
    """
    anchor = root.regridded(guess.counts)
    normals, sheet, last = _normals(anchor), guess, math.inf
    solve: Callable[[Array], Array] | None = None
    factorisations = 0
    for _ in range(_ITERATIONS):
        flown = _Flown(sheet, tolerance)
        if flown.defect < _SOLVED * tolerance:
            return sheet
        if solve is None:
            solve, factorisations = flown.factorised(normals), factorisations + 1
        offsets = normals @ (sheet.nodes - anchor.nodes)[:, :, 0].ravel()
        change = solve(-np.append(flown.miss, offsets))
        steps = flown.carried(change[:-3].reshape(*sheet.counts, 6))[:, :, :-1]
        stride = float(np.abs(steps).max())
        slow = stride > _CONTRACTION * last
        if slow and flown.defect < _FLOOR * tolerance:
            return sheet
        if not stride < 3 * last or (slow and factorisations == _FACTORISATIONS):
            break
        sheet = dataclasses.replace(sheet, nodes=sheet.nodes + steps, omega2=sheet.omega2 + change[-1])
        solve, last = None if slow else solve, stride
    raise ConvergenceError("Newton's method does not converge")


def _normals(root: Sheet) -> Array:
    """Return the directions in which a sheet may not leave its root: along the motion, around, and outward."""
    curve = root.nodes[:, :, 0]
    outward = curves.interpolated(curves.interpolated(curve - curve.mean(axis=0), 3), len(curve))
    around = curves.slopes(outward.reshape(len(curve), -1))
    motion = evaluate(root.model.natural_flow(), 0.0, curve)
    normals = np.array([motion.ravel(), around.ravel(), (outward * [1, 1, 1, 0, 0, 0]).ravel()])
    return np.asarray(normals / np.linalg.norm(normals, axis=1, keepdims=True))


class _Flown:
    """The arcs of a sheet, with their defects and transition matrices."""

    def __init__(self, sheet: Sheet, tolerance: float) -> None:
        self._sheet, bundle, shape = sheet, sheet.bundle, sheet.nodes.shape
        self._rotations = bundle.frequencies[1:] * bundle.period
        self._targets = curves.turned(sheet.nodes[:, :, 0], self._rotations)
        self._epochs = np.broadcast_to(curves.phases(shape[1]) / bundle.frequencies[-1], shape[:2])
        times = self._epochs.reshape(-1, 1) + bundle.period * REVOLUTION_MESH
        ends, flows = propagate(sheet.model.natural_flow(), times, sheet.nodes.reshape(-1, *shape[2:]), tolerance)
        self._transitions = flows[..., :6].reshape(*shape, 6)
        self._defects = ends.reshape(shape) - np.concatenate([sheet.nodes[:, :, 1:], self._targets[:, :, None]], axis=2)
        self.defect = float(np.abs(self._defects).max())

    def carried(self, changes: Array) -> Array:
        """Return the changes of every node, and of the arcs' ends, that close each cut after changes at the start."""
        steps = [changes]
        for k in range(self._defects.shape[2]):
            steps.append((self._transitions[:, :, k] @ steps[-1][..., None])[..., 0] + self._defects[:, :, k])
        return np.stack(steps, axis=2)

    @cached_property
    def miss(self) -> Array:
        return self.carried(np.zeros_like(self._targets))[:, :, -1].ravel()

    def factorised(self, normals: Array) -> Callable[[Array], Array]:
        """Return the solver of Newton's equations, whose unknowns are the nodes, the unfolding terms and omega2."""
        sheet, size = self._sheet, self._targets.size
        matrix = np.zeros((size + 3, size + 3))
        turning = -np.kron(*map(curves.turning, sheet.counts, self._rotations))
        for component in range(6):
            matrix[component:size:6, component:size:6] = turning
        monodromies, places = np.eye(6), np.arange(size).reshape(*sheet.counts, 6)
        for k in range(self._defects.shape[2]):
            monodromies = self._transitions[:, :, k] @ monodromies
        matrix[places[..., None], places[..., None, :]] += monodromies

        period = sheet.bundle.period
        around = curves.slopes(self._targets.reshape(sheet.counts[0], -1)).reshape(self._targets.shape)
        motion = evaluate(sheet.model.natural_flow(), self._epochs + period, self._targets)
        matrix[:size, size:] = np.stack([motion @ _SYMPLECTIC, around @ _SYMPLECTIC, -period * around], -1).reshape(
            -1, 3
        )
        matrix[size:, :size] = normals
        factors = lu_factor(matrix.T, overwrite_a=True, check_finite=False)  # the transpose is in LAPACK's order
        return lambda sides: np.asarray(lu_solve(factors, sides, trans=1, check_finite=False))
