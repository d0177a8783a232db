"""Which column holds what, and the numbers in its cells."""

import math
import re
import unicodedata
from collections.abc import Callable, Sequence
from typing import Self

from torusphase_worker.catalogue.contents import CatalogueError, Row
from torusphase_worker.errors import describe

_STATE = ("x", "y", "z", "vx", "vy", "vz")
_MASS_RATIO = "mass ratio"

# A heading is matched by its words, so that `x0 (LU) `, MATLAB's `x0_LU_` and R's `x0..LU..` are one.
_HEADING = re.compile(r"(?P<name>(?:v ?)?[xyz]|period|mass ?ratio|mu|μ)(?: ?0)?(?: (?P<unit>.*))?")
_QUANTITIES = {"massratio": _MASS_RATIO, "mu": _MASS_RATIO, "μ": _MASS_RATIO}
_NO_UNIT = ("", "nd", "nondim", "non dimensional", "nondimensional", "dimensionless")
_UNITS = {
    **dict.fromkeys(_STATE[:3], ("lu", "du")),
    **dict.fromkeys(_STATE[3:], ("lu tu", "du tu", "lu per tu")),
    "period": ("tu",),
    _MASS_RATIO: ("mu", "μ"),
}

# No number that is read reaches 1,000, so a comma in one can only be its decimal mark.
_NUMBER = re.compile(r"[-+]?(\d++([.,]\d*+)?|[.,]\d++)([ed][-+]?\d++)?", re.ASCII | re.IGNORECASE)
_LARGEST = 1000.0


def trimmed(cell: str) -> str:
    """Without the spaces around it, the invisible ones included."""
    return cell.strip().strip("\u200b\ufeff").strip()


def words(heading: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", heading).casefold()))


def _value(cell: object) -> float:
    """NaN for what is not a number. The catalogue gives its numbers as text more often than not."""
    text = trimmed(cell).replace("\N{MINUS SIGN}", "-") if isinstance(cell, str) else ""
    return float(text.lower().replace(",", ".").replace("d", "e")) if _NUMBER.fullmatch(text) else math.nan


def count_numbers(cells: Sequence[str]) -> int:
    return sum(not math.isnan(_value(cell)) for cell in cells)


def number(cell: object, place: Callable[[], str]) -> float:
    if math.isfinite(value := _value(cell)):
        return value
    shown = describe(trimmed(cell) or None) if isinstance(cell, str) else describe(cell)
    raise CatalogueError(f"{place()}: must be a finite number, not {shown}")


def _meaning(heading: str) -> tuple[str, str] | None:
    """The quantity that a heading names, and the words after it."""
    if not (found := _HEADING.fullmatch(words(heading))):
        return None
    name = found["name"].replace(" ", "")
    return _QUANTITIES.get(name, name), found["unit"] or ""


def count_names(cells: Sequence[str]) -> int:
    """How many of the state's components and the period a line names."""
    return len({meaning[0] for meaning in map(_meaning, cells) if meaning} & {*_STATE, "period"})


class Columns:
    """The places of the state, the period and the mass ratio among a file's columns. Any others are left alone."""

    def __init__(self, headings: Sequence[str], places: dict[str, int]) -> None:
        self.headings = [trimmed(heading) for heading in headings]
        self.places = places

    @classmethod
    def under(cls, headings: Sequence[str], place: str) -> Self:
        places: dict[str, int] = {}
        in_other_units: dict[str, str] = {}
        for index, heading in enumerate(headings):
            if (meaning := _meaning(heading)) is None:
                continue
            quantity, unit = meaning
            if unit not in _NO_UNIT + _UNITS[quantity]:
                in_other_units.setdefault(quantity, trimmed(heading))
            elif places.setdefault(quantity, index) != index:
                first = places[quantity] + 1
                raise CatalogueError(f"{place}: columns {first} and {index + 1} are both {quantity}; keep one")
        for quantity, units in _UNITS.items():
            if quantity in places:
                continue
            if quantity in in_other_units:
                unit = "with no unit" if quantity == _MASS_RATIO else f"in {units[0].upper().replace(' ', '/')}"
                raise CatalogueError(
                    f"{place}: the column {describe(in_other_units[quantity])} is not in the catalogue's own units; "
                    f"give {quantity} {unit}, as JPL exports it"
                )
            if quantity != _MASS_RATIO:
                raise CatalogueError(f"{place}: no column is {quantity}; an orbit needs {', '.join(_STATE)} and period")
        return cls(headings, places)

    def row(self, cells: Sequence[object], place: Callable[[int], str]) -> Row:
        """`place` names the cell of a column, for a message."""
        *state, period = (self._number(quantity, cells, place) for quantity in (*_STATE, "period"))
        if period <= 0:
            raise CatalogueError(f"{place(self.places['period'])}: a period must be above 0, not {period:g}")
        return Row(tuple(state), period)

    def mass_ratio(self, cells: Sequence[object], place: Callable[[int], str]) -> float | None:
        return self._number(_MASS_RATIO, cells, place) if _MASS_RATIO in self.places else None

    def _number(self, quantity: str, cells: Sequence[object], place: Callable[[int], str]) -> float:
        index = self.places[quantity]
        value = number(cells[index], lambda: place(index))
        if abs(value) >= _LARGEST:
            raise CatalogueError(
                f"{place(index)}: {value:g} is too large to be non-dimensional; "
                "it is in other units, or a spreadsheet has dropped its decimal point"
            )
        return value
