"""What the rest of the code may ask of a place that keeps files."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from torusphase_worker.errors import StudyError


@dataclass(frozen=True)
class File:
    key: str
    size: int
    modified: float


class LockedError(StudyError):
    def __init__(self, folder: "Folder") -> None:
        super().__init__(f"another process is writing {folder}; wait for it to end, or stop it")


class Folder(ABC):
    """Files by key, with "/" between its parts. Each write is whole or absent after a crash or a power cut.

    Whatever goes wrong with the medium is an OSError.
    """

    @abstractmethod
    def __str__(self) -> str:
        """The address, as a user would give it."""

    @abstractmethod
    def child(self, key: str) -> "Folder":
        """A folder inside this one. It does not share this one's lock."""

    @abstractmethod
    def read(self, key: str) -> bytes | None:
        """None where there is no such file."""

    @abstractmethod
    def names(self, key: str = "") -> list[str]:
        """The files and folders directly under a key, sorted."""

    @abstractmethod
    def files(self, key: str = "") -> list[File]:
        """The files under a key at any depth, with their keys from here."""

    @abstractmethod
    def write(self, key: str, data: bytes) -> None:
        """Create or replace a file, and return once it is durable."""

    @abstractmethod
    def create(self, key: str, data: bytes) -> None:
        """Write a file that must be new."""

    @abstractmethod
    def rename(self, key: str, new_key: str) -> None:
        """Needs no free space. A crash may leave both names, and never neither."""

    @abstractmethod
    def remove(self, key: str) -> None:
        """Remove a file, if it is there."""

    @abstractmethod
    def remove_all(self, key: str) -> None:
        """Remove a file, or a folder with all that it holds."""

    @abstractmethod
    def lock(self, key: str) -> None:
        """Become the one writer, or raise `LockedError`. The lock of a holder that died is taken over."""

    @abstractmethod
    def unlock(self, *, tidy: bool = False) -> None:
        """Let go of the lock, if it is held. With `tidy`, leave no trace of it."""
