"""Numbers with units, as people write them: "21 days", "108°", "1.36 mm/s^2".

The grammar is one number and a product of a few listed units. Nothing is evaluated, and whatever could be read in two
ways is refused. Factors are fractions, so that "36 h" is 1.5 days to the bit.
"""

import functools
import math
import re
from collections import Counter
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from torusphase_worker.errors import describe

SMALLEST, LARGEST = 1e-50, 1e50
"""Between these, no product of a few quantities can overflow or vanish."""

_LONGEST_TEXT = 80


class _Unit(NamedTuple):
    size: Fraction | None
    """In metres, seconds, kilograms and radians. None for LU and TU, whose size is the system's."""
    powers: dict[str, int]


def _units(powers: dict[str, int], sizes: dict[str, Fraction | int | str]) -> dict[str, _Unit]:
    return {name: _Unit(Fraction(size), powers) for names, size in sizes.items() for name in names.split()}


_DAY, _TURN = 86_400, Fraction(math.tau)
_UNITS = {
    "LU": _Unit(None, {"length": 1}),
    "TU": _Unit(None, {"time": 1}),
    **_units(
        {"length": 1},
        {
            "m metre meter": 1,
            "km kilometre kilometer": 1000,
            "cm centimetre centimeter": "1e-2",
            "mm millimetre millimeter": "1e-3",
            "µm um micrometre micrometer": "1e-6",
            "au": 149_597_870_700,
        },
    ),
    **_units(
        {"time": 1},
        {
            "s sec second": 1,
            "min minute": 60,
            "h hr hour": 3600,
            "d day": _DAY,
            "week": 7 * _DAY,
            "yr year": Fraction("365.25") * _DAY,
        },
    ),
    **_units({"angle": 1}, {"rad radian": 1, "° º deg degree": _TURN / 360, "rev revolution turn cycle": _TURN}),
    **_units({"angle": 1, "time": -1}, {"Hz": _TURN}),
    **_units({"mass": 1}, {"kg kilogram": 1, "g gram": "1e-3", "t tonne": 1000, "lb lbm": "0.45359237"}),
    **_units(
        {"mass": 1, "length": 1, "time": -2},
        {
            "N newton": 1,
            "kN kilonewton": 1000,
            "mN millinewton": "1e-3",
            "µN uN micronewton": "1e-6",
            "lbf": "4.4482216152605",
        },
    ),
}
_CASED = {"mm": "mm", "mn": "mN"}
"""In another letter case, the first letter of these could be mega as well as milli."""
_ANY_CASE = {name.lower(): unit for name, unit in _UNITS.items()}
_ANY_CASE |= {f"{name}s": unit for name, unit in _ANY_CASE.items() if len(name) > 2 or name in ("hr", "yr", "lb", "kg")}

_NUMBER = re.compile(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]{1,3})?(?![0-9.])")
_FACTOR = re.compile(
    r"(?P<joint> ?/ ?| per | ?[*·⋅] ?| |^)(?P<name>[A-Za-zµ]+|[°º])(?P<power> ?(?:\^|\*\*) ?-?[12]|⁻?²|⁻¹|-?2|-1)?"
)
_LOOKALIKES = str.maketrans({"\N{MINUS SIGN}": "-", "\N{GREEK SMALL LETTER MU}": "µ"})


@dataclass(frozen=True)
class Kind:
    """What a key measures, and the unit in which its physical values are kept."""

    noun: str
    unit: str
    example: str
    may_be_bare: bool = True


TIME = Kind("a time", "days", "21 days")
ANGLE = Kind("an angle", "deg", "108 deg")
LENGTH = Kind("a length", "km", "500 km")
SPEED = Kind("a speed", "km/s", "0.2 km/s")
ACCELERATION = Kind("an acceleration", "m/s^2", "1.36 mm/s^2")
RATE = Kind("an angle over a time", "deg/day", "24 deg/day")
ENERGY = Kind("a speed squared", "km^2/s^2", "3.2 km^2/s^2")
FORCE = Kind("a force", "N", "0.3 N", may_be_bare=False)
MASS = Kind("a mass", "kg", "180 kg", may_be_bare=False)
SECONDS = Kind("a time", "s", "1700 s", may_be_bare=False)
_KINDS = (TIME, ANGLE, LENGTH, SPEED, ACCELERATION, RATE, ENERGY, FORCE, MASS)


