"""A cluster's workers, shared fairly by every study in this process.

The pool, and not Dask, decides where a task runs. Nothing then waits in a worker's queue, where it could neither be
moved nor overtaken and would be blamed for another's crash, and no task reaches a worker that was not vetted.
"""

import asyncio
import itertools
from collections import deque
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from typing import Self, TypeVar

from torusphase_worker.cluster.link import Link, WorkerLostError
from torusphase_worker.cluster.roster import Connect, Report, Roster, Worker
from torusphase_worker.errors import StudyError

Result = TypeVar("Result")


class Pool:
    """A free worker goes to the study that has the fewest.

    A study that has none does not wait: it joins the least busy worker, whose tasks take turns between cases.
    """

    def __init__(self, connect: Connect, report: Report, *, patience: float | None) -> None:
        self.roster = Roster(connect, report, self._hand_out, patience)
        self.tasks_done = 0
        self.tasks_lost = 0
        self._waiting: set[Share] = set()
        self._clock = itertools.count(1)

    @asynccontextmanager
    async def following(self, link: Link | None) -> AsyncIterator[Self]:
        """Keep the pool going. Without a link, it connects as soon as it can."""
        task = asyncio.create_task(self.roster.follow(link))
        try:
            await asyncio.sleep(0)  # From its first step on, the task is the one to close the link.
            yield self
        finally:
            task.cancel()
            await asyncio.wait([task])

    @property
    def size(self) -> int:
        """The number of workers, and 1 while there are none."""
        return len(self.roster.workers) or 1

    async def run(self, share: "Share", task: Callable[..., Result], *arguments: object, careful: bool) -> Result:
        worker = await self._grant(share)
        try:
            result = await worker.link.run(worker.address, worker.gone, task, *arguments, careful=careful)
        except WorkerLostError:
            self.tasks_lost += 1
            self.roster.doubt(worker)
            raise
        finally:
            self._release(share, worker)
        self.tasks_done += 1
        return result

    async def _grant(self, share: "Share") -> Worker:
        request: asyncio.Future[Worker] = asyncio.get_running_loop().create_future()
        share.requests.append(request)
        self._waiting.add(share)
        self._hand_out()
        try:
            return await request
        except asyncio.CancelledError:
            if not request.cancelled() and request.exception() is None:
                self._release(share, request.result())
            raise

    def _release(self, share: "Share", worker: Worker) -> None:
        worker.tasks -= 1
        share.running -= 1
        self._hand_out()

    def _hand_out(self) -> None:
        workers, fault = self.roster.workers.values(), self.roster.fault
        while self._waiting:
            share = min(self._waiting, key=lambda each: (each.running, each.served))
            if share.requests[0].cancelled():
                pass
            elif fault is not None:
                share.requests[0].set_exception(StudyError(str(fault)))
            elif (worker := min(workers, key=lambda each: each.tasks, default=None)) and not (
                worker.tasks and share.running
            ):
                worker.tasks += 1
                share.running += 1
                share.served = next(self._clock)
                share.requests[0].set_result(worker)
            else:
                return
            share.requests.popleft()
            if not share.requests:
                self._waiting.remove(share)


class Share:
    """One study's use of a pool."""

    def __init__(self, pool: Pool) -> None:
        self.pool = pool
        self.requests: deque[asyncio.Future[Worker]] = deque()
        self.running = 0
        self.served = 0

    @property
    def capacity(self) -> int:
        """How many tasks to have in hand, so that the next is ready whenever a worker is."""
        return 2 * self.pool.size

    async def run(self, task: Callable[..., Result], *arguments: object, careful: bool = False) -> Result:
        """Run a task on some worker. Raises `WorkerLostError`, which names the item in hand if it was `careful`."""
        return await self.pool.run(self, task, *arguments, careful=careful)
