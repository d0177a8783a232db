"""One method's share of a batch: every call that it makes to the solver, and its first pass over the cases."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import torusphase as tp
from torusphase_worker.work_items import Batch, Case, Point


@dataclass(frozen=True)
class MethodSolver:
    """Each case ends in a transfer, or in the exception that it raised."""

    torus: tp.Torus
    batch: Batch
    method: str
    references: Mapping[Point, tp.Transfer]
    guess: tp.Transfer | None
    begin: Callable[[Case], None]
    """Called before each solve, with the case that answers for it."""

    def first_pass(self, cases: Sequence[Case]) -> dict[Case, tp.Transfer | Exception]:
        return self._window(cases) if self.batch.is_window else self._in_turn(cases)

    def again(self, case: Case, known: tp.Transfer, guess: tp.Transfer) -> tp.Transfer | Exception:
        """The better of what is known and what the guess leads to. A follower keeps to the reference that it has."""
        reference = self.references.get(case.point, known.reference)
        return self._rephase(case, case.point, guess=guess, reference=reference, incumbent=known)

    def on_behalf(self, case: Case, point: Point, seconds: float) -> tp.Transfer | Exception:
        """Solve another point than the case's own, from no guess and within so many seconds."""
        return self._rephase(case, point, guess=None, reference=None, timeout=seconds)

    def _in_turn(self, cases: Sequence[Case]) -> dict[Case, tp.Transfer | Exception]:
        """Solve each case from the last one that converged."""
        outcomes: dict[Case, tp.Transfer | Exception] = {}
        guess = self.guess
        for case in cases:
            outcome = self._rephase(case, case.point, guess=guess, reference=self.references.get(case.point))
            outcomes[case] = outcome
            if not isinstance(outcome, Exception) and outcome.converged:
                guess = outcome
        return outcomes

    def _rephase(self, case: Case, point: Point, **arguments: Any) -> tp.Transfer | Exception:
        self.begin(case)
        try:
            return tp.rephase(self.torus, duration=point.duration, **self._arguments(point) | arguments)
        except Exception as error:
            return error

    def _window(self, cases: Sequence[Case]) -> dict[Case, tp.Transfer | Exception]:
        """Solve the cases together. If that raises, find the ones at fault and solve the window without them."""
        with contextlib.suppress(Exception):
            return {**self._together(cases)}
        outcomes = self._in_turn(cases)
        sound = [case for case in cases if not isinstance(outcomes[case], Exception)]
        if 0 < len(sound) < len(cases):
            # Should it raise again, the cases keep what they found in turn, which lacks only the backward sweep.
            with contextlib.suppress(Exception):
                outcomes.update(self._together(sound))
        return outcomes

    def _together(self, cases: Sequence[Case]) -> dict[Case, tp.Transfer]:
        points = [case.point for case in cases]
        has_references = all(point in self.references for point in points)
        by_duration = {case.point.duration: case for case in cases}
        window = tp.window(
            self.torus,
            durations=[point.duration for point in points],
            guess=self.guess,
            references=[self.references[point] for point in points] if has_references else None,
            progress=lambda duration: self.begin(by_duration[duration]),
            **self._arguments(points[0]),
        )
        return dict(zip(cases, window.transfers, strict=True))

    def _arguments(self, point: Point) -> dict[str, Any]:
        batch = self.batch
        return solver_arguments(point, batch.winding, batch.law, batch.case_timeout) | {"method": self.method}


def solver_arguments(point: Point, winding: str, law: str, timeout: float) -> dict[str, Any]:
    """What `rephase` and `window` have in common, but for the method."""
    arguments = dict(vars(point))
    del arguments["duration"], arguments["rocket"]
    return arguments | {"winding": winding, "law": law, "timeout": timeout}
