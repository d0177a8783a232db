"""The kinds of status, and how an abort can end beyond the solver's own."""

from collections.abc import Iterable, Mapping
from enum import StrEnum

import torusphase as tp
from torusphase_worker.errors import BadInputError, Problem, describe, suggest


class NoRecovery(StrEnum):
    """Why a recovery was not attempted. One that was has a `Status`."""

    OUTSIDE_TRANSFER = "outside_transfer"
    NOT_FLYABLE = "not_flyable"
    NO_TRANSFER = "no_transfer"


RECOVERY_STATUSES = tuple(status.value for status in (*tp.Status, *NoRecovery))
UNSOLVED = (tp.Status.PENDING.value, tp.Status.CANCELLED.value)
FAILURES = tuple(status.value for status in tp.Status if status not in (tp.Status.CONVERGED, *UNSOLVED))


def unsolved(counts: Mapping[str, int]) -> int:
    """How many cases have no result, good or bad."""
    return sum(counts.get(status, 0) for status in UNSOLVED)


def failures_named(texts: Iterable[str]) -> tuple[str, ...]:
    """The statuses in these texts, with commas between them. Without any, every kind of failure."""
    words = tuple(word.strip() for text in texts for word in text.split(","))
    for word in words:
        if word not in FAILURES:
            raise BadInputError(Problem("status", f"{describe(word)} is not a failure; {suggest(word, FAILURES)}"))
    return words or FAILURES
