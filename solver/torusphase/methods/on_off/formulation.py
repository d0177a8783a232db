"""What a formulation with an on-off control supplies, beyond any other."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from torusphase.methods.formulation import Formulation, Sketch
from torusphase.numerics.arrays import Array, Booleans

_SMOOTHINGS = (1.0, 0.3, 0.1, 0.03, 0.01, 0.003, 0.001)
"""In units of the usual control. A first draft stops short of the last few, and each refinement takes one more."""
_FIRST_SMOOTHINGS = 4


@dataclass(frozen=True)
class OnOff(Formulation):
    """Its draft has a smoothed cost, and its flow has held modes: 0 for a coast, and others for burns."""

    coast_mode = 0
    ranking_error = 0.05
    least_gain: ClassVar[float] = 1e-9
    """The fraction of the cost that one more arc must save."""

    @property
    @abstractmethod
    def usual_control(self) -> float:
        """About the size of the control, if it were spread over the whole duration."""

    @abstractmethod
    def controls(self, sketch: Sketch) -> tuple[Array, Array]:
        """Return the size of a draft's control on each interval, and the mode of a burn that points its way."""

    @property
    def burn_modes(self) -> tuple[int, ...]:
        """Modes among which the best burn is always found."""
        return (1,)

    def modes_along(self, rates: Array) -> Array:
        """Return the modes that best name the burns whose flow has these rates."""
        return np.ones(len(rates))

    def alike(self, first: Array, second: Array) -> Booleans:
        """Say which pairs of modes could be those of one burn at neighbouring times."""
        return np.asarray(first == second)

    def smoothings(self, refinement: int) -> list[float]:
        return [0.0] + [self.usual_control * ratio for ratio in _SMOOTHINGS[: _FIRST_SMOOTHINGS + refinement]]
