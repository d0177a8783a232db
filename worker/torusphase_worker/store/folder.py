"""The folder of a store, and the only code that writes to it."""

import errno
import os
import shutil
import sys
import time
import uuid
from collections.abc import Callable
from pathlib import Path

from filelock import FileLock, Timeout

from torusphase_worker.errors import StudyError

WORK = ".torusphase-unfinished"
"""Where the writer keeps its own files. It is there from the first write until the study is finished."""


class Folder:
    """Files by key, each write whole or absent after a crash or a power cut. Zarr's own store never calls fsync."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._lock = FileLock(path / WORK / "lock", thread_local=False)

    def read(self, key: str) -> bytes | None:
        try:
            return (self.path / key).read_bytes()
        except (FileNotFoundError, NotADirectoryError):
            return None

    def names(self, key: str = "") -> list[str]:
        try:
            return sorted(entry.name for entry in (self.path / key).iterdir())
        except FileNotFoundError:
            return []

    def write(self, key: str, data: bytes) -> None:
        # Drafts stay out of the arrays' folders, where a crash would leave them for ever.
        write_durably(self.path / key, data, drafts=self.path / WORK / "drafts")

    def create(self, key: str, data: bytes) -> None:
        """Write a file that must be new. The lock makes the test safe, on disks without hard links too."""
        if (self.path / key).exists():
            raise FileExistsError(errno.EEXIST, os.strerror(errno.EEXIST), str(self.path / key))
        self.write(key, data)

    def remove(self, key: str) -> None:
        target = self.path / key
        _when_free(lambda: target.unlink(missing_ok=True))
        _sync_folder(target.parent)

    def lock(self) -> None:
        """Become the one writer. The system frees the lock when its holder dies, so it never goes stale."""
        _make_folder(self.path / WORK)
        try:
            self._lock.acquire(blocking=False)
        except Timeout:
            raise StudyError(f"another process is writing {self.path}; wait for it to end, or stop it") from None

    def unlock(self) -> None:
        self._lock.release()

    def remove_work(self) -> None:
        shutil.rmtree(self.path / WORK, ignore_errors=True)


def write_durably(target: Path, data: bytes, *, drafts: Path) -> None:
    """Replace a file in one step, and return once it is on the disk. `drafts` is a folder on the same disk."""
    _make_folder(drafts)
    _make_folder(target.parent)
    draft = drafts / f"{uuid.uuid4().hex}.draft"
    try:
        with draft.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        _when_free(lambda: draft.replace(target))
    except BaseException:
        draft.unlink(missing_ok=True)
        raise
    _sync_folder(target.parent)


def _make_folder(path: Path) -> None:
    if not path.is_dir():
        _make_folder(path.parent)
        path.mkdir(exist_ok=True)
        _sync_folder(path.parent)


def _sync_folder(path: Path) -> None:
    """A new name is only as durable as the folder that lists it. Windows cannot open a folder, and has no need to."""
    if sys.platform != "win32":
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _when_free(change: Callable[[], object]) -> None:
    """Windows will not replace or remove a file while a reader has it open, so there we wait for the reader."""
    for _ in range(100 if sys.platform == "win32" else 0):
        try:
            change()
        except PermissionError:
            time.sleep(0.05)
        else:
            return
    change()
