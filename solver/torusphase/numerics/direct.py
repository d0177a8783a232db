"""A direct method for problems whose control follows from the path: the source of first guesses for shooting.

The path is a given base, which meets the boundary conditions, plus a spline that vanishes at both ends: linear where
the control depends on the first derivative, quadratic where on the second. The cost is summed by the midpoint rule.
There are no defects to remove, so every step is a descent, which is why this succeeds where cold shooting fails. The
base's derivatives are exact, so the mesh errs only in proportion to the deviation, however weak the thrust.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from torusphase.numerics.arrays import Array, dense
from torusphase.numerics.compilation import Routine
from torusphase.numerics.descent import MESH, minimise, workspace_size
from torusphase.numerics.pointers import Block
from torusphase.numerics.shooting import Deadline

# Rows give the value and the derivatives, per unit step, from an interval's coefficients.
_AT_MIDPOINT = {
    2: np.array([[0.5, 0.5], [-1.0, 1.0]]),
    3: np.array([[0.125, 0.75, 0.125], [-0.5, 0.0, 0.5], [1.0, -2.0, 1.0]]),
}
_ITERATIONS = 60
_ROUNDS = 16
_FEASIBLE = 2e-3
"""The fraction by which a draft may exceed the limit."""


def stations(duration: float, intervals: int) -> Array:
    """Return the times at which a base is needed: knots and midpoints by turns."""
    return np.linspace(0.0, duration, 2 * intervals + 1)


@dataclass(frozen=True)
class Transcription:
    density: Routine
    data: Block
    times: Array
    """The stations."""
    base: Array
    """[station, derivative, coordinate]"""


@dataclass(frozen=True)
class Draft:
    """A local minimum of a transcription, or its nearest approach to the limit."""

    deviation: Array
    """The spline's coefficients."""
    cost: float
    peak: float
    """The largest length of the limited vector."""
    feasible: bool
    nodes: Array
    """State and costate at the knots."""


def _resampled(deviation: Array, count: int, pinned: int) -> Array:
    def centres(size: int) -> Array:
        return (np.arange(size) - (pinned - 1) / 2) / (size - pinned)

    result = np.column_stack([np.interp(centres(count), centres(len(deviation)), column) for column in deviation.T])
    result[:pinned] = result[-pinned:] = 0.0
    return dense(result)


def descend(problem: Transcription, limit: float, deadline: Deadline, start: Array | None = None) -> Draft:
    """Minimise the cost within the limit, from the base or from a deviation found on any mesh.

    The limit is ignored at first, and then enforced by an augmented Lagrangian.
    """
    base, step = dense(problem.base[1::2]), float(problem.times[2] - problem.times[0])
    intervals, span, dimension = base.shape
    shape = (intervals + span - 1, dimension)
    deviation = np.zeros(shape) if start is None else _resampled(start, shape[0], span - 1)
    multipliers, costs, loads, momenta = (
        np.zeros(intervals),
        np.empty(intervals),
        np.empty(intervals),
        np.empty_like(base),
    )
    fixed = {
        "density": problem.density,
        "data": problem.data,
        "times": dense(problem.times[1::2]),
        "base": base,
        "stencil": _AT_MIDPOINT[span] / step ** np.arange(span)[:, None],
        "multipliers": multipliers,
        "costs": costs,
        "loads": loads,
        "momenta": momenta,
        "intervals": intervals,
        "dimension": dimension,
        "span": span,
        "limit": limit,
    }
    work = np.empty(workspace_size(deviation.size, span * dimension))
    penalty, excess, stalls = 0.0, np.inf, 0
    for _ in range(_ROUNDS):
        deadline.check()
        mesh = Block(MESH, penalty=penalty, **fixed)
        settled = minimise(mesh.address, _ITERATIONS, deviation, work)
        previous, excess = excess, loads.max() / limit - 1.0
        if not np.isfinite(excess) or (settled and excess < _FEASIBLE):
            break
        if penalty == 0.0:
            penalty, excess = (10.0 * costs.max(), np.inf) if excess >= _FEASIBLE else (0.0, np.inf)
            continue
        stalls = stalls + 1 if excess > max(_FEASIBLE, 0.9 * previous) else 0
        if stalls == 3:
            break
        multipliers[:] = np.maximum(0.0, multipliers + penalty * (loads / limit - 1.0))
        if excess > max(_FEASIBLE, 0.25 * previous):
            penalty *= 5.0
    nodes = _nodes(problem.base[::2], deviation, momenta, step)
    return Draft(
        deviation, float(step * costs.sum()), float(loads.max()), bool(loads.max() / limit - 1 < _FEASIBLE), nodes
    )


def _nodes(base: Array, deviation: Array, momenta: Array, step: float) -> Array:
    """The costates are minus Ostrogradsky's momenta: dL/dq' for one derivative, (dL/dq' - d/dt dL/dq'', dL/dq'') for two."""
    padded = np.concatenate([2 * momenta[:1] - momenta[1:2], momenta, 2 * momenta[-1:] - momenta[-2:-1]])
    at_knots = 0.5 * (padded[1:] + padded[:-1])
    if base.shape[1] == 2:
        return np.hstack([base[:, 0] + deviation, -at_knots[:, 1]])
    position = base[:, 0] + 0.5 * (deviation[1:] + deviation[:-1])
    velocity = base[:, 1] + np.diff(deviation, axis=0) / step
    return np.hstack([position, velocity, np.diff(padded[:, 2], axis=0) / step - at_knots[:, 1], -at_knots[:, 2]])
