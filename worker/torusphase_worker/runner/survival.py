"""Tasks that kill their worker. Dask blames a dead worker's whole queue, so suspects are tried again alone."""

from collections.abc import Awaitable, Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import TypeVar

import torusphase as tp
from torusphase_worker.cluster.pool import Share, WorkerDiedError
from torusphase_worker.errors import StudyError
from torusphase_worker.records import CaseRecord, ShippedTorus, Solved
from torusphase_worker.tasks import solve_batch
from torusphase_worker.work_items import Batch

Item = TypeVar("Item")
Result = TypeVar("Result")


def death(what: str) -> tuple[tp.Status, str]:
    remedy = "check the workers' memory, or else report it with the spec"
    return tp.Status.CRASHED, f"{what} kept killing its worker; {remedy}"


async def run_independent(
    items: Sequence[Item],
    run: Callable[[Sequence[Item], bool], Awaitable[list[Result]]],
    deadly: Callable[[Item], Result],
) -> list[Result]:
    """Run items in one task or, if that kills its worker, one by one. `run` takes the items, and whether alone."""
    with suppress(WorkerDiedError):
        return await run(items, False)
    results = []
    for item in items:
        try:
            results += await run([item], True)
        except WorkerDiedError:
            results.append(deadly(item))
    return results


async def run_batch(share: Share, batch: Batch, torus: ShippedTorus, shorter: Mapping[str, bytes]) -> Solved:
    """Solve a batch or, if that kills its worker, find the cases at fault by bisection and solve it without them.

    Every try starts at the head of the batch, so the other cases get the warm starts that they would have had if the
    deadly ones had merely failed.
    """
    with suppress(WorkerDiedError):
        return await share.run(solve_batch, batch, torus, shorter)
    deadly: list[int] = []

    async def attempt(count: int) -> Solved | None:
        head = replace(batch, cases=tuple(case for case in batch.cases[:count] if case.number not in deadly))
        try:
            return await share.run(solve_batch, head, torus, shorter, alone=True)
        except WorkerDiedError:
            return None

    survives = 0
    while (solved := await attempt(len(batch.cases))) is None:
        dies = len(batch.cases)
        if survives == dies:
            raise StudyError("workers die even with no case to solve; check their memory and their installation")
        while dies - survives > 1:
            middle = (survives + dies) // 2
            survives, dies = (survives, middle) if await attempt(middle) is None else (middle, dies)
        deadly.append(batch.cases[survives].number)
        survives = dies
    return replace(solved, records=[*solved.records, *(CaseRecord(number, *death("this case")) for number in deadly)])
