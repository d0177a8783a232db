"""A direct method for problems whose control follows from the path: the source of first guesses for shooting.

The path is a given base, which meets the boundary conditions, plus a spline that vanishes at both ends: linear where
the control depends on the first derivative, quadratic where on the second. The cost is summed by the midpoint rule.
There are no defects to remove, so every step is a descent, which is why this succeeds where cold shooting fails. The
base's derivatives are exact, so the mesh errs only in proportion to the deviation, however weak the thrust.

A descent would exploit any place where the mesh is too coarse, such as a close pass of a body. So it stops wherever
an interval grows long for the local pace of the motion, and the mesh is laid afresh.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from torusphase.numerics.arrays import Array, dense, evenly
from torusphase.numerics.compilation import Routine
from torusphase.numerics.descent import COARSE, MESH, NOTE_COUNT, SETTLED, minimise, workspace_size
from torusphase.numerics.lanes import LANES
from torusphase.numerics.limits import ConvergenceError, Deadline
from torusphase.numerics.pointers import Block
from torusphase.numerics.spline import Spline

_ITERATIONS = 60
_ROUNDS = 16
_MESHES = 60
_FEWEST_INTERVALS, _MOST_INTERVALS = 24, 60_000
_GRADING = 0.15
"""How much longer an interval may be than its neighbour."""
_FEASIBLE = 2e-3
"""The fraction by which a draft may exceed the limit."""


@dataclass(frozen=True)
class Transcription:
    density: Routine
    data: Block
    base: Callable[[Array], Array]
    """From times to jets [time, derivative, coordinate]."""
    duration: float
    pace: float
    """A first estimate of the density's pace."""
    fastest_pace: float
    """A path that asks for more than this is falling into a singularity."""
    loose: tuple[int, ...] = ()
    """The coordinates that are free at the last end. Only a linear spline may have any."""
    impulsive: bool = False
    """Whether the control would shrink to impulses without the limit, which must then hold from the first step."""
    slowest_pace: float = 0.0
    """That of the base, which the mesh must follow where the density's own is slower."""
    notes: Callable[[Array, Array], Array] | None = None
    """From times and the path's coordinates there, to the density's notes. They are renewed before each descent."""


@dataclass(frozen=True)
class Draft:
    """A local minimum of a transcription, or its nearest approach to the limit."""

    deviation: Spline
    cost: float
    peak: float
    """The largest length of the limited vector."""
    feasible: bool
    nodes: Array
    """State and costate at the spline's knots."""
    loads: Array
    """The length of the limited vector on each interval."""
    rates: Array
    """The path's highest derivative on each interval."""
    momenta: Array
    """The derivatives of the density, with the limit's price, in the path's jet on each interval."""
    multipliers: Array
    penalty: float

    @property
    def midpoints(self) -> Array:
        return (self.deviation.knots[1:] + self.deviation.knots[:-1]) / 2


class _Mesh:
    """A transcription on one set of knots, with what the last descent left at their midpoints."""

    def __init__(self, problem: Transcription, knots: Array, start: Spline | None) -> None:
        self._problem, self.times, self.lengths = problem, (knots[1:] + knots[:-1]) / 2, knots[1:] - knots[:-1]
        base = problem.base(self.times)
        intervals, span, dimension = base.shape
        self.spline = Spline.zero(knots, span - 1, dimension) if start is None else start.on(knots)
        self._base, self.momenta = np.zeros((2, intervals + LANES, span, dimension))[:, :intervals]
        self.multipliers, self.costs, self.loads, self.paces = np.zeros((4, intervals))
        self._base[:], self._notes = base, np.zeros((intervals, NOTE_COUNT))
        self._work = np.empty(workspace_size(*self.spline.coefficients.shape))
        self._block = Block(
            MESH,
            density=problem.density,
            data=problem.data,
            knots=dense(knots),
            base=self._base,
            multipliers=self.multipliers,
            costs=self.costs,
            loads=self.loads,
            paces=self.paces,
            momenta=self.momenta,
            notes=self._notes,
            intervals=intervals,
            dimension=dimension,
            span=span,
            loose=sum(1 << c for c in problem.loose),
        )

    def minimise(self, limit: float, penalty: float, resolution: float, iterations: int = _ITERATIONS) -> int:
        notes = self._problem.notes
        self._notes[:] = notes(self.times, self._base[:, 0] + self.spline.at(self.times)[:, 0]) if notes else 0.0
        coefficients = self.spline.coefficients
        return minimise(self._block.address, limit, penalty, resolution, iterations, coefficients, self._work)

    def relaid(self, resolution: float) -> _Mesh:
        """Return the same path on intervals of about resolution / pace, graded gently."""
        if not self.paces.max() < self._problem.fastest_pace:
            raise ConvergenceError("the descent falls towards the centre of a body")
        ramp = _GRADING * self.times
        wanted = np.minimum(
            resolution / np.maximum(self.paces, self._problem.slowest_pace), self._problem.duration / _FEWEST_INTERVALS
        )
        wanted = np.minimum.accumulate(wanted - ramp) + ramp
        wanted = np.minimum.accumulate((wanted + ramp)[::-1])[::-1] - ramp
        mesh = _Mesh(self._problem, equidistributed(self.spline.knots, self.lengths / wanted), self.spline)
        mesh.multipliers[:] = np.interp(mesh.times, self.times, self.multipliers)
        return mesh

    def draft(self, limit: float, penalty: float) -> Draft:
        peak, cost = float(self.loads.max()), float(self.lengths @ self.costs)
        rates = self._base[:, -1] + self.spline.at(self.times)[:, self.spline.degree]
        feasible = peak < limit * (1 + _FEASIBLE)
        intervals = (self.loads, rates, self.momenta, self.multipliers)
        return Draft(self.spline, cost, peak, feasible, self._nodes(), *intervals, penalty)

    def _nodes(self) -> Array:
        """The costate is minus Ostrogradsky's momenta: dL/dq', or (dL/dq' - d/dt dL/dq'', dL/dq'')."""
        knots, degree = self.spline.knots, self.spline.degree
        state = self._problem.base(knots)[:, :degree] + self.spline.at(knots)[:, :degree]
        slopes = np.empty((len(knots), *self.momenta.shape[1:]))
        slopes[1:-1] = (self.momenta[1:] - self.momenta[:-1]) / (self.times[1:] - self.times[:-1])[:, None, None]
        slopes[0], slopes[-1] = slopes[1], slopes[-2]
        k = np.maximum(np.arange(-1, len(self.times)), 0)
        costate = (self.times[k] - knots)[:, None, None] * slopes[:, 1:] - self.momenta[k, 1:]
        if degree == 2:
            costate[:, 0] += slopes[:, 2]
        return np.concatenate([state, costate], axis=1).reshape(len(knots), -1)


