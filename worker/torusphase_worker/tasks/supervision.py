"""What Dask does not do for a running task: stop it, time it, interleave it with another, and say where it died.

A task calls `checkpoint` before each item of its work: a case, a torus or a recovery.
"""

import faulthandler
import pickle
import threading
import time
from dataclasses import dataclass
from typing import NamedTuple

from torusphase_worker.build import Build, OtherBuildError, this_build
from torusphase_worker.tasks.turns import Turns

# How long a task keeps its turn while another study's is waiting.
_SLICE_SECONDS = 1.0
# The solver stops itself at a timeout. Only an item that overruns by this much more has hung.
_GRACE_SECONDS = 10.0
# Setting the alarm starts a thread, so for quick items it is set this much longer and that much less often.
_ALARM_SLACK_SECONDS = 1.0
_LONGEST_ALARM_SECONDS = 2e6  # What Windows can wait for.
_STDERR = 2

_turns = Turns()
_current = threading.local()


class Note(NamedTuple):
    """Left with the scheduler by a careful task, where it outlives the worker."""

    item: int
    serial: int
    """Tells one visit to an item from the next."""
    limit: float
    """Seconds after which the worker ends itself."""


@dataclass(frozen=True)
class Raised:
    """What a task gives instead of a result when it raised. Tasks turn a case's own exceptions into results."""

    cause: str


class _AbandonedError(BaseException):
    """Nobody wants the result any more. Not an `Exception`, which would be taken for the failure of a case."""


def perform(build: Build, key: str, careful: bool, call: bytes) -> bytes:
    """Run a pickled task and its arguments on a Dask worker, and pickle what it gives."""
    if build != this_build():
        raise OtherBuildError
    _current.supervisor = supervisor = _Supervisor(key, careful)
    supervisor.take_turn()
    try:
        task, arguments = pickle.loads(call)
        return pickle.dumps(task(*arguments), pickle.HIGHEST_PROTOCOL)
    except Exception as error:
        return pickle.dumps(Raised(f"{type(error).__name__}: {error}"))
    except _AbandonedError:
        raise ConnectionError("the task was cancelled, or cut off from its scheduler") from None
    finally:
        _current.supervisor = None
        supervisor.give_turn()


def checkpoint(item: int, seconds: float) -> None:
    """Say that the task's item at this place is about to take up to so long. Outside a task it does nothing."""
    if supervisor := getattr(_current, "supervisor", None):
        supervisor.checkpoint(item, min(1.1 * seconds + _GRACE_SECONDS, _LONGEST_ALARM_SECONDS))


class _Supervisor:
    def __init__(self, key: str, careful: bool) -> None:
        from distributed import get_worker, secede

        self._worker = get_worker()
        self._key = key
        self._careful = careful
        self._serial = 0
        self._note: Note | None = None
        self._turn_began = self._alarm_at = 0.0
        # Dask may now start the next task, which then waits for its turn here instead of for this one's end.
        secede()

    def take_turn(self) -> None:
        _turns.take()
        self._turn_began, self._alarm_at = time.monotonic(), 0.0

    def give_turn(self) -> None:
        faulthandler.cancel_dump_traceback_later()
        self._leave(None)
        _turns.give()

    def checkpoint(self, item: int, limit: float) -> None:
        if _turns.is_wanted and time.monotonic() > self._turn_began + _SLICE_SECONDS:
            self.give_turn()
            self.take_turn()
        task = self._worker.state.tasks.get(self._key)
        self._serial += 1
        if task is None or task.state == "cancelled" or not self._leave(Note(item, self._serial, limit)):
            raise _AbandonedError
        if (now := time.monotonic()) + limit > self._alarm_at or self._careful:
            # This alarm needs no GIL, so it works whatever the task is stuck in.
            faulthandler.dump_traceback_later(limit + _ALARM_SLACK_SECONDS, exit=True, file=_STDERR)
            self._alarm_at = now + limit + _ALARM_SLACK_SECONDS

    def _leave(self, note: Note | None) -> bool:
        """Wait until the scheduler has the note, and say whether it could be reached."""
        from distributed.utils import sync

        if self._careful and note != self._note:
            value = None if note is None else list(note)
            try:
                sync(self._worker.loop, self._worker.scheduler.set_metadata, keys=[self._key], value=value)
            except Exception:
                return False
            self._note = note
        return True
