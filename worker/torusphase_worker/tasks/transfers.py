"""Solving a batch of transfers."""

from __future__ import annotations

import contextlib
import itertools
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import torusphase as tp
from torusphase_worker.kernels import load_kernels
from torusphase_worker.records import ShippedTorus, Solved
from torusphase_worker.tasks.case_records import case_record
from torusphase_worker.tasks.shipping import pack_transfer, unpack_torus, unpack_transfer
from torusphase_worker.tasks.supervision import checkpoint
from torusphase_worker.work_items import Batch, Case, Point, is_flyable


def solve_batches(batches: Sequence[Batch], shipped: ShippedTorus, seconds: float) -> list[Solved]:
    """Solve whole chains one after another, and begin no further one after so many seconds."""
    solved = []
    for batch in batches:
        solved.append(solve_batch(batch, shipped, {}))
        if (seconds := seconds - solved[-1].seconds) < 0:
            break
    return solved


def solve_batch(batch: Batch, shipped: ShippedTorus, shorter: Mapping[str, bytes]) -> Solved:
    """Solve a batch, a method at a time. `shorter` is what the window's earlier pieces left as `Solved.longest`."""
    load_kernels()
    torus, began = unpack_torus(shipped), time.perf_counter()
    places = {case.number: place for place, case in enumerate(batch.cases)}

    def begin(case: Case) -> None:
        checkpoint(places[case.number], batch.case_timeout)

    solved: dict[str | None, dict[Point, tp.Transfer]] = {}
    to_abort: dict[int, bytes] = {}
    records, longest = [], dict(shorter)
    for method, group in itertools.groupby(batch.cases, lambda case: case.method):
        cases = list(group)
        guess = unpack_transfer(shorter[method], torus) if method in shorter else None
        solver = _Solver(torus, batch, method, solved.get(tp.REFERENCES.get(method), {}), guess, begin)
        outcomes = solver.window(cases) if batch.is_window else solver.in_turn(cases)
        records += [case_record(case, outcomes[case], torus, batch.trajectories) for case in cases]

        # A reference that failed is passed on too, or its follower would try it again.
        transfers = {case: each for case, each in outcomes.items() if not isinstance(each, Exception)}
        solved[method] = {case.point: transfer for case, transfer in transfers.items()}
        converged = [case for case, transfer in transfers.items() if transfer.converged]
        if batch.aborted and is_flyable(method):
            to_abort |= {case.number: pack_transfer(transfers[case], torus) for case in converged}
        if batch.is_window and converged:
            longest[method] = pack_transfer(transfers[converged[-1]], torus)
    return Solved(records, to_abort, longest, time.perf_counter() - began)


@dataclass(frozen=True)
class _Solver:
    """One method's share of a batch. Each case ends in a transfer, or in the exception that it raised."""

    torus: tp.Torus
    batch: Batch
    method: str
    references: Mapping[Point, tp.Transfer]
    guess: tp.Transfer | None
    begin: Callable[[Case], None]

    def in_turn(self, cases: Sequence[Case]) -> dict[Case, tp.Transfer | Exception]:
        """Solve each case from the last one that converged."""
        outcomes: dict[Case, tp.Transfer | Exception] = {}
        guess = self.guess
        for case in cases:
            self.begin(case)
            point, reference = case.point, self.references.get(case.point)
            try:
                transfer = tp.rephase(
                    self.torus, duration=point.duration, guess=guess, reference=reference, **self._arguments(point)
                )
            except Exception as error:
                outcomes[case] = error
            else:
                outcomes[case] = transfer
                guess = transfer if transfer.converged else guess
        return outcomes

    def window(self, cases: Sequence[Case]) -> dict[Case, tp.Transfer | Exception]:
        """Solve the cases together. If that raises, find the ones at fault and solve the window without them."""
        with contextlib.suppress(Exception):
            return {**self._together(cases)}
        outcomes = self.in_turn(cases)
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
        """What `rephase` and `window` have in common."""
        batch, arguments = self.batch, dict(vars(point))
        del arguments["duration"]
        return arguments | {
            "method": self.method,
            "winding": batch.winding,
            "law": batch.law,
            "timeout": batch.case_timeout,
        }
