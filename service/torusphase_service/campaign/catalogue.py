"""The studies in the data folder."""

import asyncio
import logging
import secrets
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from datetime import UTC, datetime

from torusphase_service.campaign.dossier import Dossier, Submission
from torusphase_service.campaign.engine import Engine
from torusphase_service.campaign.errors import AbsentError, ConflictError
from torusphase_service.campaign.study import Study
from torusphase_worker.errors import BadInputError, Problem, StudyError, describe
from torusphase_worker.spec import Spec
from torusphase_worker.storage import Folder, LockedError
from torusphase_worker.store.torus_cache import TorusCache

_log = logging.getLogger(__name__)

_LOCK = "service.lock"
_TORI = "tori"


class Catalogue:
    """Ids are looked up here and never joined to a path, so no URL can reach outside the data folder."""

    def __init__(self, data: Folder) -> None:
        self.engine = Engine(TorusCache(data.child(_TORI)))
        self._data = data
        self._studies: dict[str, Study] = {}
        self._by_key: dict[str, Study] = {}
        self._submitting = asyncio.Lock()
        with ThreadPoolExecutor(4) as threads:
            stored = list(filter(None, threads.map(self._recalled, data.names())))
        for study in sorted(stored, key=lambda study: study.submission.created):
            self._add(study)

    def newest_first(self) -> list[Study]:
        return list(reversed(self._studies.values()))

    def find(self, study_id: str) -> Study:
        if study_id not in self._studies or self._studies[study_id].deleted:
            raise AbsentError(Problem("id", f"there is no study {describe(study_id)}; GET /studies lists them"))
        return self._studies[study_id]

    async def submit(self, spec: Spec, idempotency_key: str | None, text: str = "") -> Study:
        """Return once the study is on the disk. A key that was seen before gives the study that it made then."""
        async with self._submitting:
            if idempotency_key is not None and (study := self._by_key.get(idempotency_key)) and not study.deleted:
                if study.submission.spec != spec:
                    problem = Problem("Idempotency-Key", f"made study {study.id}, from another spec; send a new key")
                    raise ConflictError(problem)
                return study

            submission = Submission(created=datetime.now(UTC), idempotency_key=idempotency_key, spec=spec, text=text)
            dossier = Dossier(self._data, secrets.token_hex(8))
            await asyncio.to_thread(dossier.save, submission)
            self._add(study := Study(dossier, submission, self.engine))
            _log.info("Study %s accepted: %r, %d cases.", study.id, spec.name[:80], study.plan.case_count)
            study.begin()
            return study

    async def delete(self, study_id: str) -> None:
        study = self.find(study_id)
        try:
            await study.delete()
        finally:
            if study.deleted:
                self._studies.pop(study_id, None)
                if self._by_key.get(key := study.submission.idempotency_key or "") is study:
                    del self._by_key[key]

    def begin(self) -> None:
        """Take up the studies that an earlier service left unfinished."""
        for study in self._studies.values():
            study.begin()

    async def halt(self) -> None:
        self.engine.stopping = True
        await asyncio.gather(*(study.halt() for study in self._studies.values()))

    def _add(self, study: Study) -> None:
        self._studies[study.id] = study
        if study.submission.idempotency_key is not None:
            self._by_key[study.submission.idempotency_key] = study

    def _recalled(self, name: str) -> Study | None:
        dossier = Dossier(self._data, name)
        try:
            if (submission := dossier.load()) is None:
                return None
        except (OSError, StudyError, ValueError, RecursionError) as error:
            _log.warning("Passing over %s, which cannot be read: %s", dossier.folder, error)
            return None
        study = Study(dossier, submission, self.engine)
        study.recall()
        return study


@contextmanager
def open_catalogue(data: Folder) -> Iterator[Catalogue]:
    """Hold a data folder as its one service."""
    try:
        data.lock(_LOCK)
    except LockedError:
        raise StudyError(f"another service is using {data}; stop it, or choose another --data") from None
    except OSError as error:
        raise BadInputError(Problem("--data", f"cannot use {data} ({error.strerror}); choose another folder")) from None
    try:
        yield Catalogue(data)
    finally:
        data.unlock()
