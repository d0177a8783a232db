"""`torusphase plot`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

from torusphase_service.commands.options import Store
from torusphase_service.terminal.text import counted, say, tell
from torusphase_worker.errors import BadInputError, Problem, StudyError, describe

_FLAGS = {"case": "--case", "folder": "--out", "variable": "--variable", "x": "--x", "y": "--y"}


def plot(
    store: Store,
    out: Annotated[Path, typer.Option(metavar="FOLDER", help="Where the PNG files go. It is made if need be.")],
    case: Annotated[
        list[int] | None, typer.Option(metavar="N", help="Draw only this case, counted from 0. May be repeated.")
    ] = None,
    where: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=VALUES", help="Keep these values of a dimension, as in duration=5. May be repeated."
        ),
    ] = None,
    x: Annotated[
        str | None, typer.Option("--x", metavar="NAME", help="Draw only the curves along this dimension.")
    ] = None,
    y: Annotated[
        str | None, typer.Option("--y", metavar="NAME", help="With --x: draw only the heat maps over the two.")
    ] = None,
    variable: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Draw only curves and heat maps, of this variable. May be repeated."),
    ] = None,
    nondimensional: Annotated[
        bool, typer.Option("--nondimensional", help="Use LU and TU even where the system has physical units.")
    ] = False,
    stored_only: Annotated[
        bool, typer.Option("--stored-only", help="Solve nothing again, and leave out what would need that.")
    ] = False,
) -> None:
    """Draw a study, finished or not, as PNG files, and print their paths."""
    filters = _filters(where or [])
    try:
        from torusphase_worker import StudyPlots

        plots = StudyPlots(store, where=filters, physical=not nondimensional, solve=not stored_only, report=tell)
        paths = plots.save(out, cases=case or [], x=x, y=y, variables=variable or [])
    except BadInputError as error:
        flags = _FLAGS | {name: f"--where {name}" for name in filters}
        raise BadInputError(
            *(Problem(flags.get(each.key, each.key), each.message) for each in error.problems)
        ) from None
    except KeyboardInterrupt:
        raise StudyError(f"interrupted; the figures that are in {out} are whole") from None
    for path in paths:
        say(str(path))
    tell(f"Wrote {counted(len(paths), 'figure')} to {out}.")


def _filters(texts: Sequence[str]) -> dict[str, list[str]]:
    filters: dict[str, list[str]] = {}
    for text in texts:
        name, _, values = (part.strip() for part in text.partition("="))
        if not (name and values):
            raise BadInputError(Problem("--where", f"must be like duration=5 or method=CME,CMT, not {describe(text)}"))
        filters.setdefault(name, []).extend(value.strip() for value in values.split(","))
    return filters
