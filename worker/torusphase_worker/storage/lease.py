"""A lock in a bucket, where nothing frees the lock of a process that died.

The holder rewrites one object every few seconds, each time on the condition that it is the last to have written it.
Another process may take over an object that it has itself seen unchanged for a whole term, so no two clocks are ever
compared. The holder trusts its lease for half a term, and past that must renew it before it writes anything.
"""

import errno
import threading
import time
import uuid
from contextlib import suppress

from torusphase_worker.storage.objects import ChangedError, Objects

TERM_SECONDS = 12.0
_RENEWALS_PER_TERM = 6


class Lease:
    def __init__(self, objects: Objects, key: str) -> None:
        self._objects = objects
        self._key = key
        self._holder = uuid.uuid4().hex.encode()
        self._tag = "absent"
        self._renewed = -TERM_SECONDS
        self._renewing = threading.Lock()
        self._released = threading.Event()

    def acquire(self) -> bool:
        """Say whether the lease is ours. Taking over from a dead holder takes a term."""
        first = self._objects.get(self._key)
        seen, until = first, time.monotonic() + TERM_SECONDS
        while seen is not None and seen == first and time.monotonic() < until:
            time.sleep(TERM_SECONDS / _RENEWALS_PER_TERM / 4)
            seen = self._objects.get(self._key)
        if seen is not None:
            if seen != first:
                return False
            self._tag = seen[1]
        try:
            self._renew()
        except ChangedError:
            return False
        threading.Thread(target=self._keep, name="lease", daemon=True).start()
        return True

    def confirm(self) -> None:
        """Raise OSError unless it is safe to write."""
        if time.monotonic() > self._renewed + TERM_SECONDS / 2:
            self._renew()

    def release(self) -> None:
        with suppress(OSError):  # A lease that cannot be given back runs out.
            self._renew()
            with self._renewing:
                self._released.set()
                self._objects.delete(self._key)
        self._released.set()

    def _keep(self) -> None:
        while not self._released.wait(TERM_SECONDS / _RENEWALS_PER_TERM):
            with suppress(OSError):  # The next write finds out, through `confirm`.
                self._renew()

    def _renew(self) -> None:
        with self._renewing:
            if self._released.is_set():
                return
            began = time.monotonic()
            try:
                self._tag = self._objects.put(self._key, self._fresh(), self._tag)
            except ChangedError:
                # A write whose answer was lost has changed the tag too, and then the holder is still this one.
                seen = self._objects.get(self._key)
                if seen is None or not seen[0].startswith(self._holder):
                    self._renewed = -TERM_SECONDS
                    raise ChangedError(errno.EBUSY, "another process has taken it over") from None
                self._tag = self._objects.put(self._key, self._fresh(), seen[1])
            self._renewed = began

    def _fresh(self) -> bytes:
        """An ETag follows from the content, so no two renewals may be alike."""
        return self._holder + b" " + uuid.uuid4().hex.encode()
