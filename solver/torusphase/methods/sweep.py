"""The order in which a window is solved: searches at a few durations, and each minimum followed between them.

A *branch* is a run of solutions that were stretched one from another. Along it the cost falls with the duration.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

from torusphase.methods.attempt import attempt
from torusphase.methods.metrics import measure
from torusphase.methods.problem import Problem
from torusphase.methods.rephase import improved, solved
from torusphase.methods.status import TransferError
from torusphase.methods.stretching import stretched, stretches
from torusphase.methods.transfer import Transfer
from torusphase.numerics.shooting import Deadline

_UNSEARCHED = 1 / 3
"""The longest stretch of durations without a search, in periods of the orbit."""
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
    sweep = _Sweep(method, problems, timeout, progress)
    sweep.rise(guess)
    for order in (range(len(problems))[::-1], range(len(problems))):
        neighbour = None
        for k in order:
            if neighbour is not None:
                sweep.improve(k, neighbour)
            neighbour = k if sweep.transfers[k].converged else neighbour
    return [sweep.transfers[k] for k in range(len(problems))]


class _Sweep:
    def __init__(
        self, method: str, problems: list[Problem], timeout: float | None, progress: Callable[[float], object] | None
    ) -> None:
        self._method, self._problems, self._timeout, self._progress = method, problems, timeout, progress
        self._bound = method == "tracking" and problems[0].epsilon >= _BOUND
        self.transfers: dict[int, Transfer] = {}
        self._branches: dict[int, object] = {}
        self._tried: set[tuple[object, int]] = set()
        """Each branch, with the places at which it has been tried."""
        self._searched: set[int] = set()

    def rise(self, guess: Transfer | None) -> None:
        """Solve at each duration from the one before. Search too if that fails, or the last search is far behind."""
        below, searched = None, -math.inf
        for k, problem in enumerate(self._problems):
            if below is None or not self._stretch(k, below):
                self._search(k, None if self._bound else guess)
                if below is not None and not self._bound:
                    self._tried.add((self._branches[below], k))
            elif k == len(self._problems) - 1 or self._problems[k + 1].periods > searched + _UNSEARCHED:
                self._search(k, None)
            searched = problem.periods if k in self._searched else searched
            if self.transfers[k].converged:
                below, guess = k, self.transfers[k]

    def improve(self, k: int, neighbour: int) -> None:
        """Try a neighbour's branch, if it is new here or leaves a rise. Where two cross, a third may lie under both."""
        known, source, branch = self.transfers[k], self.transfers[neighbour], self._branches[neighbour]
        rises = neighbour < k and known.cost > source.cost and self._problems[k].outlasts(self._problems[neighbour])
        if (self._bound and known.converged) or ((branch, k) in self._tried and not (rises and stretches(source, self._problems[k]))):
            return
        if not self._stretch(k, neighbour):
            self._tried.add((branch, k))
            known = self.transfers[k]
            found = improved(known, replace(self._announced(k), guess=source), self._timeout)
            self._keep(k, replace(found, seconds=found.seconds - known.seconds))
        if self._branches[k] is not branch and not {k, neighbour} <= self._searched:
            self._search(neighbour if k in self._searched else k, None)

    def _announced(self, k: int) -> Problem:
        if self._progress is not None:
            self._progress(self._problems[k].duration)
        return self._problems[k]

    def _left(self, k: int) -> float | None:
        """What is left of a duration's timeout."""
        if self._timeout is None or k not in self.transfers:
            return self._timeout
        return max(self._timeout - self.transfers[k].seconds, math.ulp(0.0))

    def _search(self, k: int, guess: Transfer | None) -> None:
        self._searched.add(k)
        self._keep(k, solved(self._method, replace(self._announced(k), guess=guess), self._left(k)))

    def _stretch(self, k: int, neighbour: int) -> bool:
        """Follow a neighbour's branch, and say whether it reaches this duration."""
        source, branch = self.transfers[neighbour], self._branches[neighbour]
        if not stretches(source, self._problems[k]):
            return False
        problem, ceiling = self._announced(k), source.cost if neighbour < k else math.inf

        def solve(deadline: Deadline) -> Transfer | None:
            try:
                design = stretched(source, replace(problem, deadline=deadline))
            except ArithmeticError:
                return None
            if design.cost > ceiling * (1 + _SAME):
                return None
            return measure(self._method, replace(design, cost=min(design.cost, ceiling)))

        outcome, seconds = attempt(solve, self._left(k))
        if outcome is None or isinstance(outcome, TransferError):
            return False
        self._keep(k, replace(outcome, seconds=seconds), branch)
        return True

    def _keep(self, k: int, found: Transfer, branch: object = None) -> None:
        """Keep the cheaper of a transfer and the known one, with the seconds of both."""
        known, branch = self.transfers.get(k), branch or object()
        self._tried.add((branch, k))
        if known is None or (found.converged and not found.cost >= known.cost * (1 - _SAME)):
            self._branches[k] = branch
        if known is not None:
            better = found if found.converged and not found.cost >= known.cost else known
            found = replace(better, seconds=known.seconds + found.seconds)
        self.transfers[k] = found
