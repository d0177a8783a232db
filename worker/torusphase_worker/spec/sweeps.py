"""Sweeps: a number, a list of numbers, or a range whose values are computed when they are asked for."""

import itertools
import math
import re
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Annotated, Literal, Self, TypeVar, overload

from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag, model_validator

from torusphase_worker.errors import describe
from torusphase_worker.spec import units
from torusphase_worker.spec.fields import Amount, Flag, Section, Whole, check_distinct, check_list, measured
from torusphase_worker.spec.units import Kind, Quantity

Item = TypeVar("Item")
Image = TypeVar("Image")

# How far from `stop`, in steps, the last step may land. It admits a step like pi / 6 written to seven digits.
_LANDING_TOLERANCE = Fraction(1, 10_000)
# Neighbours closer than this, relative to their size, could round to one label.
_FINEST_SPACING = 1e-12
_DIGITS_AND_UNIT = re.compile(r"\s*+[-+]?[0-9]++\s*+[^0-9.\s]")


class Range(Section):
    """Evenly spaced values, both ends included."""

    start: Amount
    stop: Amount
    num: Whole | None = Field(default=None, description="How many values. Give this or `step`.")
    step: Amount | None = Field(
        default=None, description="The spacing, negative to count down. It must land on `stop`."
    )
    log: Flag = Field(default=False, description="With `num`: equal ratios instead of equal differences.")

    @property
    def size(self) -> int:
        return round(self._steps()) + 1

    @property
    def ends(self) -> tuple[float, float]:
        """Without their unit."""
        return _magnitude(self.start), _magnitude(self.stop)

    def _steps(self) -> Fraction:
        if self.num is not None:
            return Fraction(self.num - 1)
        assert self.step is not None
        return (_as_written(self.stop) - _as_written(self.start)) / _as_written(self.step)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.num is None) == (self.step is None):
            raise ValueError("a range needs exactly one of num and step, as in {start = 3, stop = 7, num = 5}")
        if len({type(each) for each in written(self) if _magnitude(each)}) > 1:
            raise ValueError("the range mixes bare numbers with physical ones; give every value a unit, or none")
        start, stop = self.ends
        if self.log and (self.step is not None or min(start, stop) <= 0):
            raise ValueError("a range with log = true needs num, and a start and stop above 0")
        if self.step is not None and _magnitude(self.step) == 0:
            raise ValueError("a step of 0 never reaches stop; give a larger step, or num")
        steps = self._steps()
        if steps < 0:
            remedy = "num must be at least 1" if self.step is None else "swap start and stop, or change step's sign"
            raise ValueError(f"the range is empty; {remedy}")
        if abs(steps - round(steps)) > _LANDING_TOLERANCE:
            raise ValueError(
                f"steps of {self.step} from {self.start} do not land on {self.stop}, and both ends are "
                f"included; change step or stop, or give num = {math.ceil(steps) + 1} instead of step"
            )
        if self.size == 1 and start != stop:
            raise ValueError("one value cannot include both ends; give num = 2 or more, or a plain number")
        if self.size > 1 and self._relative_span() / _FINEST_SPACING < self.size - 1:
            raise ValueError("the range repeats values; move start and stop apart, or ask for fewer values")
        return self

    def _relative_span(self) -> float:
        start, stop = self.ends
        if start == stop:
            return 0.0
        if self.log:
            return min(1.0, abs(math.log(stop) - math.log(start)))
        scale = max(abs(start), abs(stop))
        return abs(stop / scale - start / scale)


def _magnitude(amount: Amount) -> float:
    return amount.value if isinstance(amount, Quantity) else amount


def _as_written(number: Amount) -> Fraction:
    """The decimal that the user typed: one tenth for 0.1, and not the binary number nearest to it."""
    return Fraction(repr(_magnitude(number)))


class Mapped(Sequence[Image]):
    """A function of each item of a sequence, computed when it is asked for."""

    def __init__(self, function: Callable[[Item], Image], items: Sequence[Item]) -> None:
        self._at: Callable[[int], Image] = lambda index: function(items[index])
        self._places = range(len(items))

    def __len__(self) -> int:
        return len(self._places)

    @overload
    def __getitem__(self, index: int) -> Image: ...
    @overload
    def __getitem__(self, index: slice) -> list[Image]: ...
    def __getitem__(self, index: int | slice) -> Image | list[Image]:
        return self._at(index) if isinstance(index, int) else [self._at(each) for each in self._places[index]]


def _range_values(span: Range) -> Sequence[float]:
    """Without drift: the fourth of 0, 0.1, ... is the 0.3 that a user will select by."""
    last, ends = span.size - 1, span.ends
    scale = math.lcm(*(_as_written(end).denominator for end in ends))
    start, stop = (int(_as_written(end) * scale) for end in ends)

    def value(index: int) -> float:
        if index in (0, last):
            return ends[bool(index)]
        if span.log:
            low, high = map(math.log10, ends)
            # Dropping the last digits, which are the logarithm's rounding, makes 1, 2, 4, 8 exact.
            return float(f"{10 ** (low + (high - low) * index / last):.14g}")
        return (start * (last - index) + stop * index) / (scale * last)

    return Mapped(value, range(last + 1))


