"""Which of a study's figures are written to a folder, and under which names."""

from __future__ import annotations

import functools
import itertools
import os
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from matplotlib.figure import Figure

from torusphase.whole_file import whole_file
from torusphase_worker.errors import BadInputError, Problem
from torusphase_worker.export.to_file import explain_failed_export
from torusphase_worker.plots.courses import NothingToDrawError
from torusphase_worker.plots.cuts import Cuts
from torusphase_worker.work_items import is_flyable

if TYPE_CHECKING:
    from torusphase_worker.plots.study import StudyPlots

Page = tuple[str, Callable[[], Figure]]

_DOTS_PER_INCH = 150
_MISSING_GLYPHS = "Glyph .* missing|Matplotlib currently does not support"
"""The font has no letters for some scripts that a study's name may be in."""
_MOST_MAPPED_AXES = 4
"""Unless asked for another pair, heat maps cover the pairs of so many of the longest axes."""


@dataclass(frozen=True)
class Album:
    plots: StudyPlots
    cuts: Cuts

    def pages(self, cases: Sequence[int], x: str | None, y: str | None, variables: Sequence[str]) -> list[Page]:
        """Those that are asked for, or else all. Every argument is checked here, before anything is drawn."""
        if y is not None and x is None:
            raise BadInputError(Problem("y", "needs x too"))
        pages = [page for case in cases for page in self._of_case(case, "histories")]
        if x is not None or variables:
            pages += self._of_sweeps(x, y, variables)
        return pages or list(self._everything())

    def _everything(self) -> Iterator[Page]:
        plots, cuts = self.plots, self.cuts
        yield "outcomes", plots.outcomes
        if cuts.axes:
            yield from self._of_sweeps(None, None, [])
        if "duration" in cuts.axes:
            yield "window", plots.window
        if len(list(filter(is_flyable, cuts.methods))) > 1 or cuts.tuned:
            yield "frontier", plots.frontier
        if cuts.results.abort_count:
            yield "recovery-times", plots.recovery_times
        yield "torus", plots.torus
        yield "torus-function", plots.torus_function
        yield "fourier-error", plots.fourier_error
        yield "histories", plots.histories
        for method in cuts.methods:
            yield from self._of_case(cuts.case(method))
        if "tracking" in cuts.methods:
            yield "homotopy", plots.homotopy

    def _of_case(self, case: int, *more: str) -> list[Page]:
        method = self.cuts.method_of(case)
        kinds = ["trajectory", "angles", *more] + ["costates"] * (not is_flyable(method))
        return [(f"case-{case}-{method}-{kind}", functools.partial(getattr(self.plots, kind), case)) for kind in kinds]

    def _of_sweeps(self, x: str | None, y: str | None, variables: Sequence[str]) -> list[Page]:
        plots, cuts = self.plots, self.cuts
        names = list(dict.fromkeys(cuts.variable(name).name for name in variables)) or cuts.usual_variables()
        if x is None:
            if not cuts.axes:
                raise BadInputError(Problem("variable", "needs an axis with two values or more to be drawn along"))
            longest = sorted(cuts.axes, key=lambda name: -len(cuts.sweep(name).values))[:_MOST_MAPPED_AXES]
            mapped = [name for name in reversed(cuts.axes) if name in longest]
            lines, pairs = cuts.axes, list(itertools.combinations(mapped, 2))
        elif y is None:
            lines, pairs = [cuts.axis("x", x)], []
        else:
            lines, pairs = [], [cuts.pair(x, y)]
        pages: list[Page] = [(f"curves-{axis}", functools.partial(plots.curves, axis, names)) for axis in lines]
        for (across, up), name in itertools.product(pairs, names):
            pages.append((f"map-{name}-{across}-{up}", functools.partial(plots.heat_map, across, up, name)))
        return pages


def write_pages(
    pages: Sequence[Page], folder: Path, store: str | os.PathLike[str], report: Callable[[str], None]
) -> list[Path]:
    """A figure with nothing to show is left out, and each reason for that is reported once."""
    if folder.resolve().is_relative_to(Path(store).expanduser().resolve()):
        raise BadInputError(Problem("folder", "must lie outside the store, which xarray would no longer open cleanly"))
    if folder.exists() and not folder.is_dir():
        raise BadInputError(Problem("folder", f"must be a folder, and {folder} is a file"))
    with explain_failed_export(folder):
        folder.mkdir(parents=True, exist_ok=True)

    written, reasons = [], set()
    for name, draw in pages:
        try:
            figure = draw()
        except NothingToDrawError as error:
            if (reason := error.problems[0].message) not in reasons:
                report(f"No {name}.png: {reason}")
            reasons.add(reason)
            continue
        written.append(folder / f"{name}.png")
        with explain_failed_export(written[-1]), whole_file(written[-1]) as file, warnings.catch_warnings():
            warnings.filterwarnings("ignore", _MISSING_GLYPHS)
            figure.savefig(file, format="png", dpi=_DOTS_PER_INCH, metadata={"Title": figure.get_label()})
    return written