def _affordable(intervals: float) -> int:
    if not intervals <= _MOST_INTERVALS:
        raise ConvergenceError(f"the motion is too fast for its duration: it needs over {_MOST_INTERVALS} intervals")
    return math.ceil(intervals)


def equidistributed(edges: Array, shares: Array) -> Array:
    """Return a mesh with the same ends on which each interval holds an equal part, at most 1, of the `shares`."""
    total = np.concatenate([[0.0], shares.cumsum()])
    return dense(np.interp(evenly(0.0, total[-1], _affordable(total[-1]) + 1), total, edges))


def descend(
    problem: Transcription, limit: float, resolution: float, deadline: Deadline, start: Draft | Spline | None
) -> Draft:
    """Minimise the cost within the limit, from the base or from a deviation found on any mesh.

    `resolution` is an interval's length times the pace. The limit is ignored at first, and then enforced by an
    augmented Lagrangian; a draft given as the start keeps its multipliers. Raises ConvergenceError if the path falls
    into a singularity.
    """
    penalty, excess, stalls, meshes = 0.0, math.inf, 0, 0
    count = max(_FEWEST_INTERVALS, _affordable(problem.duration * problem.pace / resolution))
    if start is None:
        mesh = _Mesh(problem, evenly(0.0, problem.duration, count + 1), None)
    else:  # only the start's own knots are sure to see its close passes
        spline = start.deviation if isinstance(start, Draft) else start
        mesh = _Mesh(problem, spline.knots * (problem.duration / spline.knots[-1]), spline)
        if isinstance(start, Draft) and start.multipliers.any():
            mesh.multipliers[:], penalty = start.multipliers, min(start.penalty, 10.0 * start.multipliers.max())
        mesh.minimise(limit, 0.0, resolution, iterations=0)
        mesh = mesh.relaid(resolution)
    if problem.impulsive:
        mesh.minimise(limit, 0.0, resolution, iterations=0)
        penalty = max(penalty, mesh.costs.max())
    for _ in range(_ROUNDS):
        deadline.check()
        while (outcome := mesh.minimise(limit, penalty, resolution)) == COARSE:
            deadline.check()
            mesh, meshes = mesh.relaid(resolution), meshes + 1
            if meshes > _MESHES * max(1.0, count * resolution / 15):
                raise ConvergenceError("the descent does not settle on a mesh")
        previous, excess = excess, mesh.loads.max() / limit - 1.0
        if not math.isfinite(excess + mesh.costs.sum()):
            raise ConvergenceError("the cost or the thrust overflows")
        if excess < _FEASIBLE and outcome == SETTLED:
            break
        if penalty == 0.0:
            penalty, excess = (10.0 * mesh.costs.max() if excess >= _FEASIBLE else 0.0), math.inf
            continue
        stalls = stalls + 1 if excess > max(_FEASIBLE, 0.9 * previous) else 0
        if stalls == 3:
            break
        mesh.multipliers[:] = np.maximum(0.0, mesh.multipliers + penalty * (mesh.loads / limit - 1.0))
        if excess > max(_FEASIBLE, 0.25 * previous):
            penalty *= 5.0
    return mesh.draft(limit, penalty)
