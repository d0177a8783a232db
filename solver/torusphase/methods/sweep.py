"""The order in which a window is solved: searches at a few durations, and each minimum followed between them.

A *branch* is a run of solutions that were stretched one from another. Along it the cost falls with the duration.
"""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from torusphase.errors import positive
from torusphase.methods.attempt import attempt
from torusphase.methods.metrics import measure
from torusphase.methods.problem import Problem
from torusphase.methods.registry import REFERENCES
from torusphase.methods.rephase import solved
from torusphase.methods.stretching import stretched, stretches
from torusphase.methods.transfer import Transfer
from torusphase.numerics.arrays import Array
from torusphase.numerics.limits import BudgetError, Deadline

_UNSEARCHED = 1 / 3
"""The longest stretch of durations without a search, in periods of the orbit."""
_BUDGET = 60
"""Iterations for shooting from a neighbour."""
_SAME = 1e-7
"""Costs that differ by less than this fraction are those of one solution."""
_BOUND = 0.99
"""An epsilon from which `tracking` stays so near its reference that a neighbour leads to no other minimum."""


def swept(
    method: str,
    problems: list[Problem],
    guess: Transfer | None,
    timeout: float | None,
    progress: Callable[[float], object] | None,
) -> list[Transfer]:
    """Go up the rising durations, then down, then up again wherever the way down has found something new."""
    sweep = _Sweep(method, problems, None if timeout is None else positive("timeout", timeout), progress)
    sweep.rise(guess)
    for order in (range(len(problems))[::-1], range(len(problems))):
        neighbour = None
        for k in order:
            if neighbour is not None:
                sweep.improve(k, neighbour)
            neighbour = k if sweep.transfers[k].converged else neighbour
    return [sweep.transfers[k] for k in range(len(problems))]


def searched_places(periods: Array) -> set[int]:
    """Return which of the rising durations, in periods of the orbit, are always searched: an even spread."""
    marks = np.linspace(periods[0], periods[-1], 1 + math.ceil(np.ptp(periods) / _UNSEARCHED))
    return set(np.abs(periods - marks[:, None]).argmin(axis=1).tolist())


class _Sweep:
    def __init__(
        self, method: str, problems: list[Problem], timeout: float | None, progress: Callable[[float], object] | None
    ) -> None:
        self._method, self._problems, self._timeout, self._progress = method, problems, timeout, progress
        self._bound = method == "tracking" and problems[0].epsilon >= _BOUND
        self._periods = np.array([problem.periods for problem in problems])
        self.transfers: dict[int, Transfer] = {}
        self._branches: dict[int, object] = {}
        self._tried: set[tuple[object, int]] = set()
        """Each branch, with the places at which it has been tried."""
        self._searched: set[int] = set()

    def rise(self, guess: Transfer | None) -> None:
        """Solve at each duration from the one before. Search too if that fails, and at evenly spread ones."""
        below, due = None, searched_places(self._periods)
        for k, problem in enumerate(self._problems):
            if below is None or not stretches(self.transfers[below], problem):
                self._search(k, None if self._bound else guess)
                if below is not None and not self._bound:
                    self._tried.add((self._branches[below], k))
            elif not self._follow(k, below).converged or k in due:
                self._search(k, None)
            if self.transfers[k].converged:
                below, guess = k, self.transfers[k]

    def improve(self, k: int, neighbour: int) -> None:
        """Try a neighbour's branch, if it is new here or leaves a rise. Where two cross, a third may lie under both."""
        known, source = self.transfers[k], self.transfers[neighbour]
        rises = known.cost > source.cost and self._problems[k].outlasts(self._problems[neighbour])
        new = (self._branches[neighbour], k) not in self._tried
        if (self._bound and known.converged) or not (new or (rises and self._method not in REFERENCES)):
            return
        crossed = not self._follow(k, neighbour).cost < known.cost * (1 + _SAME)
        if crossed and np.abs(self._periods[list(self._searched)] - self._periods[k]).min() > _UNSEARCHED / 3:
            self._search(k, None)

    def _announced(self, k: int) -> Problem:
        if self._progress is not None:
            self._progress(self._problems[k].duration)
        return self._problems[k]

    def _left(self, k: int, spent: float = 0.0) -> float | None:
        """What is left of a duration's timeout. A solve with none left ends at its first look at the clock."""
        spent += self.transfers[k].seconds if k in self.transfers else 0.0
        return None if self._timeout is None else max(self._timeout - spent, math.ulp(0.0))

    def _search(self, k: int, guess: Transfer | None) -> None:
        found = solved(self._method, replace(self._announced(k), guess=guess), self._left(k))
        if k in self.transfers and not self.transfers[k].converged:  # only a search can say why there is no solution
            found = replace(found, seconds=found.seconds + self.transfers.pop(k).seconds)
        self._searched.add(k)
        self._keep(k, found, object())

    def _follow(self, k: int, neighbour: int) -> Transfer:
        """Return where a neighbour alone leads: by shooting, or else by its draft, which may leave its branch."""
        source, branch, problem = self.transfers[neighbour], self._branches[neighbour], self._announced(k)
        self._tried.add((branch, k))
        found, seconds = attempt(lambda end: _stretched(source, problem, end), self._left(k))
        if not isinstance(found, Transfer):
            rival = self.transfers.get(k, replace(source, _seed=None))
            found = solved(self._method, replace(problem, guess=source, incumbent=rival), self._left(k, seconds))
            branch, seconds = object(), seconds + found.seconds
        self._keep(k, replace(found, seconds=seconds), branch)
        return found

    def _keep(self, k: int, found: Transfer, branch: object) -> None:
        """Keep the cheaper of a transfer and the known one, with the seconds of both."""
        known = self.transfers.get(k)
        self._tried.add((branch, k))
        if known is None or (found.converged and not found.cost >= known.cost * (1 - _SAME)):
            self._branches[k] = branch
        if known is not None:
            better = found if found.converged and not found.cost >= known.cost else known
            found = replace(better, seconds=known.seconds + found.seconds)
        self.transfers[k] = found


def _stretched(source: Transfer, problem: Problem, deadline: Deadline) -> Transfer | None:
    """Return the transfer on the source's branch, if shooting finds it. More time never costs more there."""
    assert source._seed is not None
    ceiling = source.cost if problem.duration > source._seed.problem.duration else math.inf
    problem = replace(problem, deadline=deadline.rationed(_BUDGET))
    with contextlib.suppress(ArithmeticError, BudgetError):
        if stretches(source, problem) and (design := stretched(source, problem)).cost < ceiling * (1 + _SAME):
            return measure(source.method, replace(design, cost=min(design.cost, ceiling)))
    return None
