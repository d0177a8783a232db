"""Newton's method made to go downhill, by the proximal point method."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from typing import TypeVar

from torusphase.numerics.limits import ConvergenceError

Point = TypeVar("Point")
_STRIDES, _STUMBLES = 12, 4


def relaxed(guess: Point, correct: Callable[[Point, float], Point], stiffness: float) -> Point:
    """Return `correct(point, 0)` for a point downhill of the guess. Raises ConvergenceError.

    `correct` solves a problem with its awkward unknowns tied to their present values by springs of a given stiffness.
    Stiff springs make that easy. They are weakened and tied afresh until Newton's method succeeds without them.
    """
    stumbles = 0
    for _ in range(_STRIDES):
        with contextlib.suppress(ArithmeticError):
            return correct(guess, 0.0)
        while True:
            try:
                guess, stiffness = correct(guess, stiffness), stiffness / 4
                break
            except ArithmeticError:
                stiffness, stumbles = 8 * stiffness, stumbles + 1
                if stumbles == _STUMBLES:
                    raise
    raise ConvergenceError("the descent does not settle")
