"""Which of a study's figures are written to a folder, and under which names."""

from __future__ import annotations

import copy
import functools
import itertools
import warnings
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from matplotlib.figure import Figure

import torusphase as tp
from torusphase.whole_file import whole_file
from torusphase_worker.errors import BadInputError, Problem
from torusphase_worker.export.to_file import explain_failed_export
from torusphase_worker.plots.courses import NothingToDrawError
from torusphase_worker.work_items import is_flyable

if TYPE_CHECKING:
    from torusphase_worker.plots.study import StudyPlots

Page = tuple[str, Callable[[], Figure]]

_DOTS_PER_INCH = 150
_MOST_MAPPED_AXES = 4
"""Unless asked for another pair, heat maps cover the pairs of so many of the longest axes."""


def write_album(
    plots: StudyPlots, folder: Path, cases: Sequence[int], x: str | None, y: str | None, variables: Sequence[str]
) -> list[Path]:
    """Every argument is checked before anything is written. A figure with nothing to show is reported and left out."""
    plots = copy.copy(plots)
    plots._interactive = False
    if y is not None and x is None:
        raise BadInputError(Problem("y", "needs x too"))
    pages = [page for case in dict.fromkeys(map(plots._case, cases)) for page in _asked_case(plots, case)]
    if x is not None or variables:
        pages += _of_sweeps(plots, x, y, variables)
    pages = pages or list(_everything(plots))
    _prepare(folder, plots._store)

    written, reasons = [], set()
    for name, draw in pages:
        try:
            figure = draw()
        except NothingToDrawError as error:
            if (reason := error.problems[0].message) not in reasons:
                plots._report(f"No {name}.png: {reason}")
            reasons.add(reason)
            continue
        written.append(folder / f"{name}.png")
        with explain_failed_export(written[-1]), whole_file(written[-1]) as file, warnings.catch_warnings():
            warnings.filterwarnings(
                "ignore", "Glyph .* missing|Matplotlib currently does not support"
            )  # A name's script.
            figure.savefig(file, format="png", dpi=_DOTS_PER_INCH, metadata={"Title": figure.get_label()})
    return written


def _prepare(folder: Path, store: object) -> None:
    if folder.resolve().is_relative_to(Path(str(store)).expanduser().resolve()):
        raise BadInputError(Problem("folder", "must lie outside the store, which xarray would no longer open cleanly"))
    if folder.exists() and not folder.is_dir():
        raise BadInputError(Problem("folder", f"must be a folder, and {folder} is a file"))
    with explain_failed_export(folder):
        folder.mkdir(parents=True, exist_ok=True)


def _everything(plots: StudyPlots) -> Iterator[Page]:
    cuts = plots._cuts
    yield "outcomes", plots.outcomes
    if cuts.axes:
        yield from _of_sweeps(plots, None, None, [])
    if "duration" in cuts.axes:
        yield "window", plots.window
    if len(list(filter(is_flyable, cuts.methods))) > 1 or cuts.tuned:
        yield "frontier", plots.frontier
    if cuts.results.abort_count:
        yield "recovery-times", plots.recovery_times
    yield from (
        ("torus", plots.torus),
        ("torus-function", plots.torus_function),
        ("fourier-error", plots.fourier_error),
    )
    yield "histories", plots.histories
    for method in cuts.methods:
        kinds = ["trajectory", "angles"] + ["costates"] * (not is_flyable(method))
        yield from _of_case(plots, cuts.case(method), method, kinds)
    if "tracking" in cuts.methods:
        yield "homotopy", plots.homotopy


def _asked_case(plots: StudyPlots, case: int) -> Iterator[Page]:
    (row,) = plots._results.rows([case])
    if row["status"] != tp.Status.CONVERGED:
        plots._courses.course(case)  # It raises, with the case's own message.
    kinds = ["trajectory", "angles", "histories"] + ["costates"] * (not is_flyable(row["method"]))
    return _of_case(plots, case, row["method"], kinds)


def _of_case(plots: StudyPlots, case: int, method: str, kinds: Sequence[str]) -> Iterator[Page]:
    return ((f"case-{case}-{method}-{kind}", functools.partial(getattr(plots, kind), case)) for kind in kinds)


def _of_sweeps(plots: StudyPlots, x: str | None, y: str | None, variables: Sequence[str]) -> list[Page]:
    cuts = plots._cuts
    names = [cuts.variable(name).name for name in variables] or plots._usual_variables()
    if x is None:
        if not cuts.axes:
            raise BadInputError(Problem("variable", "needs an axis with two values or more to be drawn along"))
        longest = sorted(cuts.axes, key=lambda name: -len(cuts.sweep(name).values))[:_MOST_MAPPED_AXES]
        lines, pairs = cuts.axes, list(itertools.combinations([name for name in cuts.axes if name in longest][::-1], 2))
    elif y is None:
        lines, pairs = [cuts.axis("x", x)], []
    else:
        lines, pairs = [], [cuts.pair(x, y)]
    pages: list[Page] = [(f"curves-{axis}", functools.partial(plots.curves, axis, names)) for axis in lines]
    for (across, up), name in itertools.product(pairs, names):
        pages.append((f"map-{name}-{across}-{up}", functools.partial(plots.heat_map, across, up, name)))
    return pages
