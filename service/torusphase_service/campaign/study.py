"""One study of the service, through its life: queued, running, and then finished, cancelled or failed."""

import asyncio
import logging
from collections import Counter
from collections.abc import Collection, Mapping
from contextlib import suppress

import torusphase as tp
from torusphase_service.campaign.dossier import Dossier, Submission
from torusphase_service.campaign.engine import Engine
from torusphase_service.campaign.errors import AbsentError, ConflictError
from torusphase_service.campaign.pace import Pace
from torusphase_service.status import State, StudyStatus
from torusphase_worker.errors import BadInputError, Problem, StudyError
from torusphase_worker.plan import Plan
from torusphase_worker.runner import run_study, writing
from torusphase_worker.statuses import unsolved
from torusphase_worker.store.creation import create_store
from torusphase_worker.store.manifest import Manifest
from torusphase_worker.store.reader import Results

_log = logging.getLogger(__name__)

# A full disk or a lost bucket may mend, so a study that failed tries again, less and less often.
_FIRST_PAUSE_SECONDS = 30.0
_LONGEST_PAUSE_SECONDS = 600.0


class Study:
    """Orders (cancel, resume, retry, delete) are carried out one at a time, and each is durable when it returns."""

    def __init__(self, dossier: Dossier, submission: Submission, engine: Engine) -> None:
        self.id = dossier.id
        self.dossier = dossier
        self.submission = submission
        self.engine = engine
        self.plan = Plan(submission.spec)
        self.state = State.QUEUED
        self.counts: Mapping[str, int] = {tp.Status.PENDING.value: self.plan.case_count}
        self.edition = 0
        """Goes up when results are taken back, so that a reader can tell that what it read may not fit together."""
        self.deleted = False
        self._message = ""
        self._has_store = False
        self._cancelled = False
        self._pace: Pace | None = None
        self._life: asyncio.Task[None] | None = None
        self._ordering = asyncio.Lock()
        self._creating = asyncio.Lock()

    def recall(self) -> None:
        """Learn from the study's folder where an earlier service left it. This blocks."""
        try:
            self._cancelled = self.dossier.is_cancelled()
            if (manifest := Manifest.read(self.dossier.store)) is None:
                return
            self._adopt(manifest)
            # A writer that was killed published no counts, and what was reported done must never seem undone.
            self.counts = manifest.counts or Results(self.dossier.store).counts()
            if manifest.finished:
                self.state = State.FINISHED
            elif self._cancelled and manifest.counts and tp.Status.PENDING not in self.counts:
                self.state = State.CANCELLED
        except (BadInputError, OSError) as error:
            self._fail(error)

    def status(self) -> StudyStatus:
        plan, left = self.plan, unsolved(self.counts)
        seconds_left, message = 0.0 if self.state is State.FINISHED else None, self._message
        if self.state.is_active and self.engine.waiting_for:
            message = f"waiting for {self.engine.waiting_for}"
        elif self.state is State.RUNNING and self._pace is not None:
            seconds_left = self._pace.seconds_for(left)
        return StudyStatus(
            id=self.id,
            name=plan.spec.name,
            state=self.state,
            created=self.submission.created,
            total=plan.case_count,
            done=self._done,
            counts=dict(self.counts),
            seconds_left=seconds_left,
            dimensions={axis.name: len(axis.values) for axis in plan.axes} | {"method": len(plan.spec.methods)},
            message=message,
        )

    def begin(self) -> None:
        """Take up a study that is queued."""
        if self.state is State.QUEUED and not self.engine.stopping:
            self._life = asyncio.create_task(self._live(), name=f"study {self.id}")

    async def halt(self) -> None:
        """Stop whatever the study is doing, and return once its store is published and free."""
        life, self._life = self._life, None
        if life is not None:
            life.cancel()
            await asyncio.wait([life])

    async def cancel(self) -> None:
        async with self._ordering:
            self.check_exists()
            if self.state in (State.FINISHED, State.CANCELLED):
                return
            await asyncio.to_thread(self.dossier.set_cancelled, True)
            self._cancelled = True
            await self.halt()
            await self._settle_cancellation()

    async def resume(self) -> None:
        async with self._ordering:
            self.check_exists()
            if self.state in (State.CANCELLED, State.FAILED) or self._cancelled:
                await self._restart()

    async def retry(self, statuses: Collection[str], case_timeout: float | None) -> None:
        """Make the cases with these statuses pending, and resume."""
        async with self._ordering:
            self.check_exists()
            if self.state.is_active:
                raise ConflictError(Problem("id", f"the study is {self.state}; wait for it to end, or cancel it"))
            await self.halt()
            await self.create_store()
            spec = self.plan.spec
            if case_timeout is not None:
                spec = spec.model_copy(
                    update={"options": spec.options.model_copy(update={"case_timeout": case_timeout})}
                )
            self.edition += 1
            self.state = State.QUEUED
            try:
                async with writing(self.dossier.store, Plan(spec), statuses) as writer:
                    self.counts = writer.counts
            finally:
                self.edition += 1
                with suppress(BadInputError):
                    if manifest := await asyncio.to_thread(Manifest.read, self.dossier.store):
                        self._adopt(manifest)
                await self._restart()
            _log.info("Study %s retries its failed cases.", self.id)

    async def delete(self) -> None:
        async with self._ordering:
            self.check_exists()
            await asyncio.to_thread(self.dossier.mark_deleted)
            self.deleted = True
            await self.halt()
            async with self._creating:
                await asyncio.to_thread(self.dossier.erase)
            _log.info("Study %s is deleted.", self.id)

    async def create_store(self) -> None:
        """Submitting stays quick by leaving this to whoever first needs the store: the runner, or a reader."""

        async def create() -> None:
            async with self._creating:
                self.check_exists()
                if not self._has_store:
                    self._adopt(await asyncio.to_thread(create_store, self.dossier.store, self.plan, any_timeout=True))

        if not self._has_store:
            # A thread cannot be stopped, so the lock has to outlive a caller that is.
            creating = asyncio.create_task(create())
            creating.add_done_callback(lambda task: task.cancelled() or task.exception())
            await asyncio.shield(creating)

    def check_exists(self) -> None:
        if self.deleted:
            raise AbsentError(Problem("id", f"study {self.id} has been deleted"))

    @property
    def _done(self) -> int:
        return self.plan.case_count - unsolved(self.counts)

    def _adopt(self, manifest: Manifest) -> None:
        """A retry may have changed `case_timeout`, and the store is what remembers that."""
        self._has_store = True
        if (spec := manifest.spec) != self.plan.spec:
            self.plan = Plan(spec)

    async def _restart(self) -> None:
        await self.halt()
        try:
            await asyncio.to_thread(self.dossier.set_cancelled, False)
        except StudyError as error:
            self._fail(error)
            raise
        self._cancelled, self._message, self.state = False, "", State.QUEUED
        if tp.Status.CANCELLED in self.counts:
            kept = {status: count for status, count in self.counts.items() if status != tp.Status.CANCELLED}
            self.counts = kept | {tp.Status.PENDING.value: unsolved(self.counts)}
        self.begin()

    async def _live(self) -> None:
        if self._cancelled:
            async with self._ordering:
                await self._settle_cancellation()
            return
        pause = _FIRST_PAUSE_SECONDS
        while True:
            before = unsolved(self.counts)
            try:
                await self._run()
                return
            except Exception as error:
                self._fail(error)
                if not isinstance(error, StudyError) or _is_being_cancelled():
                    return
            pause = _FIRST_PAUSE_SECONDS if unsolved(self.counts) < before else pause
            await asyncio.sleep(pause)
            pause = min(2 * pause, _LONGEST_PAUSE_SECONDS)
            self._message, self.state = "", State.QUEUED

    async def _run(self) -> None:
        pool = await self.engine.started()
        async with self.engine.places(unsolved(self.counts)):
            await self.create_store()
            async with writing(self.dossier.store, self.plan) as writer:
                self.state, self.counts = State.RUNNING, writer.counts
                self._pace = Pace(self._done)
                _log.info(
                    "Study %s is running: %d of its %d cases are left.",
                    self.id,
                    unsolved(self.counts),
                    self.plan.case_count,
                )
                await run_study(self.plan, writer, pool, self._advance, self.engine.tori)
        self._finish()

    async def _settle_cancellation(self) -> None:
        try:
            await self.create_store()
            async with writing(self.dossier.store, self.plan) as writer:
                await asyncio.to_thread(writer.close, cancelled=True)
        except Exception as error:
            self._fail(error)
            self._message = f"the study has stopped; cancel it again once this is mended: {self._message}"
            return
        self.counts, self._message = writer.counts, ""
        if unsolved(self.counts):
            self.state = State.CANCELLED
            _log.info("Study %s is cancelled, with %d cases unsolved.", self.id, unsolved(self.counts))
        else:
            self._finish()

    def _advance(self, counts: Mapping[str, int]) -> None:
        self.engine.solved += Counter(counts) - Counter(self.counts)
        self.counts = counts
        if self._pace is not None:
            self._pace.advance(self._done)

    def _finish(self) -> None:
        self.state = State.FINISHED
        tally = ", ".join(f"{count} {status}" for status, count in sorted(self.counts.items()))
        _log.info("Study %s finished: %s.", self.id, tally)

    def _fail(self, error: Exception) -> None:
        """A failure is this study's alone."""
        expected = isinstance(error, StudyError | BadInputError | OSError)
        self.state, self._message = State.FAILED, str(error) if expected else repr(error)
        _log.error("Study %s failed: %s", self.id, self._message, exc_info=None if expected else error)


def _is_being_cancelled() -> bool:
    """An error in the clean-up takes the place of the cancellation that began it."""
    task = asyncio.current_task()
    return task is not None and task.cancelling() > 0
