"""The part of a summary that names the transfers worth choosing between."""

import math
from collections.abc import Iterator

from torusphase_service.terminal.labels import labelled
from torusphase_service.terminal.text import WIDTH, counted, figure, table, wrap
from torusphase_worker.store.frontiers import Choice, Frontier, Frontiers
from torusphase_worker.store.reader import Results

_MOST_PROBLEMS = 4
_MOST_CHOICES = 12


def frontier_lines(results: Results) -> Iterator[str]:
    if not (frontiers := Frontiers(results)):
        return
    names = ["delta_v", "torus_error", *(["worst_recovery"] if results.abort_count else [])]
    yield ""
    yield "Non-dominated transfers, which no other beats in all these figures:"
    for frontier in frontiers.first(_MOST_PROBLEMS, _MOST_CHOICES):
        yield from _frontier(results, frontier, names)
    if (more := len(frontiers) - _MOST_PROBLEMS) > 0:
        yield f"and {counted(more, 'more problem')} with transfers to compare."


def _frontier(results: Results, frontier: Frontier, names: list[str]) -> Iterator[str]:
    if frontier.labels:
        yield from wrap(f"[{labelled(results, frontier.labels)}]")
    header, *lines = table([names, *(_figures(choice)[: len(names)] for choice in frontier.choices)], labels=0)
    yield f"  {header}"
    for choice, line in zip(frontier.choices, lines, strict=True):
        yield from _named(results, f"  {line}  ", choice)
    if (more := frontier.size - len(frontier.choices)) > 0:
        yield f"  and {more:,} more between these."


def _figures(choice: Choice) -> list[str]:
    worst = "unknown" if choice.worst_recovery == math.inf else figure(choice.worst_recovery)
    return [figure(choice.delta_v), figure(choice.torus_error), worst]


def _named(results: Results, figures: str, choice: Choice) -> Iterator[str]:
    """A name that is too long for its line is broken between labels, and goes on beside the figures."""
    line = figures + choice.method
    for label in (labelled(results, {name: value}) for name, value in choice.labels.items()):
        if len(f"{line}, {label},") <= WIDTH:
            line += f", {label}"
        else:
            yield f"{line},"
            line = f"{' ' * len(figures)}  {label}"
    yield line
