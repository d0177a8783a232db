"""Carrying an on-off solution from one problem to a nearby one: to another law, or to another thrust limit."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from torusphase.methods.formulation import Design
from torusphase.methods.on_off.formulation import OnOff
from torusphase.methods.on_off.schedule import Schedule
from torusphase.methods.on_off.switching import exact, mended, settled
from torusphase.methods.problem import Problem
from torusphase.methods.status import Status, TransferError, cause_of
from torusphase.numerics.arrays import runs
from torusphase.numerics.limits import ConvergenceError

_FIRST_STEP, _SHORTEST_STEP = 1 / 4, 1 / 128
_LEAPS = (1 / 8, 1.0)
"""Steps across a fold, tried when the shortest fails."""
_MODERATE = 10.0
"""A limit, in units of the usual thrust, at which burns are still long enough for a draft to resolve.

Beyond the usual length that thrust falls, while the burns grow no briefer. So the limit is multiplied by the length.
"""
_DETOURS = (0.8, 1.25, 0.4)
"""Other limits to solve at, relative to the one asked for."""


def carried(schedule: Schedule, solve: Callable[[Schedule, float], Schedule], shortest: float) -> Schedule:
    """Continue from 0 to 1 in a parameter. `solve` takes a solution to another value of it. Raises ArithmeticError."""
    done, step = 0.0, _FIRST_STEP
    while done < 1:
        steps = step * 0.25 ** np.arange(1 + math.floor(math.log(max(step / shortest, 1), 4)))
        for onward in dict.fromkeys(min(1.0, done + stride) for stride in (*steps.tolist(), *_LEAPS)):
            with contextlib.suppress(ArithmeticError):
                schedule, done, step = solve(schedule, onward), onward, 2 * (onward - done)
                break
        else:
            raise ConvergenceError(f"the continuation ends in a fold, {done:.0%} of the way")
    return schedule


def at_any_limit(problem: Problem, solve: Callable[[Problem], Design]) -> Design:
    """Solve a problem, or else solve it at another thrust limit and carry that back. Raises TransferError.

    A draft barely resolves the burns of a very strong engine, and may choose poor ones. So that route is also taken if
    a moderate engine does better.
    """
    if problem.incumbent:
        return solve(problem)
    designs, moderate = [], _MODERATE * problem.usual_thrust * max(1.0, problem.length)
    strong = 0 < 2 * moderate < problem.max_accel
    try:
        designs.append(solve(problem))
    except TransferError as failure:
        if failure.status is not Status.NOT_CONVERGED:
            raise
        too_brief = f"{cause_of(failure)}; the burns may be too brief to resolve, so try a smaller max_accel"
        message = too_brief if strong else failure.message
    for ratio in _DETOURS if strong or not designs else ():
        with contextlib.suppress(ArithmeticError, TransferError):
            design = solve(replace(problem, max_accel=ratio * (moderate if strong else problem.max_accel)))
            if not designs or design.cost < designs[0].cost:
                designs.append(replace(exact(_to_the_limit(design, problem)), sketch=design.sketch))
            break
    if designs:
        return min(designs, key=lambda design: design.cost)
    raise TransferError(Status.NOT_CONVERGED, message)


def _to_the_limit(design: Design, problem: Problem) -> Schedule:
    extremal, formulation = design.extremal, design.formulation
    assert isinstance(formulation, OnOff)
    first = Schedule.laid(formulation, extremal.shift, extremal.times, extremal.segment_modes, design.flight)
    ratio = formulation.problem.max_accel / problem.max_accel

    def solve(schedule: Schedule, fraction: float) -> Schedule:
        guess = _same_impulses(schedule, replace(problem, max_accel=problem.max_accel * ratio ** (1 - fraction)))
        return mended(settled(guess), descending=formulation.sigma == 0)

    return carried(first, solve, _SHORTEST_STEP)


def _same_impulses(schedule: Schedule, problem: Problem) -> Schedule:
    """Stretch each run of burns about its middle, or from the end of the transfer that it touches."""
    edges, stretch = schedule.edges.copy(), schedule.formulation.problem.max_accel / problem.max_accel
    for first, last in runs(schedule.modes != 0):
        run = edges[first : last + 1]
        pivot = run[0] if first == 0 else run[-1] if last == len(edges) - 1 else (run[0] + run[-1]) / 2
        run[:] = pivot + stretch * (run - pivot)
    edges[[0, -1]] = schedule.edges[[0, -1]]
    onward = replace(schedule, formulation=schedule.formulation.for_problem(problem), edges=edges)
    return onward if onward.in_order else replace(onward, edges=schedule.edges)
