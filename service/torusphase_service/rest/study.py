"""One study of the service: what was submitted, and how far it has come."""

import asyncio
import logging
import time
from collections.abc import Mapping
from datetime import datetime
from enum import StrEnum
from pathlib import Path

from pydantic import BaseModel, ConfigDict, Field

import torusphase as tp
from torusphase_worker.cluster.pool import Pool
from torusphase_worker.errors import BadInputError, StudyError
from torusphase_worker.plan import Plan
from torusphase_worker.runner import run_study, writing
from torusphase_worker.spec import Spec
from torusphase_worker.store.folder import Folder
from torusphase_worker.store.manifest import Manifest
from torusphase_worker.store.query import Page, Query, select
from torusphase_worker.store.reader import Results
from torusphase_worker.store.writer import create_store

_log = logging.getLogger(__name__)


class State(StrEnum):
    QUEUED = "queued"
    RUNNING = "running"
    FINISHED = "finished"
    CANCELLED = "cancelled"
    FAILED = "failed"


class Submission(BaseModel):
    """The file that makes a study exist. Everything else about it can be worked out again from this and the store."""

    model_config = ConfigDict(frozen=True)

    created: datetime
    idempotency_key: str | None
    spec: Spec


class StudyStatus(BaseModel):
    id: str
    name: str
    state: State
    created: datetime
    total: int = Field(description="Cases in the study.")
    done: int = Field(description="Cases whose result is on the disk, failed ones included.")
    counts: dict[str, int] = Field(description="Cases by status; a status that no case has is left out.")
    seconds_left: float | None = Field(description="An estimate, once the study is running and has a pace.")
    dimensions: dict[str, int] = Field(description="The length of each dimension, in the order of case numbers.")
    message: str = Field(description="For a study that failed, the cause.")


class Study:
    def __init__(self, folder: Path, submission: Submission) -> None:
        self.id = folder.name
        self.submission = submission
        self._store = folder / "results.zarr"
        self._plan = Plan(submission.spec)
        self._creating = asyncio.Lock()
        self._message = ""
        self._started: tuple[float, int] | None = None  # When this process took it up, and the cases done by then.

        self._counts: Mapping[str, int] = {tp.Status.PENDING: self._plan.case_count}
        if manifest := Manifest.read(Folder(self._store)):
            # A writer that was killed published no counts, and what was reported done must never seem undone.
            self._counts = manifest.counts or Results(self._store).counts()
        self.state = State.FINISHED if manifest and manifest.finished else State.QUEUED

    def status(self) -> StudyStatus:
        plan = self._plan
        return StudyStatus(
            id=self.id,
            name=plan.spec.name,
            state=self.state,
            created=self.submission.created,
            total=plan.case_count,
            done=self._done,
            counts=dict(self._counts),
            seconds_left=self._seconds_left(),
            dimensions={axis.name: len(axis.values) for axis in plan.axes} | {"method": len(plan.spec.methods)},
            message=self._message,
        )

    async def results(self, query: Query) -> Page:
        await self._create_store()
        return await asyncio.to_thread(lambda: select(Results(self._store), query))

    async def run(self, pool: Pool) -> None:
        """Run to the end. A failure is this study's alone, and the next start of the service tries it again."""
        self.state = State.RUNNING
        try:
            await self._create_store()
            async with writing(self._store, self._plan) as writer:
                await run_study(self._plan, writer, pool, self._advance)
        except Exception as error:
            expected = isinstance(error, StudyError | BadInputError)
            self.state, self._message = State.FAILED, str(error) if expected else repr(error)
            _log.error("Study %s failed: %s", self.id, self._message, exc_info=not expected)
        else:
            self.state = State.FINISHED
            _log.info("Study %s finished.", self.id)

    async def _create_store(self) -> None:
        """Submitting stays quick by leaving this to whoever first needs the store: the runner, or a reader."""
        async with self._creating:
            await asyncio.to_thread(create_store, self._store, self._plan)

    @property
    def _done(self) -> int:
        return self._plan.case_count - self._counts.get(tp.Status.PENDING, 0)

    def _advance(self, counts: Mapping[str, int]) -> None:
        self._counts = counts
        self._started = self._started or (time.monotonic(), self._done)

    def _seconds_left(self) -> float | None:
        if self.state is State.FINISHED:
            return 0.0
        if self.state is not State.RUNNING or self._started is None or self._done == self._started[1]:
            return None
        began, done_before = self._started
        return round((time.monotonic() - began) / (self._done - done_before) * (self._plan.case_count - self._done), 1)
