"""The one multiple-shooting solver: Newton's method, which finishes on old sensitivities where it can."""

from __future__ import annotations

import math
from dataclasses import dataclass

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
    """Correct `unknowns` by Newton's method until the defects are under `tolerance`. Raises ConvergenceError.

    A last correction is applied unchecked if it is small enough to trust, so the result is usually far more accurate.
    Corrections under `tolerance` end the iteration too, because redundant conditions leave a floor in the defects.
    """
    here = _iterate(problem, unknowns, normal)
    if here is None:
        raise ConvergenceError("the first guess runs into a singularity")
    norms, last_stride = [here.linearisation.norm], 0.0
    for iteration in range(iterations + 1):
        deadline.check()
        residual = here.linearisation.residual
        if here.stride < tolerance or (residual < tolerance and here.stride**2 < _TRUSTED * tolerance):
            return Solution(here.unknowns + here.step, iteration, here.linearisation, here.tangent)
        if iteration == iterations:
            break
        onward = here.linearisation.moved(here.unknowns, here.step, 1.0)
        if (
            normal is None and here.stride**4 < _TRUSTED * tolerance * last_stride**2
        ):  # the next step should be the last
            last = _iterate(problem, onward, None, here.linearisation.sensitivities)
            if last and last.linearisation.residual < tolerance and _settled(last.stride, here.stride, tolerance):
                return Solution(onward + last.step, iteration + 1, last.linearisation, last.tangent)
        for halving in range(backtracks + 1):
            if halving:
                onward = here.linearisation.moved(here.unknowns, here.step, 0.5**halving)
            there = _iterate(problem, onward, normal)
            # On the way along a curved valley the defects rise while the steps shrink; either counts as progress.
            ceiling = norms[-1] if halving else 1.5 * max(norms[-3:])
            if there is not None and (there.linearisation.norm < ceiling or there.stride < here.stride):
                break
            deadline.check()
        else:
            break
        here, last_stride = there, here.stride
        norms.append(here.linearisation.norm)
    if residual < tolerance:
        return Solution(here.unknowns, iterations, here.linearisation, here.tangent)
    raise ConvergenceError(f"Newton's method stalled with defects of {residual:.1e}")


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
        if here.linearisation.residual < tolerance and _settled(here.stride, before, tolerance):
            return unknowns + here.step
        unknowns, last_stride = here.linearisation.moved(unknowns, here.step, 1.0), here.stride
    return None


def _settled(stride: float, last_stride: float, tolerance: float) -> bool:
    """Say whether a step on old sensitivities may be the last, if the next would shrink half as well as it did."""
    return 2 * stride**2 <= _TRUSTED * tolerance * last_stride


@dataclass(frozen=True)
class _Iterate:
    unknowns: Array
    linearisation: Linearisation
    step: Array
    stride: float
    tangent: Array


def _iterate(
    problem: Shooting, unknowns: Array, normal: Array | None, sensitivities: Array | None = None
) -> _Iterate | None:
    try:
        linearisation = Linearisation(problem, unknowns, sensitivities)
        return _Iterate(unknowns, linearisation, *linearisation.solve(normal))
    except ArithmeticError:
        return None
