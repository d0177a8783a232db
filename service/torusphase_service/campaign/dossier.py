"""One study's folder. Every change of it is one write or one rename, so a crash leaves it in some valid state."""

import json
from contextlib import suppress
from datetime import datetime

from pydantic import BaseModel, ConfigDict

from torusphase_worker.errors import explain_failed_write
from torusphase_worker.spec import Spec
from torusphase_worker.storage import Folder

_SUBMISSION = "submission.json"
_CANCELLED = "cancelled"
# A folder with this in it is erased, so it is a name that nobody else would give to a file.
_DELETED = ".torusphase-deleted"


class Submission(BaseModel):
    """The file that makes a study exist."""

    model_config = ConfigDict(frozen=True)

    created: datetime
    idempotency_key: str | None
    spec: Spec
    text: str = ""
    """The spec as it was written. Earlier releases did not keep it."""


class Dossier:
    def __init__(self, data: Folder, study_id: str) -> None:
        self.id = study_id
        self.folder = data.child(study_id)
        self.store = self.folder.child("results.zarr")
        self._data = data

    def load(self) -> Submission | None:
        """None if the folder is no study's. A deletion that was cut short is completed."""
        if self.folder.read(_DELETED) is not None:
            self.erase()
        text = self.folder.read(_SUBMISSION)
        return None if text is None else Submission.model_validate(json.loads(text))

    def save(self, submission: Submission) -> None:
        with explain_failed_write(self.folder):
            try:
                self.folder.write(_SUBMISSION, submission.model_dump_json().encode())
            except OSError:
                with suppress(OSError):  # The caller is told that there is no study, so none may turn up later.
                    self._data.remove_all(self.id)
                raise

    def is_cancelled(self) -> bool:
        return self.folder.read(_CANCELLED) is not None

    def set_cancelled(self, cancelled: bool) -> None:
        with explain_failed_write(self.folder):
            if cancelled:
                self.folder.write(_CANCELLED, b"")
            else:
                self.folder.remove(_CANCELLED)

    def mark_deleted(self) -> None:
        """A rename, because deleting is what one does about a full disk."""
        with explain_failed_write(self.folder):
            if self.folder.read(_SUBMISSION) is not None:
                self.folder.rename(_SUBMISSION, _DELETED)

    def erase(self) -> None:
        with explain_failed_write(self.folder):
            for name in self.folder.names():
                if name != _DELETED:
                    self.folder.remove_all(name)
            self._data.remove_all(self.id)
