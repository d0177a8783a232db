"""What all the studies of a service share."""

import asyncio
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from torusphase_worker.cluster.pool import Pool, Share
from torusphase_worker.errors import StudyError
from torusphase_worker.store.torus_cache import TorusCache

Result = TypeVar("Result")

# Each running study holds a lock and some memory. Small ones have places of their own, so they never queue behind
# large ones.
_PLACES = 16
_SMALL_CASES = 1000
# Reading has threads of its own, so that no number of queries holds up a writer, and few, to bound their memory.
_READERS = 3
_WORKER_WAIT_SECONDS = 60.0


class Engine:
    def __init__(self, tori: TorusCache) -> None:
        self.tori = tori
        self.pool: Pool | None = None
        self.solved = Counter[str]()
        """Cases by status, since the service started."""
        self.stopping = False
        self._started = asyncio.Event()
        self._replays: Share | None = None
        self._small, self._large = asyncio.Semaphore(2 * _PLACES), asyncio.Semaphore(_PLACES)
        self._readers = ThreadPoolExecutor(_READERS, thread_name_prefix="reader")
        self._exporters = ThreadPoolExecutor(1, thread_name_prefix="exporter")

    def start(self, pool: Pool) -> None:
        self.pool, self._replays = pool, Share(pool)
        self._started.set()

    def stop_reading(self) -> None:
        for threads in (self._readers, self._exporters):
            threads.shutdown(wait=False, cancel_futures=True)

    @property
    def waiting_for(self) -> str:
        return "the workers to start" if self.pool is None else self.pool.roster.waiting_for

    async def started(self) -> Pool:
        await self._started.wait()
        assert self.pool is not None
        return self.pool

    def places(self, cases: int) -> asyncio.Semaphore:
        return self._small if cases <= _SMALL_CASES else self._large

    async def read(self, work: Callable[[], Result], *, bulk: bool = False) -> Result:
        """Exports are `bulk`, and queue among themselves."""
        return await asyncio.get_running_loop().run_in_executor(self._exporters if bulk else self._readers, work)

    async def replay_share(self) -> Share:
        """All requests for a trajectory together count as one study. Unlike a study, they do not wait for ever."""
        for _ in range(int(_WORKER_WAIT_SECONDS * 10)):
            if self._replays is not None and self._replays.pool.roster.workers:
                return self._replays
            await asyncio.sleep(0.1)
        raise StudyError(f"this case has to be solved again, and the service is waiting for {self.waiting_for}")
