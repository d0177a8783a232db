"""A study's results in 80 columns: every case of a small study, and the spread of a large one."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import torusphase as tp
from torusphase_service.terminal.frontiers import frontier_lines
from torusphase_service.terminal.labels import labelled
from torusphase_service.terminal.recoveries import recovery_lines
from torusphase_service.terminal.text import counted, figure, table, tally, wrap
from torusphase_service.terminal.windows import window_lines
from torusphase_worker.spec.grid import Grid
from torusphase_worker.statuses import unsolved
from torusphase_worker.store.digest import Digest, digest
from torusphase_worker.store.reader import Results

_MOST_CASES_LISTED = 36
_PHYSICAL = {
    "duration_days": ("duration", "days"),
    "delta_v_mps": ("delta_v", "m/s"),
    "propellant_kg": ("propellant", "kg"),
    "max_distance_km": ("max_distance", "km"),
    "coast_time_days": ("coast_time", "days"),
}

Row = Mapping[str, Any]


def summary(results: Results, *, all_windows: bool = False) -> Iterator[str]:
    figures = digest(results)
    counts = sum(figures.counts.values(), Counter[str]())
    sweep = " x ".join(f"{size:,} {name}" for name, size in results.sizes.items())

    yield from wrap(results.manifest.attributes["name"])
    yield from wrap(
        f"{counted(len(results), 'case')}{f' ({sweep})' if len(results.sizes) > 1 else ''}: {tally(counts)}"
    )
    yield from _tori(results)
    yield ""
    yield from _cases(results) if len(results) <= _MOST_CASES_LISTED else _spreads(figures)
    yield from _physical(results)
    yield from window_lines(results, in_full=all_windows)
    yield from recovery_lines(results)
    yield from frontier_lines(results)
    yield from _failures(results, figures, counts)
    if unsolved(counts):
        yield ""
        yield "The study is not finished. If it is not running, `torusphase run` resumes it."


def _tori(results: Results) -> Iterator[str]:
    (row,) = results.rows([0])
    if (count := results.torus_count) > 1:
        yield f"{count:,} tori; the store has the frequencies and invariance error of each."
        return
    if row["period"] is not None:
        days = f" = {row['period_days']:.6g} days" if row.get("period_days") else ""
        yield f"Orbit: jacobi {row['jacobi']:.9g}, period {row['period']:.9g}{days}"
    if row.get("stability_index") is not None:
        moved = "" if row.get("correction") is None else f"; closing it moved the state by {row['correction']:.1e}"
        yield f"  Stability index {row['stability_index']:.6g}{moved}"
    if row["other_matches"]:
        yield from wrap(f"Other orbits fit too, with orbit.{row['other_matches']}", "  ")
    if row["invariance_error"] is not None:
        frequencies = ", ".join(f"{each:.8g}" for each in row["frequencies"] if each is not None)
        if row["frequencies"][1] is None:
            yield f"Rephasing along the orbit itself: frequency {frequencies}"
        else:
            yield f"Torus: frequencies {frequencies}; amplitude {row['amplitude']:.6g}"
        yield f"  Invariance error {row['invariance_error']:.1e}"


def _cases(results: Results) -> Iterator[str]:
    rows = results.rows(range(len(results)))
    metrics = ("cost", "delta_v", "torus_error", "delta_v_mps" if "delta_v_mps" in rows[0] else "max_distance")
    cells = [(row["method"], row["status"], *(figure(row[name]) for name in metrics)) for row in rows]
    header, *lines = table([("method", "status", *metrics), *cells], labels=2)
    yield header
    yield from _by_point(results, rows, lines)


def _physical(results: Results) -> Iterator[str]:
    """For a small study whose spec has physical units, its cases again in those."""
    names = [name for name in _PHYSICAL if name in results.variables]
    if len(results) > _MOST_CASES_LISTED or not names or not Grid(results.manifest.spec).kinds:
        return
    rows = results.rows(range(len(results)))
    cells = [(row["method"], *(figure(row[name]) for name in names)) for row in rows]
    titles, units = zip(*(_PHYSICAL[name] for name in names), strict=True)
    first, second, *lines = table([("method", *titles), ("", *units), *cells], labels=1)
    yield from ("", first, second)
    yield from _by_point(results, rows, lines)


def _by_point(results: Results, rows: Sequence[Row], lines: Sequence[str]) -> Iterator[str]:
    for row, line in zip(rows, lines, strict=True):
        if len(results.sizes) > 1 and row["method"] == rows[0]["method"]:
            yield from wrap(f"[{_point(results, row)}]")
        yield line


def _spreads(figures: Digest) -> Iterator[str]:
    rows: list[Sequence[str]] = [("method", "converged", "", "least", "mean", "most")]
    for method, counts in figures.counts.items():
        head = (method, f"{counts[tp.Status.CONVERGED]:,}/{counts.total():,}")
        lines = [
            (name, *map(figure, (spread.least, spread.mean, spread.most)))
            for name, spread in figures.spreads[method].items()
            if spread.count
        ]
        first, *rest = lines or [("", "-", "-", "-")]
        rows += [(*head, *first), *(("", "", *line) for line in rest)]
    return table(rows, labels=3)


def _failures(results: Results, figures: Digest, counts: Counter[str]) -> Iterator[str]:
    failed = counts.total() - counts[tp.Status.CONVERGED] - unsolved(counts)
    if not failed:
        return
    yield ""
    yield "Failures:"
    rows = results.rows([failure.first_case for failure in figures.failures])
    for failure, row in zip(figures.failures, rows, strict=True):
        case = ", ".join(filter(None, (row["method"], _point(results, row))))
        alike = f" and {failure.count - 1:,} more" if failure.count > 1 else ""
        yield from wrap(f"{failure.status} ({case}){alike}: {failure.message}", "  ")
    if unlisted := failed - sum(failure.count for failure in figures.failures):
        yield f"  and {unlisted:,} more, each with its cause in the store's `message`."


def _point(results: Results, row: Row) -> str:
    return labelled(results, {name: row[name] for name in results.sizes if name != "method"})
