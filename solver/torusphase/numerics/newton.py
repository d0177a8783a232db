"""Newton's method for every multiple-shooting problem. It finishes on old sensitivities where it can."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol, Self, TypeVar

from torusphase.numerics.arrays import Array
from torusphase.numerics.limits import NO_DEADLINE, ConvergenceError, Deadline
from torusphase.numerics.linearisation import Linearisation
from torusphase.numerics.shooting import Shooting

_TRUSTED = 1e-4
"""A last step is taken unchecked if its error, which is about its square, is under this fraction of the tolerance."""
_CHORD_STEPS, _CHORD_RATE = 6, 0.2
_FIRST_CHORD_RATE = 1e-3
"""By which the steps of the chord method are taken to shrink, until two of them say."""


@dataclass(frozen=True)
class Solution:
    unknowns: Array
    iterations: int
    linearisation: Linearisation
    """At the last iterate."""
    tangent: Array
    """Empty unless a normal was given."""


class Iterate(Protocol):
    """A point of Newton's method, with its step. The stride is the step's largest entry, scaled as the defects are."""

    unknowns: Array
    step: Array
    stride: float
    residual: float
    """The largest defect."""
    norm: float

    def onward(self, share: float) -> Self:
        """Return the iterate after a share of the step. Raises ArithmeticError."""


Point = TypeVar("Point", bound=Iterate)


def iterated(
    here: Point,
    tolerance: float,
    iterations: int,
    backtracks: int,
    deadline: Deadline,
    chord: Callable[[Point], Point | None] | None = None,
) -> tuple[Array, int, Point]:
    """Return unknowns with defects under `tolerance`, the iterations, and the last iterate. Raises ConvergenceError.

    A last correction is applied unchecked if it is small enough to trust, so the result is usually far more accurate.
    Corrections under `tolerance` end the iteration too, because redundant conditions leave a floor in the defects.
    `chord` takes a whole step on the old sensitivities, and is tried where that should be the last.
    """
    norms, last_stride = [here.norm], 0.0
    for iteration in range(iterations + 1):
        deadline.check()
        if here.stride < tolerance or (here.residual < tolerance and here.stride**2 < _TRUSTED * tolerance):
            return here.unknowns + here.step, iteration, here
        if iteration == iterations:
            break
        last = chord(here) if chord and here.stride**4 < _TRUSTED * tolerance * last_stride**2 else None
        if last and last.residual < tolerance and _settled(last.stride, here.stride, tolerance):
            return last.unknowns + last.step, iteration + 1, last
        if (there := _progress(here, 1.5 * max(norms[-3:]), backtracks, deadline)) is None:
            break
        here, last_stride = there, here.stride
        norms.append(here.norm)
    if here.residual < tolerance:
        return here.unknowns, iterations, here
    raise ConvergenceError(f"Newton's method stalled with defects of {here.residual:.1e}")


def _progress(here: Point, ceiling: float, backtracks: int, deadline: Deadline) -> Point | None:
    """Halve the step until the defects or the next step shrink. Only a whole step may raise the defects to a ceiling.

    On the way along a curved valley the defects rise while the steps shrink, which is why either counts.
    """
    for halving in range(backtracks + 1):
        with contextlib.suppress(ArithmeticError):
            there = here.onward(0.5**halving)
            if there.norm < (here.norm if halving else ceiling) or there.stride < here.stride:
                return there
        deadline.check()
    return None


def shoot(
    problem: Shooting,
    unknowns: Array,
    *,
    tolerance: float,
    iterations: int,
    normal: Array | None = None,
    backtracks: int = 0,
    deadline: Deadline = NO_DEADLINE,
) -> Solution:
    """Correct `unknowns` until the defects are under `tolerance`. Raises ConvergenceError. See `iterated`."""
    if (first := _iterate(problem, unknowns, normal)) is None:
        raise ConvergenceError("the first guess runs into a singularity")
    chord = _Shot.by_chord if normal is None else None
    found, count, last = iterated(first, tolerance, iterations, backtracks, deadline, chord)
    return Solution(found, count, last.linearisation, last.tangent)


def refine(
    problem: Shooting, unknowns: Array, sensitivities: Array, *, tolerance: float, deadline: Deadline = NO_DEADLINE
) -> Array | None:
    """Correct `unknowns` as `shoot` does, but with the sensitivities of a solution nearby: the chord method.

    Returns None if the steps do not shrink quickly.
    """
    last_stride = math.inf
    for _ in range(_CHORD_STEPS):
        deadline.check()
        here = _iterate(problem, unknowns, None, sensitivities)
        if here is None or not here.stride < _CHORD_RATE * last_stride:
            break
        before = last_stride if last_stride < math.inf else here.stride / _FIRST_CHORD_RATE
        if here.residual < tolerance and _settled(here.stride, before, tolerance):
            return unknowns + here.step
        unknowns, last_stride = here.moved(1.0), here.stride
    return None


def _settled(stride: float, last_stride: float, tolerance: float) -> bool:
    """Say whether a step on old sensitivities may be the last, if the next would shrink half as well as it did."""
    return 2 * stride**2 <= _TRUSTED * tolerance * last_stride


class _Shot:
    """An `Iterate` of a shooting problem."""

    def __init__(
        self, problem: Shooting, unknowns: Array, normal: Array | None, sensitivities: Array | None = None
    ) -> None:
        self._problem, self.unknowns, self._normal = problem, unknowns, normal
        self.linearisation = Linearisation(problem, unknowns, sensitivities)
        self.residual, self.norm = self.linearisation.residual, self.linearisation.norm
        self.step, self.stride, self.tangent = self.linearisation.solve(normal)

    def moved(self, share: float) -> Array:
        return self.linearisation.moved(self.unknowns, self.step, share)

    def onward(self, share: float) -> Self:
        return type(self)(self._problem, self.moved(share), self._normal)

    def by_chord(self) -> _Shot | None:
        return _iterate(self._problem, self.moved(1.0), None, self.linearisation.sensitivities)


def _iterate(
    problem: Shooting, unknowns: Array, normal: Array | None, sensitivities: Array | None = None
) -> _Shot | None:
    try:
        return _Shot(problem, unknowns, normal, sensitivities)
    except ArithmeticError:
        return None
