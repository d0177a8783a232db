"""A rephasing problem, checked and ready for any method."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from torusphase.methods.transfer import Transfer
from torusphase.models.model import Model
from torusphase.numerics.arrays import Array, frozen
from torusphase.numerics.limits import NO_DEADLINE, Deadline
from torusphase.tori.footing import FOOT
from torusphase.tori.torus import Torus

_TIE = 1e-9
"""A shift this close to half a turn keeps the sign that it was given with."""
_NO_SHIFT = 1e-9
"""A shift this small is within what verification allows a solution to miss by."""
_USUAL_PERIODS = 2.5
_FREE_STARTS = np.array([0.0, 1 / 3, -1 / 3])
"""In turns."""


def nearest_winding(shift: Array) -> Array:
    """Return the shift of least magnitude that ends at the same angles."""
    turns = np.ceil(np.abs(shift) / math.tau - 0.5 - _TIE)
    return np.asarray(shift - math.tau * np.sign(shift) * turns)


@dataclass(frozen=True, eq=False)
class Problem:
    torus: Torus
    start: Array
    """Every angle at departure, the forcing phase included."""
    shift: Array
    """Of the controllable angles, on the nearest winding. For a free angle it is only a first guess."""
    duration: float
    max_accel: float
    winding: str = "nearest"
    epsilon: float = 0.0
    law: str = "optimal"
    weight: float = 0.0
    corridor: float = math.inf
    """These two are left at their defaults for a method that ignores them."""
    free: tuple[int, ...] = ()
    """The angles in which the arrival is free."""
    departure: Array | None = None
    """The state at departure, if it is off the torus."""
    deadline: Deadline = NO_DEADLINE
    guess: Transfer | None = None
    reference: Transfer | None = None
    incumbent: Transfer | None = None
    """A solution of this very problem. If given, only the guess is tried, and only where it promises to be cheaper."""

    @property
    def periods(self) -> float:
        return float(self.duration * self.torus.frequencies[0] / math.tau)

    @property
    def length(self) -> float:
        """The duration, as a multiple of the longest that is usual."""
        return self.periods / _USUAL_PERIODS

    @property
    def usual_thrust(self) -> float:
        """About what the shift takes: the speed of sliding that far along the torus, over a radian of its motion."""
        sizes = np.array([self.torus.extent, self.torus.amplitude])[: len(self.shift)]
        return float(sizes @ np.abs(self.shift) * self.torus.frequencies[0] / self.duration)

    @cached_property
    def model(self) -> Model:
        """The torus's model, with its clock at zero at departure."""
        forced = self.torus.model.forcing_frequencies
        return self.torus.model.later(self.start[-1] / forced[-1]) if forced else self.torus.model

    @cached_property
    def first_state(self) -> Array:
        return frozen(self.torus(self.start) if self.departure is None else self.departure)

    @property
    def natural(self) -> bool:
        """Whether coasting solves the problem."""
        return self.departure is None and bool(np.abs(self.shift).max() < _NO_SHIFT)

    @property
    def setting(self) -> tuple[object, ...]:
        """Everything but the duration that a solution depends on, unless it tracks a reference."""
        torus = (*self.torus.frequencies, *self.torus(self.start))
        options = (self.max_accel, self.winding, self.law, self.weight, self.corridor)
        return (*torus, *self.start, *self.shift, self.free, *options)

    def same_as(self, other: Problem) -> bool:
        return (*self.setting, self.duration, self.epsilon) == (*other.setting, other.duration, other.epsilon)

    def outlasts(self, other: Problem) -> bool:
        """Say whether this problem is the other one with more time."""
        return self.setting == other.setting and self.duration > other.duration

    def bare(self) -> Problem:
        """Return the problem without what ties it to one run and to other transfers."""
        return self._bare

    @cached_property
    def _bare(self) -> Problem:
        return replace(self, deadline=NO_DEADLINE, guess=None, reference=None, incumbent=None)

    def angles(self, times: ArrayLike, lead: ArrayLike = 0.0) -> Array:
        """Return every angle at `times`, given the lead of the controllable ones over natural motion."""
        angles = self.start + np.multiply.outer(times, self.torus.frequencies)
        angles[..., : len(self.shift)] += np.asarray(lead)
        return np.asarray(angles)

    def nearest(self, times: Array, positions: Array) -> tuple[Array, Array]:
        """Return the distances to the torus, or to its section at each time, and the angles of the nearest points."""
        forced = self.torus.model.forcing_frequencies
        return self.torus.nearest(positions, self.angles(times)[:, -1] if forced else None)

    def feet(self, times: Array, positions: Array) -> Array:
        """Return the angles of the nearest points, in the form that `tori.footing` takes."""
        angles = np.zeros((len(times), FOOT))
        angles[:, : len(self.start)] = self.torus.series.unwarped(self.nearest(times, positions)[1])
        return angles

    def turns(self, shift: Array) -> Array:
        """Return the whole turns by which a shift that solves the problem differs from the nearest winding."""
        return np.asarray(np.rint((shift - self.shift) / math.tau) + 0.0)

    def windings(self, every: bool = False) -> list[Array]:
        """Return the shifts to start from, the nearest first: both ways round if asked, and around a free angle."""
        both = every or self.winding == "best"
        ways = [(lead, lead - math.copysign(math.tau, lead)) if both else (lead,) for lead in self.shift]
        if self.torus.passes_close and abs(self.shift[0]) < math.pi / 2:  # a pass more or less costs far too much
            ways[0] = ways[0][:1]
        for angle in self.free:
            ways[angle] = tuple(self.shift[angle] + math.tau * _FREE_STARTS)
        return [np.array(shift) for shift in itertools.product(*ways)]
