"""Guesses of burns from one coast on the torus to another, and of when each is shortest, from least-energy drafts."""

from __future__ import annotations

import contextlib
import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.ndimage import minimum_filter

from torusphase.methods.drafting import sketched
from torusphase.methods.formulation import Sketch
from torusphase.methods.held.steering import Leg
from torusphase.methods.least_time.easing import easy_length
from torusphase.methods.phase_space import QuadraticTransfer
from torusphase.methods.problem import Problem, nearest_winding
from torusphase.methods.starts import Start
from torusphase.numerics.arrays import Array
from torusphase.numerics.limits import ConvergenceError

_TIMES_PER_PERIOD, _MOST_TIMES = 12, 150
_THRUST = 0.85
"""About the root mean square of the least-energy thrust, over the limit, in the least time."""
_POWER = 1.7
"""That thrust falls about as the length to this power."""
_SIZINGS = 6
_LEADS = (72, 36)
"""The grid on which shortcuts are looked for."""
_APART = 0.4
"""In radians: the least that two shortcuts differ by, from each other and from no hop at all."""


def _times(problem: Problem, room: tuple[float, float], per_period: int) -> Array:
    count = math.ceil((room[1] - room[0]) * problem.torus.frequencies[0] / math.tau * per_period)
    return np.linspace(*room, min(max(count, 2), _MOST_TIMES) + 1)


def shortcuts(problem: Problem, lead: Array, room: tuple[float, float], count: int) -> list[Array]:
    """Return the coasts that a brief burn joins to this one, though they are far from it in angle.

    They are where the torus crosses itself in position, or nearly, so that little but the velocity must change.
    """
    series, angles = problem.torus.series.above(1e-4 * problem.torus.extent), len(lead)
    lengths = []
    for time in _times(problem, room, 2 * _TIMES_PER_PERIOD):
        states = series.shifted(problem.angles(time, lead)).section(angles).on_grid(_LEADS[:angles])
        lengths.append(easy_length(problem, states - states.reshape(-1, 6)[0]))
    dips = np.argwhere(lengths <= minimum_filter(lengths, 3, mode=["nearest", *["wrap"] * angles]))
    hops = nearest_winding(dips[:, 1:] * math.tau / _LEADS[:angles])
    chosen = [0 * lead]
    for k in np.argsort(
        np.array(lengths)[tuple(dips.T)] / np.sqrt(np.linalg.norm(hops, axis=1) + _APART), kind="stable"
    ):
        if len(chosen) <= count and np.abs(nearest_winding(hops[k] - chosen)).max(axis=1).min() > _APART:
            chosen.append(hops[k])
    return [lead + hop for hop in chosen[1:]]


@dataclass(frozen=True)
class Hop:
    """A burn between the coasts with two leads, at some time within a stretch."""

    problem: Problem
    before: Array
    after: Array
    """On the winding that the burn takes."""
    room: tuple[float, float]

    @cached_property
    def options(self) -> Array:
        """[option, (middle, length)], at evenly spaced times. The length is infinite where there is no draft."""
        (early, late), problem = self.room, self.problem
        middles = _times(problem, self.room, _TIMES_PER_PERIOD)
        offsets = problem.torus(problem.angles(middles, self.after)) - problem.torus(
            problem.angles(middles, self.before)
        )
        length = float(np.median(easy_length(problem, offsets)))
        length = self._sized((early + late) / 2, min(length, late - early))[1]
        options: dict[float, float] = {}
        for middle in middles:
            middle = min(max(middle, early + length / 2), late - length / 2)
            if middle not in options:
                options[middle] = math.inf
                with contextlib.suppress(ConvergenceError):
                    options[middle] = self._needed(self._draft(middle, length))
        return np.array(list(options.items()))

    def promising(self, count: int) -> Array:
        """Return the options that are shorter than their neighbours, the shortest first, and as many spread evenly."""
        lengths = np.pad(self.options[:, 1], 1, constant_values=math.inf)
        dips = self.options[(lengths[1:-1] <= lengths[:-2]) & (lengths[1:-1] < lengths[2:])]
        finite = self.options[np.isfinite(self.options[:, 1])]
        spread = finite[len(finite) // (2 * count) :: 1 + len(finite) // count]
        return np.vstack([dips[np.argsort(dips[:, 1], kind="stable")[:count]], spread])

    def leg(self, middle: float, length: float) -> Leg:
        """Return the guess of about the least length at about this time. Raises ConvergenceError."""
        sketch, length = self._sized(middle, length)
        return Leg.drafted(sketch, self._start(middle, length))

    def _start(self, middle: float, length: float) -> float:
        return max(self.room[0], min(middle - length / 2, self.room[1] - length))

    def _draft(self, middle: float, length: float) -> Sketch:
        start, shift = self.problem.angles(self._start(middle, length), self.before), self.after - self.before
        own = replace(self.problem, start=start, shift=shift, duration=length, free=())
        return sketched(QuadraticTransfer(own), Start(shift), limit=math.inf)

    def _needed(self, sketch: Sketch) -> float:
        length = sketch.formulation.problem.duration
        return float(
            length * (math.sqrt(2 * sketch.draft.cost / length) / (_THRUST * self.problem.max_accel)) ** (1 / _POWER)
        )

    def _sized(self, middle: float, length: float) -> tuple[Sketch, float]:
        longest = self.room[1] - self.room[0]
        for _ in range(_SIZINGS):
            sketch = self._draft(middle, min(length, longest))
            tried, length = sketch.formulation.problem.duration, self._needed(sketch)
            if not length > 0:
                raise ConvergenceError("the burn has nothing to do")
            if abs(math.log(length / tried)) < 0.1 or (tried == longest and length > tried):
                break
            length = min(length, 2 * tried)
        return sketch, tried


def one_after_another(first: Hop, second: Hop) -> tuple[Leg, Leg]:
    """Return the guesses of two hops that share their room, at the times that suit both. Raises ConvergenceError."""
    early, late = first.options[:, None], second.options[None]
    lengths = early[..., 1] + late[..., 1]
    totals = lengths + 2 * np.maximum(lengths / 2 - (late[..., 0] - early[..., 0]), 0.0)  # an overlap counts twice
    i, j = np.unravel_index(totals.argmin(), totals.shape)
    if not totals[i, j] < math.inf:
        raise ConvergenceError("no time suits a burn")
    (start, end), (one, other) = first.room, (first.options[i], second.options[j])
    share = one[1] / (one[1] + other[1])
    seam = np.clip(
        one[0] + share * (other[0] - one[0]), start + share * (end - start) / 20, end - (1 - share) * (end - start) / 20
    )
    return replace(first, room=(start, seam)).leg(*one), replace(second, room=(seam, end)).leg(*other)
