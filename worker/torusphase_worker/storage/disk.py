"""A folder on a disk. Neither Zarr's own store nor obstore's calls fsync, so this one does."""

import errno
import os
import shutil
import sys
import time
import uuid
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from filelock import FileLock, Timeout

from torusphase_worker.storage.folder import File, Folder, LockedError

_DRAFTS = "drafts"


class DiskFolder(Folder):
    def __init__(self, path: Path) -> None:
        self.path = path
        self._lock: FileLock | None = None

    def __str__(self) -> str:
        return str(self.path)

    def child(self, key: str) -> Folder:
        return DiskFolder(self.path / key)

    def read(self, key: str) -> bytes | None:
        try:
            return (self.path / key).read_bytes()
        except (FileNotFoundError, NotADirectoryError, IsADirectoryError):
            return None

    def names(self, key: str = "") -> list[str]:
        try:
            return sorted(entry.name for entry in (self.path / key).iterdir())
        except FileNotFoundError:
            return []

    def files(self, key: str = "") -> list[File]:
        found = []
        for path in (self.path / key).rglob("*"):
            with suppress(FileNotFoundError):
                if path.is_file():
                    facts = path.stat()
                    found.append(File(path.relative_to(self.path).as_posix(), facts.st_size, facts.st_mtime))
        return found

    def write(self, key: str, data: bytes) -> None:
        target = self.path / key
        # Beside the lock, the next holder sweeps up a draft that a crash left. Among the arrays it would stay for ever.
        drafts = target.parent if self._lock is None else Path(self._lock.lock_file).with_name(_DRAFTS)
        write_durably(target, data, drafts=drafts)

    def create(self, key: str, data: bytes) -> None:
        """The lock makes the test safe, on disks without hard links too."""
        if (self.path / key).exists():
            raise FileExistsError(errno.EEXIST, os.strerror(errno.EEXIST), str(self.path / key))
        self.write(key, data)

    def rename(self, key: str, new_key: str) -> None:
        _when_free(lambda: (self.path / key).replace(self.path / new_key))
        _sync_folder((self.path / new_key).parent)

    def remove(self, key: str) -> None:
        target = self.path / key
        with suppress(FileNotFoundError):
            _when_free(target.unlink)
            _sync_folder(target.parent)

    def remove_all(self, key: str) -> None:
        target = self.path / key
        if target.is_dir() and not target.is_symlink():
            _when_free(lambda: shutil.rmtree(target))
        else:
            self.remove(key)

    def lock(self, key: str) -> None:
        """The system frees the lock when its holder dies, so it never goes stale."""
        file = self.path / key
        _make_folder(file.parent)
        lock = FileLock(file, thread_local=False)
        try:
            lock.acquire(blocking=False)
        except Timeout:
            raise LockedError(self) from None
        self._lock = lock
        for draft in file.with_name(_DRAFTS).glob("*.draft"):
            draft.unlink()

    def unlock(self, *, tidy: bool = False) -> None:
        lock, self._lock = self._lock, None
        if lock is None:
            return
        file = Path(lock.lock_file)
        if tidy:
            with suppress(OSError):  # Windows refuses, and there the lock removes its own file.
                file.unlink()
        lock.release()
        if tidy:
            with suppress(OSError):  # The next holder may be in it already.
                file.parent.rmdir()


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
