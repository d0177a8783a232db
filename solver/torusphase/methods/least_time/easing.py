"""First guesses of a least-time burn: the least-energy transfer that is just long enough to leave thrust to spare."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable

import numpy as np

from torusphase.methods.drafting import sketched
from torusphase.methods.formulation import Extremal, Sketch
from torusphase.methods.phase_space import QuadraticTransfer
from torusphase.methods.polishing import drafted
from torusphase.methods.problem import Problem
from torusphase.methods.starts import Start
from torusphase.numerics.arrays import Array
from torusphase.numerics.limits import ConvergenceError

EASY_THRUST = 0.72
"""The root mean square of the thrust, over the limit."""
SLACK = 1e-9
"""A brief burn may end this far from its target, a tenth of what verification allows. Its costate and its length would
otherwise be set by rounding."""
_SIZINGS = 12
_SQUEEZE = 0.97

Leg = Callable[[float], Problem]
"""From a length to the transfer of that duration."""


class TooLongError(ArithmeticError):
    """The burn does not fit in the time allowed."""

    def __init__(self, peak: float) -> None:
        super().__init__("the burn does not fit in the time allowed")
        self.peak = peak
        """A thrust with which it would."""


def slack_gramian(length: float, limit: float) -> float:
    """Return what the slack adds to the diagonal of a controllability Gramian."""
    return (SLACK / limit) ** 2 / length


def easy_length(problem: Problem, offsets: Array) -> Array:
    """Return about how long a free particle takes to remove each of offsets[..., 6] in position and velocity."""
    sizes = np.linalg.norm(offsets.reshape(*offsets.shape[:-1], 2, 3), axis=-1) / (EASY_THRUST * problem.max_accel)
    return np.asarray(2 * np.sqrt(sizes[..., 0]) + sizes[..., 1])


def eased(leg: Leg, length: float, longest: float) -> Extremal:
    """Return the guess of a draft with no limit, given a guess of its length. Raises ArithmeticError."""
    start, power, last = Start(leg(length).shift), 1.7, None
    for _ in range(_SIZINGS):
        problem = leg(length := min(length, longest))
        sketch = sketched(QuadraticTransfer(problem), start, limit=math.inf)
        excess = math.log(math.sqrt(2 * sketch.draft.cost / length) / (EASY_THRUST * problem.max_accel))
        if length == longest and excess > -math.log(EASY_THRUST):
            raise TooLongError(sketch.draft.peak)
        if abs(excess) < 0.1 or (length == longest and excess > 0):
            return drafted(sketch)
        if last:
            power = min(max((last[1] - excess) / math.log(length / last[0]), 0.5), 4.0)
        last, start = (length, excess), Start.again(sketch) if abs(excess) < 1 else Start(start.shift)
        length *= math.exp(min(excess / power, 0.7))
    raise ConvergenceError("no length of the burn suits the thrust")


def squeezed(leg: Leg, flyable: Sketch) -> Extremal:
    """Shorten a draft within the limit for as long as it stays so, and return its guess. Nearly all is full thrust."""
    with contextlib.suppress(ConvergenceError):
        while True:
            formulation = QuadraticTransfer(leg(_SQUEEZE * flyable.formulation.problem.duration))
            if not (shorter := sketched(formulation, Start.again(flyable))).draft.feasible:
                break
            flyable = shorter
    return drafted(flyable)
