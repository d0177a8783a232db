"""The studies in the data folder, and the queue of those that are unfinished."""

import asyncio
import json
import logging
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from http import HTTPStatus
from pathlib import Path

from filelock import FileLock, Timeout

from torusphase_service.rest.refusals import RefusalError
from torusphase_service.rest.study import State, Study, Submission
from torusphase_worker.cluster.pool import Pool
from torusphase_worker.errors import BadInputError, Problem, StudyError, describe
from torusphase_worker.spec import Spec
from torusphase_worker.store.folder import write_durably

_log = logging.getLogger(__name__)

_SUBMISSION = "submission.json"
# Each running study holds a lock and a little memory. Those beyond this many wait their turn.
_MOST_RUNNING = 32


class Catalogue:
    """Ids are looked up here and never joined to a path, so no URL can reach outside the data folder."""

    def __init__(self, data: Path) -> None:
        self._data = data
        self._studies: dict[str, Study] = {}
        self._by_key: dict[str, Study] = {}
        self._queue: asyncio.Queue[Study] = asyncio.Queue()
        self._submitting = asyncio.Lock()
        for study in sorted(_stored_studies(data), key=lambda study: study.submission.created):
            self._add(study)

    def newest_first(self) -> list[Study]:
        return list(reversed(self._studies.values()))

    def find(self, study_id: str) -> Study:
        if study_id not in self._studies:
            problem = Problem("id", f"there is no study {describe(study_id)}; GET /studies lists them")
            raise RefusalError(HTTPStatus.NOT_FOUND, problem)
        return self._studies[study_id]

    async def submit(self, spec: Spec, idempotency_key: str | None) -> Study:
        """Return once the study is on the disk. A key that was seen before gives the study that it made then."""
        async with self._submitting:
            if idempotency_key is not None and (study := self._by_key.get(idempotency_key)):
                if study.submission.spec != spec:
                    problem = Problem("Idempotency-Key", f"made study {study.id}, from another spec; send a new key")
                    raise RefusalError(HTTPStatus.CONFLICT, problem)
                return study

            submission = Submission(created=datetime.now(UTC), idempotency_key=idempotency_key, spec=spec)
            folder = self._data / secrets.token_hex(8)
            try:
                text = submission.model_dump_json().encode()
                await asyncio.to_thread(write_durably, folder / _SUBMISSION, text, drafts=folder)
            except OSError as error:
                raise StudyError(f"cannot save the study: {error.strerror}") from error
            self._add(study := Study(folder, submission))
            _log.info("Study %s accepted.", study.id)
            return study

    async def work(self, pool: Pool) -> None:
        """Run studies as they come, side by side on the pool, until cancelled."""
        places = asyncio.Semaphore(_MOST_RUNNING)
        async with asyncio.TaskGroup() as running:
            while True:
                study = await self._queue.get()
                await places.acquire()
                running.create_task(study.run(pool)).add_done_callback(lambda _: places.release())

    def _add(self, study: Study) -> None:
        self._studies[study.id] = study
        if study.submission.idempotency_key is not None:
            self._by_key[study.submission.idempotency_key] = study
        if study.state is State.QUEUED:
            self._queue.put_nowait(study)


@contextmanager
def open_catalogue(data: Path) -> Iterator[Catalogue]:
    """Hold a data folder as its one service."""
    lock = FileLock(data / "service.lock")
    try:
        data.mkdir(parents=True, exist_ok=True)
        lock.acquire(blocking=False)
    except Timeout:
        raise StudyError(f"another service is using {data}; stop it, or choose another --data") from None
    except OSError as error:
        raise BadInputError(Problem("--data", f"cannot use {data} ({error.strerror}); choose another folder")) from None
    try:
        yield Catalogue(data)
    finally:
        lock.release()


def _stored_studies(data: Path) -> Iterator[Study]:
    for file in data.glob(f"*/{_SUBMISSION}"):
        try:
            yield Study(file.parent, Submission.model_validate(json.loads(file.read_bytes())))
        except (OSError, ValueError) as error:
            _log.warning("Passing over %s, which cannot be read: %s", file.parent, error)
