"""A study's tori, from its store, the cache or the workers."""

import asyncio
from collections import deque
from collections.abc import AsyncIterator, Awaitable, Sequence

import torusphase as tp
from torusphase_worker.cluster.pool import Share
from torusphase_worker.plan import Plan
from torusphase_worker.records import ShippedTorus, TorusRecord
from torusphase_worker.runner.survival import run_independent, verdict
from torusphase_worker.store.torus_cache import TorusCache
from torusphase_worker.store.writer import StoreWriter
from torusphase_worker.tasks import compute_tori


async def tori(
    plan: Plan, writer: StoreWriter, share: Share, tasks: asyncio.TaskGroup, cache: TorusCache | None
) -> AsyncIterator[TorusRecord]:
    """Every torus that has a pending case, in order and stored. The next few are computed meanwhile, in `tasks`."""
    groups = plan.torus_groups()
    like = None

    def compute(numbers: Sequence[int], careful: bool) -> Awaitable[list[TorusRecord]]:
        return share.run(compute_tori, [plan.torus(number) for number in numbers], like, careful=careful)

    def known(number: int) -> TorusRecord | None:
        record = writer.torus(number)
        if record is None and cache is not None and (record := cache.get(plan.torus(number), like)):
            writer.record_torus(record)
        return record

    def keep(record: TorusRecord) -> None:
        writer.record_torus(record)
        if cache is not None:
            cache.put(plan.torus(record.number), like, record)

    async def obtain(numbers: Sequence[int]) -> list[TorusRecord]:
        records = {number: record for number in numbers if (record := await asyncio.to_thread(known, number))}
        if missing := [number for number in numbers if number not in records]:
            for record in await run_independent(missing, compute, _deadly):
                await asyncio.to_thread(keep, record)
                records[record.number] = record
        return [records[number] for number in numbers]

    # About an orbit, the first torus that exists fixes the second frequency for the rest, so until then none is ahead.
    while plan.spec.torus is not None and like is None and (numbers := next(groups, None)):
        for record in await obtain(numbers):
            yield record
            like = like or shipped(plan, record)

    ahead: deque[asyncio.Task[list[TorusRecord]]] = deque()
    while (numbers := next(groups, None)) or ahead:
        if wanted := [number for number in numbers or () if writer.has_pending(plan.cases_on(number))]:
            ahead.append(tasks.create_task(obtain(wanted)))
        elif numbers:
            await asyncio.sleep(0)
        if not numbers or len(ahead) >= share.capacity:
            for record in await ahead.popleft():
                yield record


def shipped(plan: Plan, record: TorusRecord) -> ShippedTorus | None:
    return None if record.torus is None else ShippedTorus(record.torus, plan.torus(record.number).orbit.system)


def _deadly(number: int, status: tp.Status) -> TorusRecord:
    return TorusRecord(number, *verdict(status, "computing the torus"))
