"""A cluster's workers, shared by every study in this process."""

import asyncio
import uuid
from collections.abc import Callable
from typing import Self, TypeVar, cast

from distributed import Client, KilledWorker

from torusphase_worker.errors import StudyError

Result = TypeVar("Result")

# One task running and one waiting keeps a worker busy. More would only stand in the way of the next study.
_TASKS_PER_THREAD = 2
_CENSUS_SECONDS = 2.0


class WorkerDiedError(Exception):
    """Workers kept dying while they held a task. It may not be the task's fault, unless it ran alone."""


class Pool:
    """Admits tasks in the order in which they ask, and never more than `capacity` at a time."""

    def __init__(self, client: Client, report: Callable[[str], None]) -> None:
        self._client = client
        self._report = report
        self._threads: int | None = None
        self._in_flight = 0
        self._running_alone = False
        self._line = asyncio.Lock()
        self._changed = asyncio.Event()

    async def __aenter__(self) -> Self:
        await self._count_threads()
        self._census = asyncio.create_task(self._follow_workers())
        return self

    async def __aexit__(self, *_: object) -> None:
        self._census.cancel()
        await asyncio.wait([self._census])

    @property
    def capacity(self) -> int:
        return _TASKS_PER_THREAD * (self._threads or 1)

    async def run(self, task: Callable[..., Result], *arguments: object, alone: bool = False) -> Result:
        """Run a task on some worker. With `alone`, no other task of ours is on the cluster meanwhile."""
        async with self._line:
            while self._in_flight >= (1 if alone or self._running_alone else self.capacity):
                self._changed.clear()
                await self._changed.wait()
            self._in_flight += 1
            self._running_alone = alone
        try:
            return await self._submit(task, arguments)
        finally:
            self._in_flight -= 1
            self._changed.set()

    async def _submit(self, task: Callable[..., Result], arguments: tuple[object, ...]) -> Result:
        try:
            # Dask learns how long tasks take by the key's prefix, and then spares a busy worker a queue.
            future = self._client.submit(task, *arguments, key=f"{task.__name__}-{uuid.uuid4().hex}")
            try:
                return cast(Result, await future)
            finally:
                future.release()
        except KilledWorker:
            raise WorkerDiedError from None
        except Exception as error:
            # Tasks turn a case's exceptions into results, so this is no fault of a case, and must not be stored.
            raise StudyError(
                f"the cluster failed ({type(error).__name__}: {error}); check that its scheduler is up, and that it "
                "and the workers have this version of torusphase"
            ) from error

    async def _follow_workers(self) -> None:
        while True:
            await asyncio.sleep(_CENSUS_SECONDS)
            await self._count_threads()

    async def _count_threads(self) -> None:
        try:
            threads = sum((await self._client.nthreads()).values())
        except Exception:
            return  # The tasks in flight will say that the scheduler is gone.
        if threads == 0 and self._threads != 0:
            self._report("The cluster has no workers; waiting for one.")
        self._threads = threads
        self._changed.set()


class Share:
    """One study's use of a pool. It keeps no more than `capacity` tasks in line, so studies of any size take turns."""

    def __init__(self, pool: Pool) -> None:
        self._pool = pool
        self._in_line = 0
        self._door = asyncio.Lock()
        self._freed = asyncio.Event()

    @property
    def capacity(self) -> int:
        return self._pool.capacity

    async def run(self, task: Callable[..., Result], *arguments: object, alone: bool = False) -> Result:
        async with self._door:
            while self._in_line >= self.capacity:
                self._freed.clear()
                await self._freed.wait()
            self._in_line += 1
        try:
            return await self._pool.run(task, *arguments, alone=alone)
        finally:
            self._in_line -= 1
            self._freed.set()
