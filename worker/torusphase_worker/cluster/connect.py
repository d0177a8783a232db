"""Starting a cluster of local processes, or joining one that is running."""

import asyncio
import logging
import tempfile
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import AbstractAsyncContextManager, AsyncExitStack, asynccontextmanager
from typing import Any

import dask.config
from dask.system import CPU_COUNT
from distributed import Client, Nanny, Scheduler

import torusphase as tp
from torusphase_worker.cluster.nursery import PRELOAD, prepare_workers
from torusphase_worker.cluster.pool import Pool
from torusphase_worker.errors import StudyError
from torusphase_worker.kernels import Compilation

Report = Callable[[str], None]

_LOOPBACK = "127.0.0.1"
_CONNECT_SECONDS = 10

_LOCAL_SETTINGS: dict[str, object] = {
    # Use the method that `prepare_workers` chose. Told "forkserver", Dask would spend half a second importing pandas.
    "distributed.worker.multiprocessing-method": None,
    # One more try covers a worker that was killed from outside. After that the runner looks for the case to blame.
    "distributed.scheduler.allowed-failures": 1,
    # Nobody watches a cluster that lives inside a command: no pages, no profiler.
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    "distributed.worker.profile.enabled": False,
}


def open_pool(
    report: Report, *, workers: int | None = None, scheduler: str | None = None, most_useful: int = CPU_COUNT
) -> AbstractAsyncContextManager[Pool]:
    """Join a scheduler or, without one, start local workers: by default one a core, and no more than `most_useful`."""
    # What goes wrong reaches the user as a status or an error, so Dask's own account of it is noise.
    for name in ("distributed", "distributed.client", "tornado", "tornado.application"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    if scheduler is not None:
        return _joined_pool(scheduler, report)
    return _local_pool(workers or min(CPU_COUNT, most_useful), report)


@asynccontextmanager
async def _local_pool(workers: int, report: Report) -> AsyncIterator[Pool]:
    """One-threaded worker processes, listening on loopback only."""
    if not tp.kernels_compiled():
        report("Compiling the solver for this machine. This happens once, and takes a minute or so.")
        with Compilation() as compilation:
            await asyncio.to_thread(compilation.wait, report)
    prepare_workers()

    async with AsyncExitStack() as stack:
        stack.enter_context(dask.config.set(_LOCAL_SETTINGS))
        scratch = stack.enter_context(tempfile.TemporaryDirectory(prefix="torusphase-", ignore_cleanup_errors=True))
        listening: dict[str, Any] = {"host": _LOOPBACK, "dashboard": False, "dashboard_address": f"{_LOOPBACK}:0"}
        scheduler = await stack.enter_async_context(Scheduler(port=0, local_directory=scratch, **listening))
        nannies = [
            # No memory limit: near one, Dask pauses a worker until it frees data, and ours hold none to free.
            Nanny(
                scheduler.address, nthreads=1, memory_limit=0, preload=[PRELOAD], local_directory=scratch, **listening
            )
            for _ in range(workers)
        ]
        starting = asyncio.gather(*(nanny.start() for nanny in nannies), return_exceptions=True)
        stack.push_async_callback(_stop, nannies, starting)
        for outcome in await asyncio.shield(starting):
            if isinstance(outcome, BaseException):
                raise StudyError(f"a worker process could not start: {outcome.__cause__ or outcome}")
        client = await stack.enter_async_context(_client(scheduler.address))
        yield await stack.enter_async_context(Pool(client, report))


@asynccontextmanager
async def _joined_pool(address: str, report: Report) -> AsyncIterator[Pool]:
    """The workers of a running `dask scheduler`, which are left running."""
    async with AsyncExitStack() as stack:
        try:
            client = await stack.enter_async_context(_client(address))
        except (OSError, ValueError, TypeError) as error:
            remedy = "start `dask scheduler` and give the address that it prints"
            raise StudyError(f"cannot reach a Dask scheduler at {address} ({error}); {remedy}") from None
        if False in (await client.run(tp.kernels_compiled, on_error="ignore")).values():
            report("Some workers will first compile the solver. This happens once, and takes a minute or so.")
        yield await stack.enter_async_context(Pool(client, report))


def _client(address: str) -> Client:
    return Client(address, asynchronous=True, set_as_default=False, timeout=_CONNECT_SECONDS)


async def _stop(nannies: list[Nanny], starting: Awaitable[object]) -> None:
    await starting
    # A worker holds nothing that is worth a wait, and one that is inside a kernel would make us wait.
    await asyncio.gather(*(nanny.close(timeout=0.25) for nanny in nannies), return_exceptions=True)
