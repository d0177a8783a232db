"""The errors a caller can meet, and the checks of plain arguments that raise them."""

from __future__ import annotations

import difflib
import math
import numbers
from collections.abc import Iterable, Mapping


class TorusphaseError(Exception):
    """An error that names the argument at fault (`key`), and the cause with what would work (`reason`)."""

    def __init__(self, key: str, reason: str) -> None:
        super().__init__(key, reason)
        self.key = key
        self.reason = reason

    def __str__(self) -> str:
        return f"{self.key}: {self.reason}"


class InputError(TorusphaseError, ValueError):
    """An argument is of the wrong kind, or out of range."""


class NoTorusError(TorusphaseError):
    """The arguments are well formed, but no such orbit or torus was found."""


def finite(key: str, value: object) -> float:
    """Return `value` as a finite float."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise InputError(key, f"must be a finite number, not {value!r}")
    return float(value)


def positive(key: str, value: object) -> float:
    """Return `value` as a finite float above zero."""
    number = finite(key, value)
    if number <= 0:
        raise InputError(key, f"must be greater than 0, not {number:g}")
    return number


def counting_number(key: str, value: object, least: int = 1) -> int:
    """Return `value` as an integer no smaller than `least`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise InputError(key, f"must be a whole number from {least} up, not {value!r}")
    return int(value)


def finite_tuple(key: str, values: object, size: int) -> tuple[float, ...]:
    """Return `values` as exactly `size` finite floats."""
    is_list = isinstance(values, Iterable) and not isinstance(values, str | bytes | Mapping | set)
    items = list(values) if is_list and getattr(values, "ndim", 1) == 1 else []  # type: ignore[call-overload]
    if len(items) != size:
        raise InputError(key, f"must be a sequence of {size} numbers, not {values!r}")
    return tuple(finite(key, item) for item in items)


def choice(key: str, value: object, options: Iterable[str]) -> str:
    """Return the option that `value` spells, in any letter case."""
    spellings = {option.lower(): option for option in options}
    text = value.strip().lower() if isinstance(value, str) else ""
    if text in spellings:
        return spellings[text]
    near = difflib.get_close_matches(text, spellings, n=1)
    hint = f"; did you mean {spellings[near[0]]!r}?" if near else ""
    raise InputError(key, f"must be one of {', '.join(spellings.values())}, not {value!r}{hint}")


def only_one(**candidates: object) -> tuple[str, object]:
    """Return the name and value of the one keyword that is not None."""
    given = [(key, value) for key, value in candidates.items() if value is not None]
    if len(given) != 1:
        key = given[-1][0] if given else next(iter(candidates))
        raise InputError(key, f"give exactly one of {', '.join(candidates)}")
    return given[0]
