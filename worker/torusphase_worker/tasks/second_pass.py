"""Mending a chain's failed and suspiciously costly cases from their neighbours.

What is tried follows from the batch and its transfers alone. A case that never converges has no effect on any other,
so the chain gives the same transfers when it is solved without those that timed out or crashed.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import torusphase as tp
from torusphase_worker.dimensions import heeds
from torusphase_worker.tasks.cost_jumps import is_suspect
from torusphase_worker.tasks.method_solver import MethodSolver
from torusphase_worker.work_items import Case, Point

# A lack of thrust is seldom the fault of the start, and fills whole regions of a grid, so it is worth no extra solves.
_WORTH_OUTSIDE_HELP = (tp.Status.NOT_CONVERGED, tp.Status.COLLISION)
_WORTH_RETRYING = (tp.Status.CONVERGED, tp.Status.THRUST_LIMITED, *_WORTH_OUTSIDE_HELP)


def second_pass(
    solver: MethodSolver, outcomes: Mapping[Case, tp.Transfer | Exception]
) -> dict[Case, tp.Transfer | Exception]:
    """The outcomes of the first pass, which come in the order of solving, with whatever could be improved."""
    chain = _Chain(solver, outcomes)
    if not solver.batch.is_window:  # `window` has been down its durations already.
        chain.go_back()
    chain.look_outside()
    return {**outcomes, **dict(zip(chain.cases, chain.transfers, strict=True))}


class _Chain:
    """The cases that another start could change, each at its place in these lists."""

    def __init__(self, solver: MethodSolver, outcomes: Mapping[Case, tp.Transfer | Exception]) -> None:
        self._solver = solver
        self.cases: list[Case] = []
        self.transfers: list[tp.Transfer] = []
        for case, outcome in outcomes.items():
            reference = solver.references.get(case.point)
            nothing_to_follow = reference is not None and not reference.converged
            if not isinstance(outcome, Exception) and outcome.status in _WORTH_RETRYING and not nothing_to_follow:
                self.cases.append(case)
                self.transfers.append(outcome)
        self._tried: set[tuple[int, Point, float]] = set()
        self._outside: dict[Point, tp.Transfer | Exception] = {}

    def go_back(self) -> None:
        later = None
        for place in reversed(range(len(self.cases))):
            if later is not None and self._is_doubtful(place) and self._retry_from(place, later):
                self._carry(place)
            later = place if self.transfers[place].converged else later

    def look_outside(self) -> None:
        solver = self._solver
        for place, case in enumerate(self.cases):
            for step in solver.batch.steps_outside(case.point):
                if self.transfers[place].status not in _WORTH_OUTSIDE_HELP:
                    break
                if heeds(solver.method, step.dimension):
                    point = case.point.after(step)
                    if (guess := self._solved_outside(place, point)) and self._retry(place, point, guess):
                        self._carry(place)

    def _is_doubtful(self, place: int) -> bool:
        if not self.transfers[place].converged:
            return True
        costs = {
            case.number: each.cost for case, each in zip(self.cases, self.transfers, strict=True) if each.converged
        }
        return is_suspect(costs, self.cases[place].number)

    def _carry(self, origin: int) -> None:
        """Pass an improvement down the chain, then up from as far as it got, so that it leaves no rise in a window."""
        source = origin
        for place in reversed(range(origin)):
            if self._retry_from(place, source):
                source = place
            elif self.transfers[place].converged:
                break
        for place in range(source + 1, len(self.cases)):
            improved = self._retry_from(place, source)
            if self.transfers[place].converged:
                if place > origin and not improved:
                    break
                source = place

    def _solved_outside(self, place: int, point: Point) -> tp.Transfer | None:
        """A neighbour that no record is made of, if it converges in the time that the case has left."""
        known = self.transfers[place]
        if (outcome := self._outside.get(point)) is None and (left := self._seconds_left(known)) > 0:
            outcome = self._solver.on_behalf(self.cases[place], point, left)
            if isinstance(outcome, Exception) or outcome.status is not tp.Status.TIMEOUT:
                self._outside[point] = outcome
            if not isinstance(outcome, Exception):
                self._keep(place, replace(known, seconds=known.seconds + outcome.seconds))
        return outcome if isinstance(outcome, tp.Transfer) and outcome.converged else None

    def _retry_from(self, place: int, source: int) -> bool:
        return self._retry(place, self.cases[source].point, self.transfers[source])

    def _retry(self, place: int, point: Point, guess: tp.Transfer) -> bool:
        """Say whether the guess, which solves `point`, led to anything better. If it raises, what was known stands."""
        known, trial = self.transfers[place], (place, point, guess.cost)
        if trial in self._tried or known.status not in _WORTH_RETRYING:
            return False
        self._tried.add(trial)
        outcome = self._solver.again(self.cases[place], known, guess)
        if isinstance(outcome, Exception):
            return False
        self._keep(place, outcome)
        return outcome.converged and (not known.converged or outcome.cost < known.cost)

    def _keep(self, place: int, transfer: tp.Transfer) -> None:
        """A failure that more time might have mended is a timeout, so that no other status depends on the clock."""
        if not transfer.converged and self._seconds_left(transfer) <= 0:
            cause = f"the time ran out while starting again from its neighbours, after it ended as {transfer.status}"
            transfer = replace(transfer, status=tp.Status.TIMEOUT, message=f"{cause}: {transfer.message}")
        self.transfers[place] = transfer

    def _seconds_left(self, transfer: tp.Transfer) -> float:
        return self._solver.batch.case_timeout - transfer.seconds
