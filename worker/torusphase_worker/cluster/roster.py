"""Keeping track of a cluster: its scheduler, which may be restarted, and its workers, which come and go."""

import asyncio
import functools
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from dataclasses import dataclass, field

from torusphase_worker.cluster.link import Link, LinkError
from torusphase_worker.errors import StudyError

Report = Callable[[str], None]
Connect = Callable[[], Awaitable[Link]]
"""Raises `StudyError` with the cause and the remedy."""

_CENSUS_SECONDS = 0.5
_RECONNECT_SECONDS = 1.0
# Workers of one cluster seldom arrive together, so a wrong one is given this long to be followed by a right one.
_REFUSAL_SECONDS = 5.0
_REMEDY = "install the same versions everywhere"
_MANY_THREADS = "A worker uses one core however many threads it has; give `dask worker` --nthreads 1 --nworkers N."
_COMPILING = "Some workers will first compile the solver. This happens once, and takes a minute or so."


class MismatchError(StudyError):
    """The cluster runs other versions than this process, which waiting does not mend."""


@dataclass(eq=False)
class Worker:
    address: str
    link: Link
    gone: asyncio.Future[None] = field(default_factory=lambda: asyncio.get_running_loop().create_future())
    tasks: int = 0


class Roster:
    """`workers` are those that may be given work. `changed` is called whenever they, or `fault`, have changed."""

    def __init__(self, connect: Connect, report: Report, changed: Callable[[], None], patience: float | None) -> None:
        self._connect = connect
        self._report = report
        self._changed = changed
        self._patience = patience
        self._vetting: dict[str, asyncio.Task[None]] = {}
        self._all_refused_since: float | None = None
        self._report_once = functools.cache(report)
        self.connected = False
        self.workers: dict[str, Worker] = {}
        self.refused: dict[str, str] = {}
        self.waiting_for = "the workers to start"
        """Why no work is being done, or nothing."""
        self.fault: StudyError | None = None
        """Set while there is no point in waiting."""

    async def follow(self, link: Link | None) -> None:
        """Until cancelled. Beyond `patience` seconds without a scheduler, there is a fault."""
        while True:
            link = link or await self._reconnected()
            self.connected, self.fault = True, None
            try:
                while True:
                    self._take_census(link, await link.workers())
                    await asyncio.sleep(_CENSUS_SECONDS)
            except LinkError:
                self.waiting_for = "the scheduler"
                self._report("The scheduler is lost; waiting for it to return.")
            finally:
                self.connected = False
                self._forget({*self.workers, *self.refused, *self._vetting})
                await link.close()
            link = None

    def doubt(self, worker: Worker) -> None:
        """Give a worker no more tasks until it has answered again."""
        if self.workers.get(worker.address) is worker:
            self._report(f"Worker {worker.address} was lost with a task, which is tried again.")
            self._forget({worker.address})

    async def _reconnected(self) -> Link:
        began, told = time.monotonic(), ""
        while True:
            try:
                link = await self._connect()
            except StudyError as error:
                self.waiting_for = f"the scheduler: {error}"
                if isinstance(error, MismatchError):
                    self.fault = error
                elif self._patience is not None and time.monotonic() > began + self._patience:
                    self.fault = StudyError(f"the cluster failed: {error}")
                else:
                    self.fault = None
                if type(error).__name__ != told:
                    told = type(error).__name__
                    self._report(f"Waiting for {self.waiting_for}")
                self._changed()
                await asyncio.sleep(_RECONNECT_SECONDS)
            else:
                self._report("Connected to the scheduler.")
                return link

    def _take_census(self, link: Link, threads: dict[str, int]) -> None:
        known = {*self.workers, *self.refused, *self._vetting}
        for address in self.workers.keys() - threads.keys():
            self._report(f"Worker {address} has left.")
        self._forget(known - threads.keys())
        for address in threads.keys() - known:
            self._vetting[address] = asyncio.create_task(self._vet(link, address))
            if threads[address] > 1:
                self._report_once(_MANY_THREADS)
        if not threads and self.waiting_for != "a worker":
            self.waiting_for = "a worker"
            self._report("The cluster has no workers; waiting for one.")
        self._judge_refusals(bool(threads) and len(self.refused) == len(threads))

    def _judge_refusals(self, all_refused: bool) -> None:
        self._all_refused_since = (self._all_refused_since or time.monotonic()) if all_refused else None
        if self._all_refused_since is None:
            self.fault = None
        elif self.fault is None and time.monotonic() > self._all_refused_since + _REFUSAL_SECONDS:
            address, reason = min(self.refused.items())
            self.fault = MismatchError(f"every worker was refused: {address} has {reason}; {_REMEDY}")
            self._changed()

    async def _vet(self, link: Link, address: str) -> None:
        with suppress(LinkError):  # The next census asks again, if the worker is still there.
            if reason := await link.worker_mismatch(address):
                self.refused[address] = reason
                self._report(f"Worker {address} is refused: it has {reason}; {_REMEDY}.")
            else:
                if await link.must_compile(address):
                    self._report_once(_COMPILING)
                self.workers[address] = Worker(address, link)
                self.waiting_for, self.fault = "", None
                self._changed()
        del self._vetting[address]

    def _forget(self, addresses: set[str]) -> None:
        for address in addresses:
            self.refused.pop(address, None)
            if vetting := self._vetting.pop(address, None):
                vetting.cancel()
            if worker := self.workers.pop(address, None):
                worker.gone.set_result(None)
        if addresses:
            self._changed()
