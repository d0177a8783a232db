"""A cluster of one-threaded processes on this machine, listening on loopback only."""

import asyncio
import os
import tempfile
from collections.abc import AsyncIterator, Callable
from contextlib import AsyncExitStack, ExitStack, asynccontextmanager, suppress
from typing import Any

import dask.config
from distributed import Nanny, Scheduler

import torusphase as tp
from torusphase_worker.cluster.nursery import PRELOAD, prepare_workers
from torusphase_worker.cluster.roster import Report
from torusphase_worker.errors import StudyError
from torusphase_worker.kernels import Compilation

_LOOPBACK = "127.0.0.1"
_MOST_COMPILERS = 4
"""With more, the longest kernel sets the time."""
_START_TRIES = 4
_CHECK_SECONDS = 1.0
_CHECKS_TO_RESTART = 5

_SETTINGS: dict[str, object] = {
    # Use the method that `prepare_workers` chose. Told "forkserver", Dask would spend half a second importing pandas.
    "distributed.worker.multiprocessing-method": None,
    # The runner decides what to do about a task whose worker died, and wants to hear of it at once.
    "distributed.scheduler.allowed-failures": 0,
    # Kernels release the GIL, so a worker that is silent for this long is frozen, and is restarted.
    "distributed.scheduler.worker-ttl": os.environ.get("DASK_DISTRIBUTED__SCHEDULER__WORKER_TTL", "60s"),
    # Nobody watches a cluster that lives inside a command: no pages, no profiler, no history.
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    "distributed.worker.profile.enabled": False,
    "distributed.admin.low-level-log-length": 0,
    # Dask's own instruments would otherwise take a twentieth of a core, and the GIL from every solve.
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.interval": "10s",
    "distributed.admin.system-monitor.log-length": 10,
    "distributed.scheduler.work-stealing": False,
    "distributed.scheduler.active-memory-manager.start": False,
}


@asynccontextmanager
async def local_cluster(workers: int, report: Report) -> AsyncIterator[str]:
    """Give the scheduler's address once every worker is up."""
    if not tp.kernels_compiled():
        report("Compiling the solver for this machine. This happens once, and takes up to a minute.")
        with ExitStack() as running:
            compilers = [running.enter_context(Compilation()) for _ in range(min(workers, _MOST_COMPILERS))]
            await asyncio.gather(*(asyncio.to_thread(compiler.wait, report) for compiler in compilers))
    prepare_workers()

    async with AsyncExitStack() as stack:
        stack.enter_context(dask.config.set(_SETTINGS))
        scratch = stack.enter_context(tempfile.TemporaryDirectory(prefix="torusphase-", ignore_cleanup_errors=True))
        options: dict[str, Any] = {"host": _LOOPBACK, "dashboard": False, "dashboard_address": f"{_LOOPBACK}:0"}
        options["local_directory"] = scratch
        scheduler = await stack.enter_async_context(Scheduler(port=0, **options))

        def new_nanny() -> Nanny:
            # No memory limit: near one, Dask pauses a worker until it frees data, and ours hold none to free.
            return Nanny(scheduler.address, nthreads=1, memory_limit=0, preload=[PRELOAD], **options)

        places = [_Place(new_nanny) for _ in range(workers)]
        starting = asyncio.gather(*(place.fill() for place in places))
        stack.push_async_callback(_stop, places, starting)
        if failure := next(filter(None, await asyncio.shield(starting)), None):
            raise StudyError(f"a worker process could not start: {failure.__cause__ or failure}")
        for place in places:
            stack.callback(asyncio.create_task(place.keep_filled()).cancel)
        yield scheduler.address


class _Place:
    """A nanny restarts a worker that dies, but gives up on one that dies while starting. Then it is replaced."""

    def __init__(self, new_nanny: Callable[[], Nanny]) -> None:
        self._new_nanny = new_nanny
        self._nanny: Nanny | None = None

    async def fill(self) -> Exception | None:
        """Return why no worker could be started, if none could."""
        failure = None
        for _ in range(_START_TRIES):
            await self.empty()
            self._nanny = self._new_nanny()
            try:
                await self._nanny.start()
            except Exception as error:
                failure = error
            else:
                return None
        return failure

    async def keep_filled(self) -> None:
        empty_for = 0
        while True:
            await asyncio.sleep(_CHECK_SECONDS)
            empty_for = 0 if self._nanny and self._nanny.is_alive() else empty_for + 1
            if empty_for >= _CHECKS_TO_RESTART:
                await self.fill()

    async def empty(self) -> None:
        if self._nanny is not None:
            with suppress(Exception):
                # A worker holds nothing that is worth a wait, and one that is inside a kernel would make us wait.
                await asyncio.wait_for(self._nanny.close(timeout=0.25), _CHECKS_TO_RESTART)


async def _stop(places: list[_Place], starting: asyncio.Future[Any]) -> None:
    await starting
    await asyncio.gather(*(place.empty() for place in places))
