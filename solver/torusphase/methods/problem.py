"""A rephasing problem, checked and ready for any method."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass

import numpy as np

from torusphase.methods.transfer import Transfer
from torusphase.numerics.arrays import Array
from torusphase.numerics.shooting import Deadline
from torusphase.tori.torus import Torus

_TIE = 1e-9
"""A shift this close to half a turn keeps the sign that it was given with."""


def nearest_winding(shift: Array) -> Array:
    """Return the shift of least magnitude that ends at the same angles."""
    turns = np.ceil(np.abs(shift) / math.tau - 0.5 - _TIE)
    return np.asarray(shift - math.tau * np.sign(shift) * turns)


def all_windings(nearest: Array) -> list[Array]:
    """Return every way to go the short or the long way round in each angle, the nearest first."""
    ways = [(lead, lead - math.copysign(math.tau, lead)) for lead in nearest]
    return [np.array(shift) for shift in itertools.product(*ways)]


@dataclass(frozen=True, eq=False)
class Problem:
    torus: Torus
    start: Array
    shift: Array
    """On the nearest winding."""
    duration: float
    max_accel: float
    winding: str
    epsilon: float
    law: str
    deadline: Deadline
    guess: Transfer | None
    reference: Transfer | None

    @property
    def periods(self) -> float:
        return float(self.duration * self.torus.frequencies[0] / math.tau)

    @property
    def request(self) -> tuple[object, ...]:
        """Everything that a torus-space path depends on."""
        torus = (*self.torus.frequencies, *self.torus(self.start))
        return (*torus, *self.start, *self.shift, self.duration, self.max_accel, self.winding, self.law)

    def natural_angles(self, times: Array | float) -> Array:
        return np.asarray(self.start + np.multiply.outer(times, self.torus.frequencies))

    def windings(self) -> list[Array]:
        """Return the shifts to try, the nearest first."""
        return [self.shift] if self.winding == "nearest" else all_windings(self.shift)
