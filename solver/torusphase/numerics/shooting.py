"""The one multiple-shooting solver, for periodic orbits, invariant curves and optimal transfers alike.

A problem is a bundle of arcs of one flow, cut into the same segments. Its unknowns are a short vector z, from which
a *boundary* makes both ends of every arc, their times and the homotopy parameter, followed by the interior nodes.
"""

from __future__ import annotations

import contextlib
import copy
import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.linalg.lapack import dgels

from torusphase.numerics.arrays import Array, Booleans, dense
from torusphase.numerics.compilation import kernel, reads, writes
from torusphase.numerics.condensing import PARAMETERS, condense, expand, factor_width
from torusphase.numerics.flow import BY_GUARD, Flow
from torusphase.numerics.integrator import advance, evaluate, propagate
from torusphase.numerics.passes import fly_through
from torusphase.numerics.pointers import pointer


class ConvergenceError(ArithmeticError):
    """An iteration gave up."""


class BudgetError(Exception):
    """A rationed deadline has run out of iterations."""


class Deadline:
    """A budget of wall time, which long loops check at each iteration."""

    def __init__(self, seconds: float = math.inf) -> None:
        self._end, self._checks = time.perf_counter() + seconds, math.inf

    def rationed(self, iterations: int) -> Deadline:
        """Return a deadline at the same time, which also allows only so many checks."""
        ration = copy.copy(self)
        ration._checks = iterations
        return ration

    def check(self) -> None:
        if time.perf_counter() > self._end:
            raise TimeoutError
        self._checks -= 1
        if self._checks < 0:
            raise BudgetError


NO_DEADLINE = Deadline()

_SLIDING_SPEED = 2.0
"""Nodes that move slower than this many times the drift hardly slide."""
_TRUSTED = 1e-4
"""A last step is taken unchecked if its error, which is about its square, is under this fraction of the tolerance."""
_CHORD_STEPS, _CHORD_RATE = 6, 0.2
_FIRST_CHORD_RATE = 1e-3
"""By which the steps of the chord method are taken to shrink, until two of them say."""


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


@dataclass(frozen=True)
class Solution:
    unknowns: Array
    iterations: int
    linearisation: Linearisation
    """At the last iterate."""
    tangent: Array
    """Empty unless a normal was given."""


def shoot(
    problem: Shooting,
    unknowns: Array,
    *,
    tolerance: float,
    iterations: int,
    normal: Array | None = None,
    backtracks: int = 0,
    deadline: Deadline = NO_DEADLINE,
) -> Solution:
    """Correct `unknowns` by Newton's method until the defects are under `tolerance`. Raises ConvergenceError.

    A last correction is applied unchecked if it is small enough to trust, so the result is usually far more accurate.
    Corrections under `tolerance` end the iteration too, because redundant conditions leave a floor in the defects.
    """
    here = _iterate(problem, unknowns, normal)
    if here is None:
        raise ConvergenceError("the first guess runs into a singularity")
    norms, last_stride = [here.linearisation.norm], 0.0
    for iteration in range(iterations + 1):
        deadline.check()
        residual = here.linearisation.residual
        if here.stride < tolerance or (residual < tolerance and here.stride**2 < _TRUSTED * tolerance):
            return Solution(here.unknowns + here.step, iteration, here.linearisation, here.tangent)
        if iteration == iterations:
            break
        onward = here.linearisation.moved(here.unknowns, here.step, 1.0)
        if (
            normal is None and here.stride**4 < _TRUSTED * tolerance * last_stride**2
        ):  # the next step should be the last
            last = _iterate(problem, onward, None, here.linearisation.sensitivities)
            if last and last.linearisation.residual < tolerance and _settled(last.stride, here.stride, tolerance):
                return Solution(onward + last.step, iteration + 1, last.linearisation, last.tangent)
        for halving in range(backtracks + 1):
            if halving:
                onward = here.linearisation.moved(here.unknowns, here.step, 0.5**halving)
            there = _iterate(problem, onward, normal)
            # On the way along a curved valley the defects rise while the steps shrink; either counts as progress.
            ceiling = norms[-1] if halving else 1.5 * max(norms[-3:])
            if there is not None and (there.linearisation.norm < ceiling or there.stride < here.stride):
                break
            deadline.check()
        else:
            break
        here, last_stride = there, here.stride
        norms.append(here.linearisation.norm)
    if residual < tolerance:
        return Solution(here.unknowns, iterations, here.linearisation, here.tangent)
    raise ConvergenceError(f"Newton's method stalled with defects of {residual:.1e}")


def refine(
    problem: Shooting, unknowns: Array, sensitivities: Array, *, tolerance: float, deadline: Deadline = NO_DEADLINE
) -> Array | None:
    """Correct `unknowns` as `shoot` does, but with the sensitivities of a solution nearby: the chord method.

    Returns None if the steps do not shrink quickly.
    """
    last_stride = math.inf
    for _ in range(_CHORD_STEPS):
        deadline.check()
        here = _iterate(problem, unknowns, None, sensitivities)
        if here is None or not here.stride < _CHORD_RATE * last_stride:
            break
        before = last_stride if last_stride < math.inf else here.stride / _FIRST_CHORD_RATE
        if here.linearisation.residual < tolerance and _settled(here.stride, before, tolerance):
            return unknowns + here.step
        unknowns, last_stride = here.linearisation.moved(unknowns, here.step, 1.0), here.stride
    return None


def _settled(stride: float, last_stride: float, tolerance: float) -> bool:
    """Say whether a step on old sensitivities may be the last, if the next would shrink half as well as it did."""
    return 2 * stride**2 <= _TRUSTED * tolerance * last_stride


@dataclass(frozen=True)
class _Iterate:
    unknowns: Array
    linearisation: Linearisation
    step: Array
    stride: float
    tangent: Array


def _iterate(
    problem: Shooting, unknowns: Array, normal: Array | None, sensitivities: Array | None = None
) -> _Iterate | None:
    try:
        linearisation = Linearisation(problem, unknowns, sensitivities)
        return _Iterate(unknowns, linearisation, *linearisation.solve(normal))
    except ArithmeticError:
        return None
