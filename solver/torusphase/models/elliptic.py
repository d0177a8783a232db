"""The elliptic restricted three-body problem, in the rotating and pulsating frame, with the true anomaly f as time.

    q'' = 2 (y', -x', 0) + (a(q) - (0, 0, z e cos f) + u) / (1 + e cos f),

where a is the acceleration at rest of the circular problem.
"""

from __future__ import annotations

import dataclasses
import math
from dataclasses import dataclass

import numpy as np

from torusphase.errors import InputError, finite
from torusphase.models.circular import add_bodies
from torusphase.models.forced import ForcedModel
from torusphase.models.model import ACCELERATION, FORCES, GRADIENT, gravity_routine
from torusphase.models.systems import System
from torusphase.numerics.arrays import Array
from torusphase.numerics.compilation import Routine
from torusphase.numerics.pointers import Pointer


@gravity_routine("the elliptic three-body model")
def _gravity(t: float, q: Pointer, weights: Pointer, derivatives: int, parameters: Pointer, out: Pointer) -> None:
    pulse = parameters[1] * math.cos(parameters[2] + t)
    add_bodies(parameters[0], q, weights, derivatives, out)
    out[ACCELERATION + 2] -= pulse * q[2]
    out[GRADIENT + 8] -= pulse
    gain = 1.0 / (1.0 + pulse)
    for i in range(FORCES):
        out[i] *= gain


@dataclass(frozen=True)
class EllipticModel(ForcedModel):
    """The bodies move on ellipses, and `system.length_km` is the semi-major axis of their relative orbit."""

    system: System
    eccentricity: float
    anomaly: float = 0.0
    """The true anomaly at t = 0. Periapsis is at zero."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "eccentricity", finite("eccentricity", self.eccentricity))
        object.__setattr__(self, "anomaly", finite("anomaly", self.anomaly))
        if not 0 <= self.eccentricity < 1:
            raise InputError("eccentricity", f"must be at least 0 and below 1, not {self.eccentricity:g}")

    @property
    def forcing_frequencies(self) -> tuple[float, ...]:
        return (1.0,)

    def gravity(self) -> tuple[Routine, Array]:
        return _gravity, np.array([self.system.mu, self.eccentricity, self.anomaly])

    def later(self, time: float) -> EllipticModel:
        return dataclasses.replace(self, anomaly=self.anomaly + time)

    def with_strength(self, strength: float) -> EllipticModel:
        return dataclasses.replace(self, eccentricity=strength)

    def gain(self, times: Array) -> Array:
        return 1.0 / (1.0 + self.eccentricity * np.cos(self.anomaly + times))

    def separation(self, times: Array) -> Array:
        return (1.0 - self.eccentricity**2) * self.gain(times)
