"""A study from start to end: handing out its chains, and recording each case once it is whole."""

import asyncio
import itertools
from collections.abc import AsyncIterator, Callable, Collection, Coroutine, Mapping, Sequence
from contextlib import asynccontextmanager

import torusphase as tp
from torusphase_worker.cluster.link import WorkerLostError
from torusphase_worker.cluster.pool import Pool, Share
from torusphase_worker.plan import Chain, Plan
from torusphase_worker.records import CaseRecord, ShippedTorus, Solved, TorusRecord
from torusphase_worker.runner.aborts import CaseAborts, grouped, recovered
from torusphase_worker.runner.chains import Bundler, solve_in_turn
from torusphase_worker.runner.tori import shipped, tori
from torusphase_worker.storage import Location
from torusphase_worker.store.torus_cache import TorusCache
from torusphase_worker.store.writer import StoreWriter

Progress = Callable[[Mapping[str, int]], None]

_FAILURES_PER_ENTRY = 4096
# Passing over a million finished cases must not hold up the event loop.
_POINTS_PER_STRETCH = 8192


@asynccontextmanager
async def writing(store: Location, plan: Plan, retrying: Collection[str] = ()) -> AsyncIterator[StoreWriter]:
    """Hold a store as its one writer, and publish it afterwards however the study ends."""
    writer = StoreWriter(store, plan)
    try:
        await asyncio.to_thread(writer.open, retrying)
        yield writer
    finally:
        # A thread cannot be cancelled, and whoever cancels this counts on the store being free afterwards.
        closing = asyncio.ensure_future(asyncio.to_thread(writer.close))
        try:
            await asyncio.shield(closing)
        except asyncio.CancelledError:
            await closing
            raise


async def run_study(
    plan: Plan, writer: StoreWriter, pool: Pool, progress: Progress, cache: TorusCache | None = None
) -> None:
    """Solve every pending case, calling `progress` with the counts by status as they change.

    Studies that run at once on one pool share it evenly. To stop one, cancel its task: what is recorded stays.
    """
    progress(writer.counts)
    if tp.Status.PENDING not in writer.counts:
        return
    try:
        async with asyncio.TaskGroup() as tasks:
            await _Run(plan, writer, Share(pool), progress, tasks).hand_out(cache)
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
        self._bundler = Bundler(plan, share)
        self._in_hand = 0
        self._freed = asyncio.Event()
        self._unrecorded: list[CaseRecord] = []
        self._recording = asyncio.Lock()

    async def hand_out(self, cache: TorusCache | None) -> None:
        async for record in tori(self._plan, self._writer, self._share, self._tasks, cache):
            if torus := shipped(self._plan, record):
                await self._hand_out_chains(record.number, torus)
            else:
                await self._fail_cases(record)

    async def _hand_out_chains(self, number: int, torus: ShippedTorus) -> None:
        chains = self._plan.chains(number)
        while stretch := list(itertools.islice(chains, _POINTS_PER_STRETCH // self._plan.longest_chain)):
            for bundle in self._bundler.bundles(filter(self._has_pending, stretch)):
                self._start(self._solve_bundle(bundle, torus))
                await self._room()
            await asyncio.sleep(0)

    def _start(self, work: Coroutine[None, None, None]) -> None:
        def ended(_: object) -> None:
            self._in_hand -= 1
            self._freed.set()

        try:
            self._tasks.create_task(work).add_done_callback(ended)
        except RuntimeError:  # The study is being stopped.
            work.close()
            raise asyncio.CancelledError from None
        self._in_hand += 1

    async def _room(self) -> None:
        """A chain is in hand until it is on the disk, so a slow disk slows the study instead of filling memory."""
        while self._in_hand >= self._share.capacity:
            self._freed.clear()
            timer = asyncio.get_running_loop().call_later(1.0, self._freed.set)  # Workers may have joined.
            await self._freed.wait()
            timer.cancel()

    async def _solve_bundle(self, bundle: Sequence[Chain], torus: ShippedTorus) -> None:
        if len(bundle[0].pieces()) > 1:
            await self._solve_chain(bundle[0], torus, careful=False)
            return
        try:
            solved = await self._bundler.solve(bundle, torus)
        except WorkerLostError:
            for chain in bundle:
                self._start(self._solve_chain(chain, torus, careful=True))
            return
        for rest in self._bundler.bundles(bundle[len(solved) :]):
            self._start(self._solve_bundle(rest, torus))
        await self._finish(solved, torus)

    async def _solve_chain(self, chain: Chain, torus: ShippedTorus, *, careful: bool) -> None:
        """A resumed chain starts from its head again, so that its pending cases get the same warm starts."""
        async for solved in solve_in_turn(self._share, map(self._plan.batch, chain.pieces()), torus, careful=careful):
            await self._finish([solved], torus)

    async def _finish(self, batches: Sequence[Solved], torus: ShippedTorus) -> None:
        """Record the pending cases, a group at a time, as soon as they have all their recoveries."""
        if not self._plan.abort_count:
            await self._record([record for solved in batches for record in solved.records])
            return

        async def recover(group: Sequence[CaseAborts]) -> None:
            await self._record(await recovered(group, self._share, torus))

        cases = [
            CaseAborts(self._plan, record, solved.transfers.get(record.number))
            for solved in batches
            for record in solved.records
            if self._writer.has_pending([record.number])
        ]
        async with asyncio.TaskGroup() as tasks:
            for group in grouped([case for case in cases if case.wanted], self._share.pool.size):
                tasks.create_task(recover(group))
            await self._record([case.unattempted() for case in cases if not case.wanted])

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
        """Whatever arrives during one write goes into the next, so slow storage means larger writes, not a queue."""
        self._unrecorded += records
        async with self._recording:
            waiting, self._unrecorded = self._unrecorded, []
            if waiting:
                await asyncio.to_thread(self._writer.record, waiting)
                self._progress(self._writer.counts)