@dataclass(frozen=True)
class Quantity:
    """A physical value, in the unit of its kind."""

    value: float
    kind: Kind

    def __str__(self) -> str:
        """Text that reads back as the same quantity."""
        return format(self)

    def __format__(self, form: str) -> str:
        return f"{self.value:{form}} {self.kind.unit}"


def read_number(text: str) -> float | None:
    """The number that a text holds, or None if it holds anything else."""
    text = _tidy(text)
    return float(text) if _NUMBER.fullmatch(text) else None


def read_quantity(text: str, kind: Kind) -> float | Quantity:
    """A float if the text is a bare number, or is in LU, TU and radians. Raises ValueError with the remedy."""
    tidy = _tidy(text)
    number, advice = _NUMBER.match(tidy), f'write {kind.noun} as in "{kind.example}"'
    if re.search(r"[0-9][,'_ ][0-9]", tidy):
        raise ValueError(f"{describe(text)} could be read in two ways; use a decimal point, and group no digits")
    if number is None:
        raise ValueError(f'must be a number, or one with a unit such as "{kind.example}", not {describe(text)}')

    wanted = _product(kind.unit)
    try:
        written = tidy[number.end() :].strip()
        unit = _product(written) if written else _Unit(None, wanted.powers)
    except ValueError as error:
        raise ValueError(f"{describe(text)} {error}; {advice}") from None
    if unit.powers != wanted.powers:
        nouns = (each.noun for each in _KINDS if _product(each.unit).powers == unit.powers)
        raise ValueError(f"{describe(text)} is {next(nouns, 'of another dimension')}; {advice}")

    if unit.size is None:
        if not kind.may_be_bare:
            raise ValueError(f"needs a physical unit; {advice}")
        return float(number[0])
    assert wanted.size is not None
    value = Fraction(number[0]) * unit.size / wanted.size
    if value and not SMALLEST <= abs(value) <= LARGEST:
        raise ValueError(f"{describe(text)} is out of range; give {SMALLEST:g} to {LARGEST:g} {kind.unit}")
    return Quantity(float(value), kind)


def _tidy(text: str) -> str:
    """With single, plain spaces. A text that is too long for a quantity is none."""
    tidy = " ".join(text.split())
    return tidy.translate(_LOOKALIKES) if len(tidy) <= _LONGEST_TEXT else ""


@functools.lru_cache(maxsize=64)
def _product(text: str) -> _Unit:
    size, powers, factors, place = Fraction(1), Counter[str](), [], 0
    while place < len(text):
        if not (found := _FACTOR.match(text, place)):
            raise ValueError("is not one number and its unit")
        unit, exponent, place = _named(found["name"]), found["power"] or "1", found.end()
        power = (2 if exponent[-1] in "2²" else 1) * (-1 if "-" in exponent or "⁻" in exponent else 1)
        power *= -1 if found["joint"].strip() in ("/", "per") else 1
        size *= (unit.size or Fraction(1)) ** power
        powers.update({base: own * power for base, own in unit.powers.items()})
        factors.append(unit)

    non_dimensional = all(unit.size is None or unit == _UNITS["rad"] for unit in factors)
    if not non_dimensional and any(unit.size is None for unit in factors):
        raise ValueError("mixes LU or TU with a physical unit")
    return _Unit(None if non_dimensional else size, {base: power for base, power in powers.items() if power})


def _named(name: str) -> _Unit:
    if (cased := _CASED.get(name.lower(), name)) != name:
        raise ValueError(f"has the unit {name}, which could be milli or mega (milli is {cased})")
    if name.lower() not in _ANY_CASE:
        raise ValueError(f"has the unknown unit {name}")
    return _ANY_CASE[name.lower()]
