"""The kinds of value in a spec, each with its own account of what would have been right.

Pydantic's own coercions are too kind for a scientific input: they read true as 1, and "1_0" as 10.
"""

import math
import sys
from dataclasses import dataclass
from typing import Annotated, ClassVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, PlainSerializer, PlainValidator, WithJsonSchema

from torusphase_worker.errors import describe
from torusphase_worker.spec import units
from torusphase_worker.spec.units import Kind, Quantity, read_number, read_quantity


class Section(BaseModel):
    """A table of the spec."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    one_of: ClassVar[tuple[str, ...]] = ()
    """Keys of which exactly one must be given."""

    any_of: ClassVar[tuple[str, ...]] = ()
    """Keys of which at least one must be given."""


@dataclass(frozen=True)
class _Measured:
    value: object
    kind: Kind


def measured(value: object, kind: Kind) -> object:
    """A value on its way to being read as an `Amount`, with what its key measures unless a bare number will do."""
    return value if kind.may_be_bare and type(value) in (int, float) else _Measured(value, kind)


def _number(value: object, *, example: float = 2.5) -> float:
    number = read_number(value) if isinstance(value, str) else value
    if isinstance(number, bool) or not isinstance(number, int | float):
        raise ValueError(f"must be a number with no unit, such as {example}, not {describe(value)}")
    if abs(number) > sys.float_info.max or math.isnan(number):
        raise ValueError(f"must be a finite number, not {describe(value)}")
    return float(number)


def _amount(given: object) -> float | Quantity:
    if not isinstance(given, _Measured):
        return _number(given)
    value, kind = given.value, given.kind
    if isinstance(value, str):
        amount = read_quantity(value, kind)
        return amount if isinstance(amount, Quantity) else _number(amount)
    if not kind.may_be_bare:
        raise ValueError(f'needs a physical unit, as in "{kind.example}", and {describe(value)} has none')
    raise ValueError(f'must be a number, or one with a unit such as "{kind.example}", not {describe(value)}')


def _seconds(value: object) -> float:
    if isinstance(value, str) and read_number(value) is None:
        time = read_quantity(value, units.SECONDS)
        assert isinstance(time, Quantity)
        return time.value
    return _number(value)


def _whole(value: object) -> int:
    number = _number(value, example=6)
    if not number.is_integer() or abs(number) >= 2**53:
        raise ValueError(f"must be a whole number of at most 15 digits, not {describe(value)}")
    return int(number)


def _flag(value: object) -> bool:
    if isinstance(value, str) and value.strip().lower() in ("true", "false"):
        return value.strip().lower() == "true"
    if not isinstance(value, bool):
        raise ValueError(f"must be true or false, not {describe(value)}")
    return value


def _text(value: object) -> str:
    if not isinstance(value, str):
        raise ValueError(f"must be text, in quotes, not {describe(value)}")
    if any("\ud800" <= character <= "\udfff" for character in value):
        raise ValueError("holds half of a surrogate pair; write the character itself")
    return value


def of_length(length: int, content: str) -> BeforeValidator:
    def check(value: object) -> object:
        if not isinstance(value, list | tuple) or len(value) != length:
            raise ValueError(f"must be a list of {content}, not {describe(value)}")
        return value

    return BeforeValidator(check)


def _components(state: list[object]) -> list[object]:
    return [measured(each, units.LENGTH if place < 3 else units.SPEED) for place, each in enumerate(state)]


Amount = Annotated[
    float | Quantity,
    PlainValidator(_amount),
    PlainSerializer(lambda amount: str(amount) if isinstance(amount, Quantity) else amount),
    WithJsonSchema({"type": ["number", "string"]}),
]
"""A bare number or, where its key measures something, one with a unit."""
Seconds = Annotated[float, BeforeValidator(_seconds), WithJsonSchema({"type": ["number", "string"]})]
Number = Annotated[float, BeforeValidator(_number)]
Whole = Annotated[int, BeforeValidator(_whole)]
Flag = Annotated[bool, BeforeValidator(_flag)]
Text = Annotated[str, BeforeValidator(_text)]
State = Annotated[
    tuple[Amount, Amount, Amount, Amount, Amount, Amount],
    BeforeValidator(_components),
    of_length(6, "six numbers, [x, y, z, vx, vy, vz]"),
]


def word(*choices: str) -> BeforeValidator:
    """Take one of these words, in any letter case."""
    spellings = {choice.lower(): choice for choice in choices}

    def choose(value: object) -> str:
        if isinstance(value, str) and value.strip().lower() in spellings:
            return spellings[value.strip().lower()]
        raise ValueError(f"must be {' or '.join(choices)}, not {describe(value)}")

    return BeforeValidator(choose)


def check_list(items: object, example: str) -> object:
    """Refuse what is not a list with something in it."""
    if not isinstance(items, list | tuple):
        raise ValueError(f"must be a list, such as {example}, not {describe(items)}")
    if not items:
        raise ValueError(f"is an empty list; give at least one value, such as {example}")
    return items


def check_distinct(items: tuple[object, ...]) -> tuple[object, ...]:
    """Refuse repeats, because each value becomes a label that has to select one result."""
    seen = set()
    for item in items:
        if item in seen:
            raise ValueError(f"lists {describe(item)} twice; give each value once")
        seen.add(item)
    return items
