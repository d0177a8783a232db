"""A service, from Python."""

from __future__ import annotations

import json
import os
import uuid
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from torusphase.display import Displayed, Summary
from torusphase_service.client.connection import Connection
from torusphase_service.client.remote_study import RemoteStudy, as_status
from torusphase_service.status import StudyStatus
from torusphase_worker.spec import Syntax
from torusphase_worker.spec.reading import self_contained, spec_file

if TYPE_CHECKING:
    import xarray as xr

SpecSource = Mapping[str, Any] | str | os.PathLike[str]

_SUBMIT_PATIENCE_SECONDS = 3.0


class Client(Displayed):
    """Submits studies to a torusphase service.

        results = Client("http://127.0.0.1:8000").run("examples/halo.toml")

    Args:
        url: By default TORUSPHASE_URL, or else http://127.0.0.1:8000.
        token: By default TORUSPHASE_TOKEN.

    Every method raises `ServiceError` if the service refuses, or cannot be reached.
    """

    def __init__(self, url: str | None = None, *, token: str | None = None) -> None:
        self._connection = Connection(url, token)

    def __repr__(self) -> str:
        return f"Client({self._connection.shown_url!r})"

    def _summary(self) -> Summary:
        token = "set" if self._connection.headers else "none"
        return "Client of a torusphase service", [("url", self._connection.shown_url), ("token", token)]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """End its connections, as leaving a `with` block does."""
        self._connection.close()

    def run(self, spec: SpecSource, *, progress: bool = True) -> xr.Dataset:
        """Submit a study, wait for it with a progress bar, and return its results in memory."""
        study = self.submit(spec)
        study.wait(progress=progress)
        return study.dataset()

    def submit(self, spec: SpecSource, *, idempotency_key: str | None = None) -> RemoteStudy:
        """Return once the service has the study on its disk.

        Args:
            spec: The path of a spec, or its tables as a dictionary, in which NumPy arrays may stand for lists.
                Its `orbit.file` is read here: from the spec's folder, or for a dictionary from the working folder.
            idempotency_key: Submitting again with the same key returns the same study.
        """
        if isinstance(spec, Mapping):
            body, syntax = self_contained(json.dumps(spec, default=_plain).encode(), Syntax.JSON, Path())
        else:
            path = Path(spec).expanduser()
            body, syntax = self_contained(*spec_file(path), path.parent)
        kind = "octet-stream" if syntax is None else syntax.lower()
        # Always with a key, so that asking again after a lost answer cannot make a second study.
        key = (idempotency_key or uuid.uuid4().hex).encode()
        headers = {b"Content-Type": f"application/{kind}".encode(), b"Idempotency-Key": key}
        answer = self._connection.ask(
            "POST", "/studies", patience=_SUBMIT_PATIENCE_SECONDS, content=body, headers=headers
        )
        status = as_status(answer)
        return RemoteStudy(self._connection, status.id, status)

    def study(self, study_id: str) -> RemoteStudy:
        """A study that was submitted earlier."""
        return RemoteStudy(self._connection, study_id)

    def studies(self) -> list[StudyStatus]:
        """The status of every study, newest first."""
        return [as_status(each) for each in self._connection.pages("/studies", "studies", {"limit": 1000})]


def _plain(value: Any) -> object:
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, Mapping | range):
        return dict(value) if isinstance(value, Mapping) else list(value)
    raise TypeError(f"a spec holds numbers, text, lists and tables, not {type(value).__name__}")
