"""The part of a summary that tells how each method recovers from its aborts."""

from collections.abc import Iterator, Mapping
from typing import Any

from torusphase_service.terminal.labels import labelled
from torusphase_service.terminal.text import counted, figure, tally, wrap
from torusphase_worker.store.reader import Results
from torusphase_worker.store.recoveries import Abort, recoveries


def recovery_lines(results: Results) -> Iterator[str]:
    if not results.abort_count:
        return
    figures = recoveries(results)
    yield ""
    yield f"Recoveries from {counted(results.abort_count, 'abort')} in each case:"
    for method, counts in figures.counts.items():
        worst = ""
        if method in figures.slowest:
            row, where = _look_up(results, figures.slowest[method])
            days = f" = {figure(row['recovery_time_days'][0])} days" if "recovery_time_days" in row else ""
            worst = f"; worst time {figure(row['recovery_time'][0])}{days} ({where})"
        yield from wrap(f"{method}: {tally(counts)}{worst}", "  ")
    for status, abort in figures.failures.items():
        row, where = _look_up(results, abort)
        yield from wrap(f"The first {status} ({row['method']}, {where}): {row['recovery_message'][0]}", "  ")


def _look_up(results: Results, abort: Abort) -> tuple[Mapping[str, Any], str]:
    """The case's row with that abort alone, and its labels as text."""
    (row,) = results.rows([abort.case], [abort.place])
    labels = {name: row[name] for name in results.sizes if name != "method"}
    return row, labelled(results, labels | {"abort": row["abort"][0]})
