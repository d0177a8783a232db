"""The status of a service's studies, as text."""

from collections.abc import Iterator, Sequence
from datetime import timedelta

from torusphase_service.status import StudyStatus
from torusphase_service.terminal.text import printable, table, tally, wrap
from torusphase_worker.errors import shorten


def progress_line(status: StudyStatus) -> str:
    left = f", about {timedelta(seconds=round(status.seconds_left))} left" if status.seconds_left else ""
    return f"{status.state}, {status.done:,} of {status.total:,} cases done{left}"


def status_lines(status: StudyStatus) -> Iterator[str]:
    yield f"{status.id}: {progress_line(status)}"
    for text in (status.name, tally(status.counts), status.message):
        yield from wrap(text, "  ")


def status_table(statuses: Sequence[StudyStatus]) -> Iterator[str]:
    if not statuses:
        return iter(["The service has no studies."])
    rows = [
        (each.id, each.state, shorten(printable(each.name), 28), f"{each.done:,}", f"{each.total:,}")
        for each in statuses
    ]
    return table([("id", "state", "name", "done", "cases"), *rows], labels=3)
