"""Running a study: tori first, then their batches, from the pool to the writer."""

import asyncio
from collections import deque
from collections.abc import AsyncIterator, Callable, Mapping, Sequence
from contextlib import asynccontextmanager, suppress
from dataclasses import replace
from pathlib import Path

import torusphase as tp
from torusphase_worker.cluster.pool import Pool, WorkerDiedError
from torusphase_worker.errors import StudyError
from torusphase_worker.plan import Plan
from torusphase_worker.records import CaseRecord, PackedTorus, TorusRecord
from torusphase_worker.store.writer import StoreWriter
from torusphase_worker.tasks import compute_torus, solve_batch
from torusphase_worker.work_items import Batch

Progress = Callable[[Mapping[str, int]], None]

_FAILURES_PER_ENTRY = 4096
_DIED = "{} kept killing its worker; check the workers' memory, or else report it with the spec"


@asynccontextmanager
async def writing(store: Path, plan: Plan) -> AsyncIterator[StoreWriter]:
    """Hold a store as its one writer, and publish it afterwards however the study ends."""
    writer = StoreWriter(store, plan)
    try:
        await asyncio.to_thread(writer.open)
        yield writer
    finally:
        await asyncio.to_thread(writer.close)


async def run_study(plan: Plan, writer: StoreWriter, pool: Pool, progress: Progress) -> None:
    """Solve every pending case, calling `progress` with the counts by status as they change.

    Studies that run at once on one pool share it evenly. To stop one, cancel its task: what is recorded stays.
    """
    progress(writer.counts)
    if tp.Status.PENDING not in writer.counts:
        return
    try:
        async with asyncio.TaskGroup() as tasks:
            await _Run(plan, writer, pool, progress, tasks).hand_out()
    except ExceptionGroup as errors:
        # One lost scheduler or full disk fails every task in flight, and the first says it all.
        raise errors.exceptions[0] from errors.exceptions[0].__cause__


class _Run:
    def __init__(
        self, plan: Plan, writer: StoreWriter, pool: Pool, progress: Progress, tasks: asyncio.TaskGroup
    ) -> None:
        self._plan = plan
        self._writer = writer
        self._pool = pool
        self._progress = progress
        self._tasks = tasks
        self._in_hand: set[asyncio.Task[None]] = set()

    async def hand_out(self) -> None:
        numbers = iter(range(self._plan.torus_count))

        # The first torus that exists fixes the second frequency for all the rest, so until then they go one by one.
        like = None
        for number in numbers:
            record = await self._torus(number, None)
            await self._hand_out_cases(record)
            if record.torus is not None:
                like = record.torus, self._plan.torus(number).orbit.system
                break

        ahead: deque[asyncio.Task[TorusRecord]] = deque()
        for number in numbers:
            if self._writer.has_pending(self._plan.cases_on(number)):
                ahead.append(self._tasks.create_task(self._torus(number, like)))
            if len(ahead) >= self._pool.capacity:
                await self._hand_out_cases(await ahead.popleft())
        while ahead:
            await self._hand_out_cases(await ahead.popleft())

    async def _torus(self, number: int, like: tuple[PackedTorus, tp.System] | None) -> TorusRecord:
        if stored := await asyncio.to_thread(self._writer.torus, number):
            return stored
        record = TorusRecord(number, tp.Status.CRASHED, _DIED.format("computing the torus"))
        for alone in (False, True):
            with suppress(WorkerDiedError):
                record = await self._pool.run(compute_torus, self._plan.torus(number), like, alone=alone)
                break
        await asyncio.to_thread(self._writer.record_torus, record)
        return record

    async def _hand_out_cases(self, record: TorusRecord) -> None:
        if record.torus is None:
            cases = self._plan.cases_on(record.number)
            for first in range(0, len(cases), _FAILURES_PER_ENTRY):
                if self._writer.has_pending(run := cases[first : first + _FAILURES_PER_ENTRY]):
                    await self._record([CaseRecord(number, record.status, record.message) for number in run])
            return

        system = self._plan.torus(record.number).orbit.system
        for chain in self._plan.chains(record.number):
            if not self._writer.has_pending(chain):
                await asyncio.sleep(0)  # Passing over a million finished chains must not hold up the event loop.
                continue
            # A batch is in hand until it is on the disk, so a slow disk slows the study instead of filling memory.
            while len(self._in_hand) >= self._pool.capacity:
                _, self._in_hand = await asyncio.wait(self._in_hand, return_when=asyncio.FIRST_COMPLETED)
            self._in_hand.add(self._tasks.create_task(self._solve(self._plan.batch(chain), record.torus, system)))

    async def _solve(self, batch: Batch, torus: PackedTorus, system: tp.System) -> None:
        try:
            records = await self._pool.run(solve_batch, batch, torus, system)
        except WorkerDiedError:
            records = await self._solve_suspect(batch, torus, system)
        await self._record(records)

    async def _solve_suspect(self, batch: Batch, torus: PackedTorus, system: tp.System) -> list[CaseRecord]:
        """Find the cases that kill a worker, by bisection, and solve the chain without them.

        Every try starts at the head of the chain, so the other cases get the warm starts that they would have had if
        the deadly ones had merely failed. Every try runs alone, because Dask blames a dead worker's whole queue.
        """
        deadly: list[int] = []

        async def attempt(count: int) -> list[CaseRecord] | None:
            head = replace(batch, cases=tuple(case for case in batch.cases[:count] if case.number not in deadly))
            try:
                return await self._pool.run(solve_batch, head, torus, system, alone=True)
            except WorkerDiedError:
                return None

        survives = 0
        while (records := await attempt(len(batch.cases))) is None:
            dies = len(batch.cases)
            if survives == dies:
                raise StudyError("workers die even with no case to solve; check their memory and their installation")
            while dies - survives > 1:
                middle = (survives + dies) // 2
                survives, dies = (survives, middle) if await attempt(middle) is None else (middle, dies)
            deadly.append(batch.cases[survives].number)
            survives = dies
        return [*records, *(CaseRecord(number, tp.Status.CRASHED, _DIED.format("this case")) for number in deadly)]

    async def _record(self, records: Sequence[CaseRecord]) -> None:
        await asyncio.to_thread(self._writer.record, records)
        self._progress(self._writer.counts)
