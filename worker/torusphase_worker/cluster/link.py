"""One connection to a Dask scheduler: which workers it has, and running a task on one of them.

Our code reaches Dask only as bytes for `pickle.loads`. So the scheduler needs no torusphase, and a worker
with the wrong one, or none, answers with an error instead of failing to read its mail.
"""

import asyncio
import pickle
import time
import uuid
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

from distributed import Client

import torusphase as tp
from torusphase_worker.build import mismatch, this_build
from torusphase_worker.errors import StudyError
from torusphase_worker.tasks.supervision import Note, Raised, perform

Result = TypeVar("Result")

_ANSWER_SECONDS = 30.0
_NOTE_SECONDS = 0.25
_GROUP = "torusphase"


class LinkError(Exception):
    """The scheduler, or a worker, did not answer."""


class WorkerLostError(Exception):
    """A task's worker died, left or was cut off. Only a careful task tells what it was doing."""

    def __init__(self, cause: str, item: int | None = None, *, hung: bool = False) -> None:
        super().__init__(cause)
        self.item = item
        self.hung = hung


class Link:
    def __init__(self, client: Client) -> None:
        self._client = client
        self._anchor: object = None

    async def close(self) -> None:
        with suppress(LinkError):
            await _answer(self._client.close, 2.0)

    async def scheduler_mismatch(self) -> str | None:
        scheduler: Any = self._client.scheduler
        found = await _answer(lambda: scheduler.versions(packages=[]))
        python = ".".join(found["packages"]["python"].split(".")[:2])
        return mismatch({"Python": python, "distributed": found["packages"]["distributed"]})

    async def workers(self) -> dict[str, int]:
        """Each worker's address, and its number of threads."""
        if self._client.status != "running":
            raise LinkError("the connection was closed")
        return dict(await _answer(self._client.nthreads))

    async def worker_mismatch(self, worker: str) -> str | None:
        match await self._ask(worker, this_build):
            case dict() as build:
                return mismatch(build)
            case ImportError() | AttributeError():
                return f"an earlier torusphase, or none, instead of {this_build()['torusphase']}"
            case failure:
                raise LinkError(repr(failure))

    async def must_compile(self, worker: str) -> bool:
        return await self._ask(worker, tp.kernels_compiled) is False

    async def run(
        self, worker: str, gone: asyncio.Future[None], task: Callable[..., Result], *arguments: object, careful: bool
    ) -> Result:
        """Run a task on this worker and no other, until it ends or `gone` is done."""
        key = f"{_GROUP}-{uuid.uuid4().hex}"
        call = _pickled_call(
            perform, this_build(), key, careful, pickle.dumps((task, arguments), pickle.HIGHEST_PROTOCOL)
        )
        try:
            # Whenever a group of tasks runs empty, the scheduler keeps a record of it for ever: gigabytes in a weekend.
            # So all our tasks are one group, which a result that is never released keeps open.
            self._anchor = self._anchor or self._client.submit(int, key=f"{_GROUP}-0")
            future = self._client.submit(pickle.loads, call, key=key, workers=[worker], allow_other_workers=False)
        except Exception as error:
            raise WorkerLostError(repr(error)) from None
        answer = asyncio.ensure_future(_answer(lambda: future, None))
        try:
            note, since = None, time.monotonic()
            while not (answer.done() or gone.done()):
                await asyncio.wait(
                    [answer, gone], timeout=_NOTE_SECONDS if careful else None, return_when="FIRST_COMPLETED"
                )
                if careful and (latest := await self._note(key)) != note:
                    note, since = latest, time.monotonic()
            if not answer.done() or answer.cancelled() or answer.exception():
                cause = str(answer.exception()) if answer.done() and not answer.cancelled() else f"{worker} is gone"
                if note is None:
                    raise WorkerLostError(cause)
                raise WorkerLostError(cause, note.item, hung=time.monotonic() - since > note.limit)
        finally:
            answer.cancel()
            future.release()
        outcome = pickle.loads(answer.result())
        if isinstance(outcome, Raised):
            raise StudyError(f"a task failed on {worker} ({outcome.cause}); check that worker's log and installation")
        return cast(Result, outcome)

    async def _ask(self, worker: str, question: Callable[[], object]) -> object:
        """What a quick call on a worker returns, or the exception that it raises."""
        call = _pickled_call(question)
        answers = await _answer(lambda: self._client.run(pickle.loads, call, workers=[worker], on_error="return"))
        return answers.get(worker)

    async def _note(self, key: str) -> Note | None:
        with suppress(LinkError):
            if found := await _answer(lambda: self._client.get_metadata([key], None), 5.0):
                return Note(*found)
        return None


async def _answer(ask: Callable[[], Awaitable[Any]], seconds: float | None = _ANSWER_SECONDS) -> Any:
    """A broken connection shows as almost any exception, depending on what Dask was doing with it."""
    try:
        async with asyncio.timeout(seconds):
            return await ask()
    except Exception as error:
        raise LinkError(f"{type(error).__name__}: {error}") from None


def _pickled_call(function: Callable[..., object], *arguments: object) -> bytes:
    """Bytes that make this call as they are unpickled."""

    class Call:
        def __reduce__(self) -> tuple[Callable[..., object], tuple[object, ...]]:
            return function, arguments

    return pickle.dumps(Call())
