"""A study from start to end: handing out its chains, and recording each case once it is whole."""

import asyncio
from collections.abc import AsyncIterator, Callable, Mapping, Sequence
from contextlib import asynccontextmanager
from pathlib import Path

import torusphase as tp
from torusphase_worker.cluster.pool import Pool, Share
from torusphase_worker.plan import Chain, Plan
from torusphase_worker.records import CaseRecord, ShippedTorus, Solved, TorusRecord
from torusphase_worker.runner.aborts import CaseAborts
from torusphase_worker.runner.survival import run_batch
from torusphase_worker.runner.tori import shipped, tori
from torusphase_worker.store.writer import StoreWriter

Progress = Callable[[Mapping[str, int]], None]

_FAILURES_PER_ENTRY = 4096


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
            await _Run(plan, writer, Share(pool), progress, tasks).hand_out()
    except ExceptionGroup as errors:
        # One lost scheduler or full disk fails every task in flight, and the first says it all.
        first: Exception = errors
        while isinstance(first, ExceptionGroup):
            first = first.exceptions[0]
        raise first from first.__cause__


class _Run:
    def __init__(
        self, plan: Plan, writer: StoreWriter, share: Share, progress: Progress, tasks: asyncio.TaskGroup
    ) -> None:
        self._plan = plan
        self._writer = writer
        self._share = share
        self._progress = progress
        self._tasks = tasks
        self._in_hand: set[asyncio.Task[None]] = set()

    async def hand_out(self) -> None:
        async for record in tori(self._plan, self._writer, self._share, self._tasks):
            if torus := shipped(self._plan, record):
                await self._hand_out_chains(record.number, torus)
            else:
                await self._fail_cases(record)

    async def _hand_out_chains(self, number: int, torus: ShippedTorus) -> None:
        for chain in self._plan.chains(number):
            if not self._has_pending(chain):
                await asyncio.sleep(0)  # Passing over a million finished chains must not hold up the event loop.
                continue
            # A chain is in hand until it is on the disk, so a slow disk slows the study instead of filling memory.
            while len(self._in_hand) >= self._share.capacity:
                _, self._in_hand = await asyncio.wait(self._in_hand, return_when=asyncio.FIRST_COMPLETED)
            self._in_hand.add(self._tasks.create_task(self._solve(chain, torus)))

    async def _solve(self, chain: Chain, torus: ShippedTorus) -> None:
        """A resumed chain starts from its head again, so that its pending cases get the same warm starts."""
        shorter: Mapping[str, bytes] = {}
        for piece in chain.pieces():
            solved = await run_batch(self._share, self._plan.batch(piece), torus, shorter)
            await (self._abort(solved, torus) if self._plan.abort_count else self._record(solved.records))
            shorter = solved.longest

    async def _abort(self, solved: Solved, torus: ShippedTorus) -> None:
        """Record each pending case as soon as it has all its recoveries."""

        async def finish(aborts: CaseAborts, transfer: bytes | None) -> None:
            await self._record([await aborts.recovered(self._share, torus, transfer)])

        async with asyncio.TaskGroup() as tasks:
            whole = []
            for record in solved.records:
                if self._writer.has_pending([record.number]):
                    aborts = CaseAborts(self._plan, record)
                    if aborts.wanted:
                        tasks.create_task(finish(aborts, solved.transfers.get(record.number)))
                    else:
                        whole.append(aborts.unattempted())
            await self._record(whole)

    async def _fail_cases(self, torus: TorusRecord) -> None:
        plan, cases = self._plan, self._plan.cases_on(torus.number)
        count = _FAILURES_PER_ENTRY // (1 + plan.abort_count)
        for first in range(0, len(cases), count):
            if self._writer.has_pending(run := cases[first : first + count]):
                records = [CaseRecord(number, torus.status, torus.message) for number in run]
                if plan.abort_count:
                    records = [CaseAborts(plan, record).unattempted() for record in records]
                await self._record(records)

    def _has_pending(self, chain: Chain) -> bool:
        return self._writer.has_pending(self._plan.cases_of(chain))

    async def _record(self, records: Sequence[CaseRecord]) -> None:
        await asyncio.to_thread(self._writer.record, records)
        self._progress(self._writer.counts)
