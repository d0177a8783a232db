"""The web tool's CSV, as it comes or as a spreadsheet saves it again."""

import csv
import itertools
import re
from collections.abc import Iterator, Sequence

from torusphase_worker.catalogue.columns import Columns, count_names, count_numbers, trimmed, words
from torusphase_worker.catalogue.contents import Catalogue, CatalogueError, Row, system_with
from torusphase_worker.errors import describe, shorten

Record = tuple[int, list[str]]
"""The number of a row's first line, and its cells."""
Records = Iterator[Record]

_SEPARATORS = ",;\t|"
_DECLARED_SEPARATOR = re.compile(r'\s*"?sep=(.)', re.IGNORECASE)
_MOST_TITLE_LINES = 200
_MOST_HEADER_LINES = 12  # A spreadsheet's headings may be wrapped.
_MOST_HEADER_CHARACTERS = 5_000
# Excel shows JPL's 8.2339081983651485E-1 as 8.23E-01, and saves what it shows.
_THREE_DIGITS = re.compile(r"-?\d[.,]\d\dE[-+]\d\d")
_COMMENT = re.compile(r"#(?!N/A$|[A-Z/0]+[!?]$)")  # But not a spreadsheet's #N/A or #REF!.
_DECIMAL = re.compile(r"\d[.,]\d")
_MANY = 3  # A line with so many numbers is meant as an orbit, whatever else is wrong with it.


class NoHeaderError(CatalogueError):
    """The text is no CSV export at all, so it may be another kind."""


def from_csv(text: str) -> Catalogue:
    lines = text.split("\n")
    start, separator = _find_header(lines)
    records = _records(lines, start, separator)
    line, headings = next(records)
    columns = Columns.under(headings, f"line {line}")
    orbits = list(_orbits(records, headings))
    _check_alignment(orbits, columns)
    rows: list[Row] = []
    first: tuple[int, float | None] | None = None
    rounded = True
    for line, cells in orbits:

        def place(column: int, line: int = line) -> str:
            return f"line {line}, column {describe(columns.headings[column])}"

        rows.append(columns.row(cells, place))
        mu = columns.mass_ratio(cells, place)
        first = first or (line, mu)
        if mu != first[1]:
            raise CatalogueError(
                f"line {line}: the mass ratio is {mu!r}, but {first[1]!r} on line {first[0]}; keep one system in a file"
            )
        rounded = rounded and all(_THREE_DIGITS.fullmatch(trimmed(cells[at])) for at in columns.places.values())
    if first is None:
        raise CatalogueError(f"line {line}: no orbits follow the header")
    if rounded:
        raise CatalogueError(
            f"line {first[0]}: a spreadsheet has cut every number to three digits, which is no longer the same orbit; "
            "export it again, and show all the digits before you save it"
        )
    return Catalogue(None if first[1] is None else system_with(first[1], f"line {first[0]}"), tuple(rows))


def _find_header(lines: Sequence[str]) -> tuple[int, str]:
    """The index of the header's line, and its separator. A title may name the columns too, so the last is taken."""
    declared = _DECLARED_SEPARATOR.match(lines[0])
    separators = _SEPARATORS + (declared[1].strip('" ') if declared else "")
    filled = (index for index, line in enumerate(lines) if line.strip(f'{separators} "'))
    found, most = None, _MANY + 1
    for index in itertools.islice(filled, _MOST_TITLE_LINES):
        nearby = [f"{line[:_MOST_HEADER_CHARACTERS]}\n" for line in lines[index : index + _MOST_HEADER_LINES]]
        readings = {separator: _first_record(nearby, separator) for separator in separators}
        if found is not None and count_numbers(readings[found[1]]) >= _MANY:
            break
        separator = max(readings, key=lambda each: count_names(readings[each]))
        if (names := count_names(readings[separator])) >= most:
            found, most = (index, separator), names
    if found is None:
        raise NoHeaderError(
            "has no header line that names x0, y0, z0, vx0, vy0, vz0 and Period, parted by commas, semicolons or "
            "tabs; give a CSV or JSON export of JPL's Three-Body Periodic Orbit catalogue"
        )
    return found


def _first_record(lines: Sequence[str], separator: str) -> list[str]:
    try:
        return next(csv.reader(lines, delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return []


def _records(lines: Sequence[str], start: int, separator: str) -> Records:
    """Each row that has anything in it."""
    reader = csv.reader((f"{line}\n" for line in lines[start:]), delimiter=separator, skipinitialspace=True)
    line = start + 1
    try:
        for cells in reader:
            end = start + reader.line_num
            # A cell may run over several lines, but not over one that is a row in its own right.
            if any(part.count(separator) >= 6 for cell in cells if "\n" in cell for part in cell.split("\n")):
                raise CatalogueError(f"line {line}: a quotation mark is not closed")
            if any(map(trimmed, cells)):
                yield line, cells
            line = end + 1
    except csv.Error as error:
        raise CatalogueError(f"line {line}: {error}; a quotation mark may not be closed") from None


def _orbits(records: Records, headings: Sequence[str]) -> Records:
    """The rows that are orbits: not comments, not the header again where exports were joined, not notes at the end."""
    header, note = [name for name in map(words, headings) if name], None
    for line, cells in records:
        filled = [cell for cell in map(trimmed, cells) if cell]
        if count_numbers(filled[:1]) or count_numbers(filled) >= _MANY:
            if note:
                raise note
            yield line, cells
        elif not _COMMENT.match(filled[0]) and list(map(words, filled)) != header:
            note = note or CatalogueError(f"line {line}: {shorten(filled[0])!r} is not an orbit; mend or remove it")
            if len(_DECIMAL.findall(" ".join(filled))) > _MANY:  # An orbit after all, whose cells have run together.
                raise note


def _check_alignment(orbits: Sequence[Record], columns: Columns) -> None:
    """A row may differ from the header by separators at its end, but only if no cell can have slipped sideways."""
    size, last = len(columns.headings), _last_filled(columns.headings)
    never_empty = last in columns.places.values() or len({len(cells) for _, cells in orbits}) == 1
    for line, cells in orbits:
        if len(cells) != size and not (never_empty and _last_filled(cells) == last):
            remedy = "; decimal commas need semicolons between the cells" if len(cells) > size + _MANY else ""
            raise CatalogueError(f"line {line}: has {len(cells)} cells where the header has {size}{remedy}")


def _last_filled(cells: Sequence[str]) -> int:
    return next(index for index in reversed(range(len(cells))) if trimmed(cells[index]))
