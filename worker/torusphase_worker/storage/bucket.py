"""A folder that is a prefix in an S3 bucket. The bucket must honour conditional writes."""

from typing import Self

from torusphase_worker.storage.folder import File, Folder, LockedError
from torusphase_worker.storage.lease import Lease
from torusphase_worker.storage.objects import ChangedError, Condition, Objects

_REMEMBERED_READS = 1024


class BucketFolder(Folder):
    def __init__(self, objects: Objects) -> None:
        self._objects = objects
        self._lease: Lease | None = None
        # A holder that stalls between confirming its lease and writing could undo its successor's work. So it replaces
        # what it has just read only if that is still there.
        self._as_read: dict[str, Condition] = {}

    @classmethod
    def at(cls, address: str) -> Self:
        return cls(Objects.at(address))

    def __str__(self) -> str:
        return str(self._objects)

    def child(self, key: str) -> Folder:
        return BucketFolder(self._objects.under(key))

    def read(self, key: str) -> bytes | None:
        found = self._objects.get(key)
        if self._lease is not None:
            if len(self._as_read) >= _REMEMBERED_READS:
                self._as_read.clear()
            self._as_read[key] = "absent" if found is None else found[1]
        return None if found is None else found[0]

    def names(self, key: str = "") -> list[str]:
        return self._objects.names(key)

    def files(self, key: str = "") -> list[File]:
        return self._objects.files(key)

    def write(self, key: str, data: bytes) -> None:
        self._put(key, data, self._as_read.pop(key, "any"))

    def create(self, key: str, data: bytes) -> None:
        self._put(key, data, "absent")

    def rename(self, key: str, new_key: str) -> None:
        if (data := self.read(key)) is not None:
            self.write(new_key, data)
            self.remove(key)

    def remove(self, key: str) -> None:
        self._delete(key)

    def remove_all(self, key: str) -> None:
        self._delete(*filter(None, [key]), *(file.key for file in self.files(key)))

    def lock(self, key: str) -> None:
        lease = Lease(self._objects, key)
        if not lease.acquire():
            raise LockedError(self)
        self._lease = lease

    def unlock(self, *, tidy: bool = False) -> None:
        lease, self._lease = self._lease, None
        self._as_read.clear()
        if lease is not None:
            lease.release()

    def _put(self, key: str, data: bytes, condition: Condition) -> None:
        self._confirm()
        try:
            self._objects.put(key, data, condition)
        except ChangedError:
            # The client repeats a request whose answer was lost, and the repeat then trips over the first.
            if (found := self._objects.get(key)) is None or found[0] != data:
                raise

    def _delete(self, *keys: str) -> None:
        self._confirm()
        self._objects.delete(*keys)
        for key in keys:
            self._as_read.pop(key, None)

    def _confirm(self) -> None:
        if self._lease is not None:
            self._lease.confirm()
