"""Writing a file so that it is never seen in part."""

from __future__ import annotations

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO


@contextmanager
def whole_file(path: str | os.PathLike[str]) -> Iterator[IO[bytes]]:
    """Open a draft that takes the place of `path` once it is complete. Until then an earlier file stays as it is."""
    target = Path(os.path.realpath(Path(path).expanduser()))  # A link keeps pointing at the file.
    draft = target.parent / f".{uuid.uuid4().hex}.draft"
    try:
        if not target.parent.exists():
            target.parent.mkdir(parents=True, exist_ok=True)
        file = draft.open("w+b")
        try:
            with file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        if error.errno is None:
            raise
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None