NUMBER, LIST, RANGE, SWEEP, WORD = FORMS = ("<number>", "<list>", "<range>", "<sweep>", "<word>")


def _form(value: object) -> str:
    if isinstance(value, dict | Range):
        return RANGE
    return LIST if isinstance(value, list | tuple) else NUMBER


_List = Annotated[
    tuple[Amount, ...], BeforeValidator(lambda items: check_list(items, "[1, 2]")), AfterValidator(check_distinct)
]
Sweep = Annotated[
    Annotated[Amount, Tag(NUMBER)] | Annotated[_List, Tag(LIST)] | Annotated[Range, Tag(RANGE)], Discriminator(_form)
]


def measuring(kind: Kind) -> BeforeValidator:
    """Let each value of a sweep carry a unit of this kind."""

    def mark(sweep: object) -> object:
        if isinstance(sweep, dict):
            ends = (key for key in ("start", "stop", "step") if sweep.get(key) is not None)
            return sweep | {key: measured(sweep[key], kind) for key in ends}
        if isinstance(sweep, list | tuple):
            _check_commas(sweep)
            return [measured(each, kind) for each in sweep]
        return measured(sweep, kind)

    return BeforeValidator(mark)


def _check_commas(items: Sequence[object]) -> None:
    """YAML makes a list of this form from [13,125 days], and from [5, 15 deg], where the unit was meant for both."""
    for bare, text in itertools.pairwise(items):
        if type(bare) is int and bare and isinstance(text, str) and _DIGITS_AND_UNIT.match(text):
            raise ValueError(
                f"{describe(bare)} before {describe(text)} could be read in two ways; give every value its unit, "
                "use a decimal point and no comma, and write a bare whole number here with .0"
            )


def _free(text: str) -> str:
    if text.strip().lower() != "free":
        raise ValueError(f'must be a number, an angle such as "{units.ANGLE.example}", or "free", not {describe(text)}')
    return "free"


Angle = Annotated[Sweep, measuring(units.ANGLE)]
AngleOrFree = Annotated[
    Annotated[Angle, Tag(SWEEP)] | Annotated[Literal["free"], BeforeValidator(_free), Tag(WORD)],
    Discriminator(lambda value: WORD if isinstance(value, str) and value.strip().isalpha() else SWEEP),
]


def written(sweep: Sweep) -> tuple[Amount, ...]:
    """The values that stand in the spec: of a range, its ends and its step."""
    if isinstance(sweep, Range):
        return (sweep.start, sweep.stop) if sweep.step is None else (sweep.start, sweep.stop, sweep.step)
    return sweep if isinstance(sweep, tuple) else (sweep,)


def kind_of(sweep: Sweep) -> Kind | None:
    """None if every value is bare."""
    given = written(sweep)
    if isinstance(sweep, Range) and any(isinstance(each, float) and each for each in given):
        return None  # Zero alone may stand in a range of the other sort.
    return next((each.kind for each in given if isinstance(each, Quantity)), None)


def amounts(sweep: Sweep) -> Sequence[Amount]:
    if not isinstance(sweep, Range):
        return written(sweep)
    if (kind := kind_of(sweep)) is None:
        return _range_values(sweep)
    return Mapped(lambda value: Quantity(value, kind), _range_values(sweep))


def outermost(sweep: Sweep) -> Sequence[Amount]:
    """Values among which are the least and the greatest."""
    return (amounts(sweep)[0], amounts(sweep)[-1]) if isinstance(sweep, Range) else written(sweep)


def values(sweep: Sweep) -> Sequence[float]:
    """Without their units."""
    return _range_values(sweep) if isinstance(sweep, Range) else tuple(map(_magnitude, written(sweep)))


def extremes(sweep: Sweep) -> tuple[float, float]:
    """Without their units."""
    candidates = sweep.ends if isinstance(sweep, Range) else values(sweep)
    return min(candidates), max(candidates)


def within(allowed: Callable[[float], bool], interval: str) -> AfterValidator:
    """Hold every value of a sweep to an interval, which `interval` puts in words."""

    def check(sweep: Sweep) -> Sweep:
        for value in extremes(sweep):
            if not allowed(value):
                raise ValueError(f"must be {interval}, not {value:.12g}")
        return sweep

    return AfterValidator(check)


def check_whole(sweep: Sweep) -> Sweep:
    # The first two values of an evenly spaced range settle all the others.
    deciding = values(sweep)[: 2 if isinstance(sweep, Range) else None]
    if not all(value.is_integer() for value in deciding) or (isinstance(sweep, Range) and sweep.log):
        raise ValueError("must be whole numbers, such as 1 or [1, 2]")
    return sweep
