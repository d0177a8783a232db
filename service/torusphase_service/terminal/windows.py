"""The part of a summary that gives each window's best duration and its local minima."""

import itertools
from collections.abc import Iterator, Sequence

from torusphase_service.terminal.labels import label, labelled
from torusphase_service.terminal.text import counted, figure, wrap
from torusphase_worker.store.reader import Results
from torusphase_worker.store.windows import Minimum, window_count, windows

_MOST_WINDOWS = 12
_MOST_MINIMA = 12


def window_lines(results: Results, *, in_full: bool) -> Iterator[str]:
    if not (count := window_count(results)):
        return
    yield ""
    yield "Windows, with their local minima from the cheapest:"
    for window in itertools.islice(windows(results), None if in_full else _MOST_WINDOWS):
        if window.labels:
            yield from wrap(f"[{labelled(results, window.labels)}]")
        for method, minima in window.minima.items():
            yield from wrap(f"{method}: {_minima(results, minima, None if in_full else _MOST_MINIMA)}", "  ")
    if not in_full and count > _MOST_WINDOWS:
        yield f"and {counted(count - _MOST_WINDOWS, 'more window')}, which `torusphase show --all-windows` lists."


def _minima(results: Results, minima: Sequence[Minimum], most: int | None) -> str:
    if not minima:
        return "no duration has converged"
    best, listed = minima[0], minima[:most]
    durations = ", ".join(label(results, "duration", minimum.duration) for minimum in listed)
    rest = f" and {len(minima) - len(listed):,} more" if len(listed) < len(minima) else ""
    duration = label(results, "duration", best.duration)
    return f"best duration {duration}, cost {figure(best.cost)}; local minima at {durations}{rest}"
