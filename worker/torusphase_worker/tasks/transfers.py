"""Solving a batch of transfers."""

from __future__ import annotations

import itertools
import time
from collections.abc import Mapping, Sequence

import torusphase as tp
from torusphase_worker.kernels import load_kernels
from torusphase_worker.records import ShippedTorus, Solved
from torusphase_worker.tasks.case_records import case_record
from torusphase_worker.tasks.method_solver import MethodSolver
from torusphase_worker.tasks.second_pass import second_pass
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
        solver = MethodSolver(torus, batch, method, solved.get(tp.REFERENCES.get(method), {}), guess, begin)
        outcomes = second_pass(solver, solver.first_pass(cases))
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
