"""Sweeps: a number, a list of numbers, or a range whose values are computed when they are asked for."""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Annotated, Literal, Self, overload

from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag, model_validator

from torusphase_worker.errors import describe
from torusphase_worker.spec.fields import Flag, Number, Section, Whole, check_distinct, check_list

# How far from `stop`, in steps, the last step may land. It admits a step like pi / 6 written to seven digits.
_LANDING_TOLERANCE = Fraction(1, 10_000)
# Neighbours closer than this, relative to their size, could round to one label.
_FINEST_SPACING = 1e-12


class Range(Section):
    """Evenly spaced values, both ends included."""

    start: Number
    stop: Number
    num: Whole | None = Field(default=None, description="How many values. Give this or `step`.")
    step: Number | None = Field(
        default=None, description="The spacing, negative to count down. It must land on `stop`."
    )
    log: Flag = Field(default=False, description="With `num`: equal ratios instead of equal differences.")

    @property
    def size(self) -> int:
        return round(self._steps()) + 1

    def _steps(self) -> Fraction:
        if self.num is not None:
            return Fraction(self.num - 1)
        assert self.step is not None
        return (_as_written(self.stop) - _as_written(self.start)) / _as_written(self.step)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.num is None) == (self.step is None):
            raise ValueError("a range needs exactly one of num and step, as in {start = 3, stop = 7, num = 5}")
        if self.log and (self.step is not None or min(self.start, self.stop) <= 0):
            raise ValueError("a range with log = true needs num, and a start and stop above 0")
        if self.step == 0:
            raise ValueError("a step of 0 never reaches stop; give a larger step, or num")
        steps = self._steps()
        if steps < 0:
            remedy = "num must be at least 1" if self.step is None else "swap start and stop, or change step's sign"
            raise ValueError(f"the range is empty; {remedy}")
        if abs(steps - round(steps)) > _LANDING_TOLERANCE:
            raise ValueError(
                f"steps of {self.step!r} from {self.start!r} do not land on {self.stop!r}, and both ends are "
                f"included; change step or stop, or give num = {math.ceil(steps) + 1} instead of step"
            )
        if self.size == 1 and self.start != self.stop:
            raise ValueError("one value cannot include both ends; give num = 2 or more, or a plain number")
        if self.size > 1 and self._relative_span() / _FINEST_SPACING < self.size - 1:
            raise ValueError("the range repeats values; move start and stop apart, or ask for fewer values")
        return self

    def _relative_span(self) -> float:
        if self.start == self.stop:
            return 0.0
        if self.log:
            return min(1.0, abs(math.log(self.stop) - math.log(self.start)))
        scale = max(abs(self.start), abs(self.stop))
        return abs(self.stop / scale - self.start / scale)


def _as_written(number: float) -> Fraction:
    """The decimal that the user typed: one tenth for 0.1, and not the binary number nearest to it."""
    return Fraction(repr(number))


class _RangeValues(Sequence[float]):
    """A range's values without drift: the fourth of 0, 0.1, ... is the 0.3 that a user will select by."""

    def __init__(self, span: Range) -> None:
        self._span = span
        self._last = span.size - 1
        start, stop = _as_written(span.start), _as_written(span.stop)
        self._scale = math.lcm(start.denominator, stop.denominator)
        self._start, self._stop = int(start * self._scale), int(stop * self._scale)

    def __len__(self) -> int:
        return self._last + 1

    @overload
    def __getitem__(self, index: int) -> float: ...
    @overload
    def __getitem__(self, index: slice) -> list[float]: ...
    def __getitem__(self, index: int | slice) -> float | list[float]:
        chosen = range(len(self))[index]
        return self._value(chosen) if isinstance(chosen, int) else [self._value(each) for each in chosen]

    def _value(self, index: int) -> float:
        if index in (0, self._last):
            return self._span.stop if index else self._span.start
        if self._span.log:
            low, high = math.log10(self._span.start), math.log10(self._span.stop)
            # Dropping the last digits, which are the logarithm's rounding, makes 1, 2, 4, 8 exact.
            return float(f"{10 ** (low + (high - low) * index / self._last):.14g}")
        return (self._start * (self._last - index) + self._stop * index) / (self._scale * self._last)


NUMBER, LIST, RANGE, SWEEP, WORD = FORMS = ("<number>", "<list>", "<range>", "<sweep>", "<word>")


def _form(value: object) -> str:
    if isinstance(value, dict | Range):
        return RANGE
    return LIST if isinstance(value, list | tuple) else NUMBER


_List = Annotated[
    tuple[Number, ...], BeforeValidator(lambda items: check_list(items, "[1, 2]")), AfterValidator(check_distinct)
]
Sweep = Annotated[
    Annotated[Number, Tag(NUMBER)] | Annotated[_List, Tag(LIST)] | Annotated[Range, Tag(RANGE)], Discriminator(_form)
]


def _free(text: str) -> str:
    if text.strip().lower() != "free":
        raise ValueError(f'must be a number, such as 2.5 without quotes, or "free", not {describe(text)}')
    return "free"


SweepOrFree = Annotated[
    Annotated[Sweep, Tag(SWEEP)] | Annotated[Literal["free"], BeforeValidator(_free), Tag(WORD)],
    Discriminator(lambda value: WORD if isinstance(value, str) else SWEEP),
]


def values(sweep: Sweep) -> Sequence[float]:
    if isinstance(sweep, Range):
        return _RangeValues(sweep)
    return sweep if isinstance(sweep, tuple) else (sweep,)


def extremes(sweep: Sweep) -> tuple[float, float]:
    candidates = (sweep.start, sweep.stop) if isinstance(sweep, Range) else values(sweep)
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
