"""A nonlinear program in stages, and Newton's equations for it.

The stages form one or more *legs*. Within a leg each stage's state and control lead to the next one's state. The first
state of each leg, and the leading part of the state at which it ends, are functions of a few shared parameters.

    minimise    cost(stages, parameters) + sum of fuel |u|,      subject to   margins >= 0.

Each stage has the same number of margins. Those of the parameters are linear, and follow the stages' in one vector.
"""

from __future__ import annotations

import itertools
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from scipy.linalg.lapack import dposv

from torusphase.numerics.arrays import Array, Integers
from torusphase.numerics.riccati import CONTROLS, ROW, STAGE, STATES, TARGETS, UNIT, VALUE, sweep_back, sweep_forward

_END_STIFFNESS = 1e4
"""Of a spring on each leg's last state, in the program's scales. It changes no step, since that state is constrained,
but it makes the recursion convex wherever the constrained problem is, and keeps an unstable motion bounded."""
_TARGETS, _PRICED = np.arange(TARGETS), np.zeros((VALUE, ROW))
_PRICED[_TARGETS, STAGE + _TARGETS] = _PRICED[STATES + _TARGETS, _TARGETS] = 1.0
"""The value nu . x of the last state."""


class Point(NamedTuple):
    stages: Array
    """[stage, (state, control)]"""
    parameters: Array


@dataclass(frozen=True)
class Expansion:
    """A program's functions at a point, with their first derivatives. It may hold more, for the program's own use."""

    point: Point
    cost: float
    gradient: Point
    defects: Array
    """[stage, state]: where each stage leads, less where it should."""
    transitions: Array
    """[stage, state, (state, control)]"""
    entry_defects: Array
    """[leg, state]: where each leg should start, less where it does."""
    entries: Array
    """[leg, state, parameter]"""
    exits: Array
    """[leg, target, parameter]"""
    margins: Array
    stage_normals: Array
    """[stage, margin, (state, control)]"""
    parameter_normals: Array
    """[margin, parameter]"""


class Costates(NamedTuple):
    """The multipliers of the defects and of the entry defects."""

    stages: Array
    entries: Array


class Program(Protocol):
    """Its cost should be about 1."""

    legs: Integers
    """The first stage of each leg, and then the number of stages."""
    shares: Array
    """Of each stage in the whole, which sum to 1."""
    fuel: float
    """The cost of a control of length 1, held throughout."""
    scales: Point
    """A large change of each component of a stage, and of each parameter."""

    def expand(self, point: Point, near: Expansion | None) -> Expansion:
        """Raises ArithmeticError where the functions are not defined. `near` is at a point close by, if any."""

    def moved(self, here: Expansion, change: Point) -> Point:
        """Return the point after a change, which it adds to first order. Raises ArithmeticError."""

    def curvature(self, here: Expansion, costates: Costates, prices: Array) -> Point:
        """Return the Hessians of cost + costates . defects - prices . margins."""


def newton_step(program: Program, here: Expansion, gradient: Point, hessian: Point) -> tuple[Point, Costates] | None:
    """Minimise a quadratic model subject to the linearised defects. Returns None if it has no minimum."""
    springs = _END_STIFFNESS / program.scales.stages[:TARGETS] ** 2
    count, size = len(here.defects), len(gradient.parameters)
    reduced, sweeps = np.concatenate([hessian.parameters, gradient.parameters[:, None]], axis=1), []
    for leg, (first, last) in enumerate(itertools.pairwise(program.legs)):
        dynamics, exits = (here.transitions[first:last], here.defects[first:last]), here.exits[leg]
        values, gains = np.empty((last - first + 1, VALUE, ROW)), np.empty((last - first, CONTROLS, ROW))
        values[-1] = _PRICED
        values[-1, _TARGETS, _TARGETS] = springs
        if not sweep_back(hessian.stages[first:last], gradient.stages[first:last], *dynamics, values, gains):
            return None
        w = np.zeros((ROW, size + 1))  # as a function of (parameters, 1)
        w[:STATES, :-1], w[:STATES, -1], w[UNIT, -1] = here.entries[leg], here.entry_defects[leg], 1.0
        misses = values[0, STATES:] @ w
        misses[:, :-1] -= exits
        _, w[STAGE:UNIT], indefinite = dposv(-values[0, STATES:, STAGE:UNIT], misses)
        if indefinite:
            return None
        reduced += here.entries[leg].T @ values[0, :STATES] @ w - exits.T @ w[STAGE:UNIT]
        reduced[:, :-1] -= (exits.T * springs) @ exits
        sweeps.append((slice(first, last), dynamics, values, gains, w))

    _, change, indefinite = dposv(reduced[:, :-1], -reduced[:, -1]) if size else (None, np.zeros(0), False)
    if indefinite:
        return None
    stages, costates, entries = np.empty((count, STAGE)), np.empty((count, STATES)), []
    for leg_stages, dynamics, values, gains, w in sweeps:
        start = w[:, :-1] @ change + w[:, -1]
        entries.append(values[0, :STATES] @ start)
        sweep_forward(*dynamics, values, gains, start, stages[leg_stages], costates[leg_stages])
    return (Point(stages, change), Costates(costates, np.array(entries))) if np.isfinite(stages).all() else None
