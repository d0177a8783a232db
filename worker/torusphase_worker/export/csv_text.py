"""A row for each case, as CSV."""

import csv
import io
import math
from collections.abc import Iterable, Iterator
from typing import Any

from numpy.typing import NDArray

from torusphase_worker.store.query import Selection
from torusphase_worker.store.variables import LABELS

# Sorted rows lie in every chunk of the store, so many are read at a time. Far fewer are turned into text at a time.
_CELLS_PER_READ = 2**20
_CELLS_PER_PART = 2**14
# A spreadsheet runs a cell that begins with one of these as a formula.
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")


def csv_parts(selection: Selection) -> Iterator[bytes]:
    """UTF-8, with the header first. A number keeps every digit, and one that was not computed is an empty cell."""
    results = selection.results
    places = {
        "angle": list(enumerate(LABELS["angle"])),
        "abort": [(place, str(place + 1)) for place in selection.aborts],
    }
    columns: dict[str, tuple[str, int | None]] = {}
    for name, variable in results.variables.items():
        if variable.dims:
            columns |= {f"{name}_{label}": (name, place) for place, label in places[variable.dims[0]]}
        else:
            columns[name] = (name, None)
    # A swept shift has the name of the flown one's column, and the dimension must be there to tell the rows apart.
    for name in [name for name in results.sizes if columns[name] != (name, None)]:
        columns[f"flown_{name}"], columns[name] = columns[name], (name, None)
    cases, _ = selection.cases()
    yield _text([["case", *columns]])

    width = len(results.variables) + 5 * results.abort_count
    read_rows, part_rows = max(1, _CELLS_PER_READ // width), max(1, _CELLS_PER_PART // len(columns))
    for first in range(0, len(cases), read_rows):
        table = results.read(numbers := cases[first : first + read_rows], results.variables)
        arrays = [
            numbers,
            *(table[name] if place is None else table[name][:, place] for name, place in columns.values()),
        ]
        for start in range(0, len(numbers), part_rows):
            yield _text(zip(*(_cells(array[start : start + part_rows]) for array in arrays), strict=True))


def _cells(values: NDArray[Any]) -> list[object]:
    if values.dtype.kind in "fi":
        return [number if math.isfinite(number) else "" for number in values.tolist()]
    return [f"'{text}" if text.startswith(_FORMULA_STARTS) else text for text in values.tolist()]


def _text(rows: Iterable[Iterable[object]]) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue().encode()
