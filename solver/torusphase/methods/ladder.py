"""The ladder of starts that every method climbs, until one gives a verified transfer.

Its first rung is the method's own search: the neighbour, the cold starts, finer meshes and more segments. Each further
rung solves a nearby problem, and continues from that. They share a budget of iterations, and not of time, so that no
result depends on the speed of the machine.
"""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import replace

from torusphase.methods.coasting import prolonged
from torusphase.methods.formulation import Design
from torusphase.methods.metrics import measure
from torusphase.methods.problem import Problem
from torusphase.methods.registry import REFERENCES, method_module
from torusphase.methods.status import CorridorError, Status, TransferError
from torusphase.methods.transfer import Transfer
from torusphase.numerics.limits import BudgetError

_BUDGET = 1000
"""Iterations for each further rung."""
_SHORTER = (0.97, 0.92, 0.85, 0.75)
"""Fractions of the duration. A solution in less time is one of the problem itself too, with a coast added."""
_SMALLER = 0.85
"""A fraction of the shift."""
_STRONGER = 1.5
_IMPULSIVE = 1e6
"""A limit, in units of the usual thrust, at which burns are too brief to resolve in every nearby problem too."""


def climbed(method: str, problem: Problem) -> Design:
    """Return a verified design, or raise the TransferError of the first rung."""
    try:
        return _searched(method, problem)
    except TransferError as failure:
        if problem.incumbent or failure.status is not Status.NOT_CONVERGED or isinstance(failure, CorridorError):
            raise
        failed = Transfer(method, failure.status, failure.message, problem.start, problem.shift)
        for nearby in _nearby(method, problem):
            deadline = problem.deadline.rationed(_BUDGET)
            with contextlib.suppress(TransferError, BudgetError):
                guess = measure(method, _searched(method, replace(nearby, deadline=deadline)))
                return _searched(method, replace(problem, guess=guess, incumbent=failed))
        raise


def _nearby(method: str, problem: Problem) -> Iterator[Problem]:
    """A method that follows a reference is held to its ends and its duration. The reference has its own ladder."""
    bare = problem.bare()
    if method in REFERENCES or problem.max_accel > _IMPULSIVE * problem.usual_thrust > 0:
        return
    yield from (replace(bare, duration=fraction * problem.duration) for fraction in _SHORTER[:2])
    yield replace(bare, shift=_SMALLER * problem.shift)
    yield from (replace(bare, duration=fraction * problem.duration) for fraction in _SHORTER[2:])
    yield replace(bare, max_accel=_STRONGER * problem.max_accel)


def _searched(method: str, problem: Problem) -> Design:
    """A guess that makes the same shift in less time is a solution too, with a coast added, so nothing dearer wins."""
    guess = problem.guess
    solve: Callable[[Problem], Design] = method_module(method).solve
    if method in REFERENCES or guess is None or guess._seed is None or not problem.outlasts(guess._seed.problem):
        return solve(problem)
    try:
        design = solve(problem)
    except TransferError as failure:
        try:
            return prolonged(guess._seed, guess.cost, problem)
        except ArithmeticError:
            raise failure from None
    try:
        return design if design.cost <= guess.cost else prolonged(guess._seed, guess.cost, problem)
    except (ArithmeticError, TransferError):
        return design
