"""The defects of a shooting problem, and Newton's equations for them."""

from __future__ import annotations

import contextlib
import math
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.linalg.lapack import dgels

from torusphase.numerics.arrays import Array, dense
from torusphase.numerics.compilation import kernel, reads, writes
from torusphase.numerics.condensing import PARAMETERS, condense, expand, factor_width
from torusphase.numerics.integrator import advance, evaluate, propagate
from torusphase.numerics.limits import ConvergenceError
from torusphase.numerics.passes import fly_through
from torusphase.numerics.pointers import pointer
from torusphase.numerics.shooting import Shooting

_SLIDING_SPEED = 2.0
"""Nodes that move slower than this many times the drift hardly slide."""


@kernel("the defects", reads(3), reads(3), reads(2), writes(1), writes(3))
def _measure(nodes: Array, arrivals: Array, conditions: Array, scales: Array, defects: Array) -> tuple[float, float]:
    """Fill in the defects, and return the largest and their norm, with the conditions'.

    Each scale is multiplied by its component's size where that exceeds 1, as a costate's on a long saturated arc does.
    """
    arcs, segments, n = defects.shape
    largest, square = 0.0, 0.0
    for i in range(n):
        size = 1.0
        for k in range(i, nodes.size, n):
            size = max(size, abs(pointer(nodes)[k]))
        pointer(scales)[i] *= size
        for j in range(arcs * segments):
            defect = pointer(arrivals)[j * n + i] - pointer(nodes)[(j + j // segments + 1) * n + i]
            pointer(defects)[j * n + i], scaled = defect, abs(defect) / pointer(scales)[i]
            largest, square = max(largest, scaled), square + scaled * scaled
    for k in range(0, conditions.size, conditions.shape[1]):
        largest, square = max(largest, abs(pointer(conditions)[k])), square + pointer(conditions)[k] ** 2
    return (largest if square >= 0.0 else math.nan), math.sqrt(square)


class Linearisation:
    """The defects of a problem at given unknowns, and Newton's equations there.

    The segments' `sensitivities` may be given, from a point nearby, which saves most of the integration.
    """

    def __init__(self, problem: Shooting, unknowns: Array, sensitivities: Array | None = None) -> None:
        self._problem = problem
        self._ends, self._times, self._nodes = ends, times, nodes = problem.nodes(unknowns)
        segments = (problem.flow, times, nodes[:, :-1], problem.tolerance, ends.sigma[0], problem.modes)
        found = propagate(*segments) if sensitivities is None else (advance(*segments), sensitivities)
        self._arrivals, self.sensitivities = found
        self._table, self._defects = ends.table(), np.empty_like(self._arrivals)
        self._scales = np.ones(problem.flow.size) if problem.scales is None else problem.scales.astype(float)
        self.residual, self.norm = _measure(nodes, self._arrivals, dense(ends.conditions), self._scales, self._defects)

    @property
    def transitions(self) -> Array:
        """The state transition matrices, [arc, segment, n, n]."""
        return self.sensitivities[..., :-1]

    def moved(self, unknowns: Array, step: Array, share: float) -> Array:
        """Return the unknowns after a share of Newton's step."""
        problem, moved = self._problem, unknowns + share * step
        if problem.close is None or not (close := problem.close(self._nodes[:, :-1]))[:, 1:].any():
            return moved
        with contextlib.suppress(ArithmeticError):  # the straight step is then as good a try as any
            ends, times, nodes = problem.nodes(moved)
            times, close[:, 0] = np.broadcast_to(times, nodes.shape[:2]), False
            spans, modes = np.stack([times[:, :-1], times[:, 1:]], axis=-1), np.broadcast_to(problem.modes, close.shape)
            starts, defects = (part.reshape(close.size, -1) for part in (nodes[:, :-1], (1 - share) * self._defects))
            segments = (spans.reshape(-1, 2), starts, defects, close.ravel(), modes.ravel())
            fly_through(problem.flow, *segments, ends.sigma[0], problem.tolerance)
            moved[problem.size :] = starts.reshape(*close.shape, -1)[:, 1:].ravel()
        return moved

    def _by_time(self) -> Array:
        """The derivatives of each arrival with respect to the duration and the epoch, which move both its times."""
        if not np.count_nonzero(self._table[:, -2:, 1:]):
            return np.zeros((*self._arrivals.shape, 2))
        problem, times, sigma = self._problem, self._times, self._ends.sigma[0]
        leaving = evaluate(problem.flow, times[..., :-1], self._nodes[:, :-1], sigma, problem.modes)[..., None]
        arriving = evaluate(problem.flow, times[..., 1:], self._arrivals, sigma, problem.modes)[..., None]
        shares = np.ones((len(problem.mesh), 1, 2))
        shares[:, 0, 0] = problem.mesh
        return dense(arriving * shares[1:] - self.transitions @ leaving * shares[:-1])

    @cached_property
    def _rates(self) -> Array:
        return evaluate(self._problem.flow, self._times[1:-1], self._nodes[0, 1:-1], self._ends.sigma[0])

    def _slid(self, step: Array, nodes: Array) -> Array:
        """Return the change of the unknowns that stands for a change of z and of the nodes at fixed times."""
        drift = self._problem.drift
        if drift is None:
            return Shooting.unknowns(step, nodes)
        velocity = self._rates[:, : len(drift)] + drift
        along = (velocity * nodes[0, 1:-1, : len(drift)]).sum(axis=1)
        slides = -along / ((velocity**2).sum(axis=1) + _SLIDING_SPEED**2 * drift @ drift)
        nodes[0, 1:-1] += slides[:, None] * self._rates
        return np.append(Shooting.unknowns(step, nodes), slides)

    def scaled_system(self) -> tuple[sparse.sparray, Array]:
        """Return the Jacobian and the defects of a problem with one arc, whose nodes are scaled as the defects are."""
        ends, scales, (_, segments, n) = self._ends, self._scales, self._defects.shape
        by_parameter = np.concatenate([self.sensitivities[..., -1:], self._by_time()], axis=-1)[0]
        by_z = by_parameter @ self._table[0, -PARAMETERS:, 1:]
        by_z[0] += self.transitions[0, 0] @ ends.first[0, :, 1:]
        by_z[-1] -= ends.last[0, :, 1:]
        carried = sparse.block_diag(self.transitions[0] * scales / scales[:, None], format="csc")[:, n:]
        by_node = carried - sparse.eye_array(segments * n, (segments - 1) * n)
        rows = [[(by_z / scales[:, None]).reshape(segments * n, -1), by_node], [ends.conditions[:, 1:], None]]
        return sparse.block_array(rows), np.append(self._defects / scales, ends.conditions[:, 0])

    def rescaled(self, step: Array) -> Array:
        """Return the change of the unknowns for a step in those of `scaled_system`."""
        nodes, size = np.zeros_like(self._nodes), self._problem.size
        nodes[0, 1:-1] = step[size:].reshape(-1, len(self._scales)) * self._scales
        return self._slid(step[:size], nodes)

    def solve(self, normal: Array | None = None) -> tuple[Array, float, Array]:
        """Return Newton's step, its stride, and a tangent. The stride is the largest change of a node or a parameter,
        scaled as the defects are.

        A family has one equation too few. With `normal` the step keeps normal . z, and the family's tangent is scaled
        so that normal . tangent = 1. Without, it is empty.
        """
        conditions, size, (arcs, segments, n) = self._ends.conditions, self._problem.size, self._defects.shape
        family, rows = normal is not None, arcs * n + len(conditions)
        factors, system = np.zeros((arcs, segments, n, factor_width(n))), np.zeros((rows + family, 1 + size))
        condense(self.sensitivities, self._by_time(), self._defects, self._table, factors, system, np.empty(2 * n))
        system[arcs * n : rows] = conditions
        sides = -system[:, :1]
        if family:
            system[-1, 1:], sides = normal, np.hstack([sides, np.zeros_like(sides)])
            sides[-1, 1] = 1.0
        _, solution, singular = dgels(system[:, 1:], sides, lwork=64 * len(system))
        step, stride = self._expanded(factors, solution[:size, 0], 1.0)
        tangent, length = self._expanded(factors, solution[:size, 1], 0.0) if family else (np.empty(0), 0.0)
        if singular or not stride + length < math.inf:
            raise ConvergenceError("Newton's equations are singular")
        return step, stride, tangent

    def _expanded(self, factors: Array, step: Array, share: float) -> tuple[Array, float]:
        """Return the change of the unknowns, and its stride, for a step in z that removes a share of the defects."""
        nodes, changes = np.empty_like(self._nodes), self._table[..., 1:] @ step
        stride = expand(factors, changes, share, self._scales, nodes)
        whole = self._slid(step, nodes)
        if self._problem.drift is not None and stride < math.inf:  # sliding undoes a part of the nodes' change
            stride = max(np.abs(nodes / self._scales).max(), np.abs(changes[:, -PARAMETERS:]).max())
        return whole, stride
