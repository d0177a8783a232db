"""The formulation that drafts a transfer which keeps near the torus: quick and rough, to choose among many starts."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import ClassVar

from torusphase.methods.laws.straying import STRAYING, straying_density
from torusphase.methods.phase_space import QuadraticTransfer
from torusphase.numerics.arrays import Array
from torusphase.numerics.direct import Transcription
from torusphase.numerics.pointers import Block
from torusphase.tori.footing import ground

_STRICTNESS = {0.0: 0.02, 1.0: 0.2, 0.3: 1.0, 0.1: 1.0, 0.05: 1.0, 0.03: 1.0}
"""By the smoothing, as a fraction of the mean thrust: the share of the weight and of the wall that is in force."""
_WALL = 30.0
"""Straying a whole corridor beyond the corridor costs this many times the mean thrust."""
_FINEST = 0.04
"""The least distance that a draft is asked to keep, as a fraction of that of a transfer which ignores the torus."""


@dataclass(frozen=True)
class Outline(QuadraticTransfer):
    """Smoothed fuel, or at first half the squared thrust, with the problem's weight and a soft wall at its corridor."""

    thrust: float = 1.0
    """About the mean thrust."""

    ranking_error: ClassVar[float] = 0.005
    twin_distance: ClassVar[float] = 0.005

    def smoothings(self, refinement: int) -> list[float]:
        return [self.thrust * ratio for ratio in list(_STRICTNESS)[: 4 + refinement]]

    def hopeless(self, smoothing: float) -> float:
        return 1.05 if 0 < smoothing < self.thrust else super().hopeless(smoothing)

    @property
    def unbound(self) -> float:
        """About how far a transfer strays that ignores the torus."""
        return float(min(self.thrust / self.problem.torus.frequencies[0] ** 2, self.problem.torus.extent))

    @property
    def finest(self) -> float:
        return _FINEST * self.unbound

    def transcription(self, shift: Array, smoothing: float = 0.0) -> Transcription:
        problem, plain = self.problem, self._transcription(shift, self._data(smoothing > 0, smoothing))
        strictness = _STRICTNESS[round(smoothing / self.thrust, 6)]
        weight, corridor = min(problem.weight, self.thrust / self.finest**2), max(problem.corridor, self.finest)
        reach = min(self.unbound, corridor, math.sqrt(self.thrust / (weight + 1e-300)))
        pace, unit = 0.6 * math.sqrt(self.thrust / reach) * strictness**0.25, 1.0 if smoothing else self.thrust
        data = Block(
            STRAYING,
            density=plain.density,
            data=plain.data,
            ground=ground(problem.torus.series.shape.positions, len(shift)),
            weight=strictness * unit * weight,
            penalty=strictness * unit * _WALL * self.thrust / corridor**2,
            corridor=corridor,
            pace=pace,
        )
        paces = {"pace": max(plain.pace, pace), "fastest_pace": max(plain.fastest_pace, 2 * pace)}
        return replace(plain, density=straying_density, data=data, notes=problem.feet, **paces)
