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

from torusphase.numerics.arrays import Array, Booleans
from torusphase.numerics.condensing import condense, expand
from torusphase.numerics.flow import BY_GUARD, Flow
from torusphase.numerics.integrator import evaluate, propagate
from torusphase.numerics.passes import fly_through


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
_TRUSTED = 0.01
"""A last step under this times the root of the tolerance is taken unchecked: its error is about its square."""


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

    @cached_property
    def parameters(self) -> Array:
        """(arcs, 3, .): sigma, the duration and the epoch."""
        table = np.zeros((len(self.first), 3, len(self.sigma)))
        table[:, 0], table[:, 1], table[:, 2] = self.sigma, self.duration, 0.0 if self.epoch is None else self.epoch
        return table


Boundary = Callable[[Array], Ends]


def with_gradients(z: Array) -> Array:
    """Return z in the form that `Ends` takes. Linear maps of the result carry the gradients along."""
    return np.column_stack([z, np.eye(len(z))])


def constant(values: Array | float, unknowns: int) -> Array:
    """Return `values` in the form that `Ends` takes, with zero gradients."""
    result = np.zeros((*np.shape(values), 1 + unknowns))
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
        interior, slides = np.split(unknowns[self.size :], [math.prod(shape)])
        times = ends.duration[..., :1] * self.mesh + (0.0 if ends.epoch is None else ends.epoch[..., :1])
        times[..., 1 : 1 + len(slides)] += slides
        nodes = np.concatenate([ends.first[:, None, :, 0], interior.reshape(shape), ends.last[:, None, :, 0]], axis=1)
        return ends, times, nodes


class Linearisation:
    """The defects of a problem at given unknowns, and Newton's equations there."""

    def __init__(self, problem: Shooting, unknowns: Array) -> None:
        self._problem = problem
        self._ends, self._times, self._nodes = problem.nodes(unknowns)
        self._arrivals, self._sensitivities = propagate(
            problem.flow, self._times, self._nodes[:, :-1], problem.tolerance, self._ends.sigma[0], problem.modes
        )
        self._defects = self._arrivals - self._nodes[:, 1:]
        # Relative to each component's size where that exceeds 1, as a costate on a long saturated arc does.
        self._scales = np.maximum(1.0, np.abs(self._nodes).max(axis=(0, 1)))
        if problem.scales is not None:
            self._scales *= problem.scales
        scaled = self._defects / self._scales
        self.residual = float(np.abs(np.append(scaled, self._ends.conditions[:, 0])).max())
        self.norm = math.hypot(np.linalg.norm(scaled), np.linalg.norm(self._ends.conditions[:, 0]))

    @property
    def transitions(self) -> Array:
        """The state transition matrices, [arc, segment, n, n]."""
        return self._sensitivities[..., :-1]

    def relative(self, step: Array) -> float:
        """Return the largest change that a step makes to a node or a parameter, scaled as the defects are."""
        ends, size = self._ends, self._problem.size
        interior = step[size : size + self._nodes[:, 1:-1].size].reshape(-1, len(self._scales))
        nodes = np.concatenate([ends.first[..., 1:] @ step[:size], interior, ends.last[..., 1:] @ step[:size]])
        parameters = ends.parameters[..., 1:] @ step[:size]
        return float(np.abs(np.append(nodes / self._scales, parameters)).max())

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
        if not self._ends.parameters[:, 1:, 1:].any():
            return np.zeros((*self._arrivals.shape, 2))
        problem, times, sigma = self._problem, self._times, self._ends.sigma[0]
        leaving = evaluate(problem.flow, times[..., :-1], self._nodes[:, :-1], sigma, problem.modes)[..., None]
        arriving = evaluate(problem.flow, times[..., 1:], self._arrivals, sigma, problem.modes)[..., None]
        shares = np.column_stack([problem.mesh, np.ones_like(problem.mesh)])[:, None]
        return np.asarray(arriving * shares[1:] - self.transitions @ leaving * shares[:-1])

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
        by_parameter = np.concatenate([self._sensitivities[..., -1:], self._by_time()], axis=-1)[0]
        by_z = by_parameter @ ends.parameters[0, :, 1:]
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

    def solve(self, normal: Array | None = None) -> Array:
        """Return Newton's step, as one row.

        A family has one equation too few. With `normal` the step keeps normal . z, and a second row is the
        family's tangent, scaled so that normal . tangent = 1.
        """
        ends, (arcs, segments, n) = self._ends, self._defects.shape
        blocks = np.concatenate([self._sensitivities, self._by_time(), self._defects[..., None]], axis=-1)
        factors = np.empty((arcs, segments, n, 3 * n + 4))
        condense(blocks, factors, np.empty(3 * n + 4))
        left, parameters = factors[:, -1], ends.parameters
        reduced = left[..., :n] @ ends.last + left[..., n : 2 * n] @ ends.first + left[..., -4:-1] @ parameters
        reduced[..., 0] = left[..., -1]
        system = np.concatenate([reduced.reshape(arcs * n, -1), ends.conditions])
        sides = -system[:, :1]
        if normal is not None:
            system = np.vstack([system, np.append(0.0, normal)])
            sides = np.zeros((len(system), 2))
            sides[:, 0], sides[-1, 1] = -system[:, 0], 1.0
        _, solution, singular = dgels(system[:, 1:], sides, lwork=64 * len(system))
        steps = []
        for step, defects_count in zip(solution[: self._problem.size].T, (1.0, 0.0), strict=False):
            nodes = np.empty_like(self._nodes)
            nodes[:, 0], nodes[:, -1] = ends.first[..., 1:] @ step, ends.last[..., 1:] @ step
            expand(factors, np.column_stack([parameters[..., 1:] @ step, np.full(arcs, defects_count)]), nodes)
            steps.append(self._slid(step, nodes))
        if singular or not np.isfinite(steps).all():
            raise ConvergenceError("Newton's equations are singular")
        return np.array(steps)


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
    norms = [here.linearisation.norm]
    for iteration in range(iterations + 1):
        deadline.check()
        residual = here.linearisation.residual
        if here.stride < tolerance or (residual < tolerance and here.stride < _TRUSTED * math.sqrt(tolerance)):
            return Solution(here.unknowns + here.step, iteration, here.linearisation, here.tangent)
        if iteration == iterations:
            break
        for halving in range(backtracks + 1):
            there = _iterate(problem, here.linearisation.moved(here.unknowns, here.step, 0.5**halving), normal)
            # On the way along a curved valley the defects rise while the steps shrink; either counts as progress.
            ceiling = norms[-1] if halving else 1.5 * max(norms[-3:])
            if there is not None and (there.linearisation.norm < ceiling or there.stride < here.stride):
                break
            deadline.check()
        else:
            break
        here = there
        norms.append(here.linearisation.norm)
    if residual < tolerance:
        return Solution(here.unknowns, iterations, here.linearisation, here.tangent)
    raise ConvergenceError(f"Newton's method stalled with defects of {residual:.1e}")


@dataclass(frozen=True)
class _Iterate:
    unknowns: Array
    linearisation: Linearisation
    step: Array
    tangent: Array
    stride: float


def _iterate(problem: Shooting, unknowns: Array, normal: Array | None) -> _Iterate | None:
    try:
        linearisation = Linearisation(problem, unknowns)
        step, *tangent = linearisation.solve(normal)
    except ArithmeticError:
        return None
    return _Iterate(unknowns, linearisation, step, np.ravel(tangent), linearisation.relative(step))
