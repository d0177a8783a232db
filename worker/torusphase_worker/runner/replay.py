"""Solving one case of a stored study again, for a trajectory that was not kept."""

import asyncio
import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

import torusphase as tp
from torusphase_worker.cluster.pool import Share
from torusphase_worker.errors import StudyError
from torusphase_worker.plan import Plan
from torusphase_worker.records import CaseRecord, ShippedTorus
from torusphase_worker.runner.chains import solve_in_turn
from torusphase_worker.runner.tori import shipped
from torusphase_worker.store.reader import Results
from torusphase_worker.tasks import solve_batch
from torusphase_worker.work_items import Batch

# These gave their neighbours no warm start, and would only cost time, or a worker.
_LEFT_OUT = (tp.Status.TIMEOUT.value, tp.Status.CRASHED.value)
_SAME_COST = 1e-6


async def replay(plan: Plan, results: Results, number: int, share: Share) -> CaseRecord:
    """The case's whole chain is solved, because only the same warm starts are sure to give the same answer."""
    torus, batches = await asyncio.to_thread(
        lambda: (torus_of_case(plan, results, number), list(_batches(plan, results, number)))
    )
    records = {
        record.number: record async for solved in solve_in_turn(share, batches, torus) for record in solved.records
    }
    return records[number]


def replay_here(plan: Plan, results: Results, number: int) -> CaseRecord:
    """The same, in this process."""
    torus, records = torus_of_case(plan, results, number), {}
    shorter: Mapping[str, bytes] = {}
    for batch in _batches(plan, results, number):
        solved = solve_batch(batch, torus, shorter)
        records, shorter = {record.number: record for record in solved.records}, solved.longest
    return records[number]


def same_cost(found: object, stored: float) -> bool:
    """Whether solving again gave the solution that the store describes."""
    return isinstance(found, float) and math.isclose(found, stored, rel_tol=_SAME_COST, abs_tol=1e-14)


def torus_of_case(plan: Plan, results: Results, number: int) -> ShippedTorus:
    record = results.torus(plan.torus_of(number))
    torus = None if record is None else shipped(plan, record)
    if torus is None:
        raise StudyError(f"the store has lost the torus of case {number}; copy the store again, whole")
    return torus


def _batches(plan: Plan, results: Results, number: int) -> Iterator[Batch]:
    method = plan.case(number).method
    for piece in plan.chain_of(number).pieces():
        batch = plan.batch(piece)
        statuses = results.read(np.array([case.number for case in batch.cases]), [])["status"].tolist()
        cases = [
            case
            for case, status in zip(batch.cases, statuses, strict=True)
            if case.method in (method, tp.REFERENCES.get(method)) and (status not in _LEFT_OUT or case.number == number)
        ]
        numbers = [case.number for case in cases]
        yield replace(batch, cases=tuple(cases), trajectories=number in numbers, aborted=False)
        if number in numbers:
            return
