"""The bicircular problem: the circular problem of the Earth and the Moon, with the Sun on a circle in their plane.

The Sun's phase theta = phase + SUN_FREQUENCY t grows as it moves clockwise in the rotating frame. It stands at
s = SUN_DISTANCE (cos theta, -sin theta, 0), so at phase zero it is beyond the Moon: new moon. It adds

    -SUN_MASS ((q - s) / |q - s|^3 + s / |s|^3),

its pull on the spacecraft less its pull on the barycentre. The constants are the model's customary ones, in units of
the Earth-Moon system.
"""

from __future__ import annotations

import dataclasses
import math
from dataclasses import dataclass

import numpy as np

from torusphase.errors import InputError
from torusphase.models.circular import add_bodies
from torusphase.models.forced import ForcedModel
from torusphase.models.model import ACCELERATION, add_point_mass, gravity_routine
from torusphase.models.systems import EARTH_MOON, System
from torusphase.numerics.arrays import Array
from torusphase.numerics.compilation import Routine
from torusphase.numerics.pointers import Pointer

SUN_MASS = 328900.55
SUN_FREQUENCY = 0.925195985520347
SUN_DISTANCE = math.cbrt((1 + SUN_MASS) / (1 - SUN_FREQUENCY) ** 2)
"""By Kepler's third law: 388.81114."""
_OTHER_MOON = 0.02
"""A mass ratio that differs from the Moon's by more than this fraction is another system's."""


@gravity_routine("the bicircular model")
def _gravity(t: float, q: Pointer, weights: Pointer, derivatives: int, parameters: Pointer, out: Pointer) -> None:
    add_bodies(parameters[0], q, weights, derivatives, out)
    mass, phase = parameters[1] * SUN_MASS, parameters[2] + SUN_FREQUENCY * t
    x, y = SUN_DISTANCE * math.cos(phase), -SUN_DISTANCE * math.sin(phase)
    add_point_mass(mass, (q[0] - x, q[1] - y, q[2]), weights, derivatives, out)
    out[ACCELERATION] -= mass / SUN_DISTANCE**3 * x
    out[ACCELERATION + 1] -= mass / SUN_DISTANCE**3 * y


@dataclass(frozen=True)
class BicircularModel(ForcedModel):
    system: System
    share: float = 1.0
    """Of the Sun's mass."""
    phase: float = 0.0
    """The Sun's, at t = 0."""

    harmonics = 3

    def __post_init__(self) -> None:
        if self.system.name != EARTH_MOON.name and abs(self.system.mu / EARTH_MOON.mu - 1) > _OTHER_MOON:
            reason = f"the bicircular problem is that of the Earth and the Moon, whose mu is {EARTH_MOON.mu:.6g}"
            raise InputError("sun", f"{reason}, not {self.system.mu:.6g}")

    @property
    def forcing_frequencies(self) -> tuple[float, ...]:
        return (SUN_FREQUENCY,)

    def gravity(self) -> tuple[Routine, Array]:
        return _gravity, np.array([self.system.mu, self.share, self.phase])

    def later(self, time: float) -> BicircularModel:
        return dataclasses.replace(self, phase=self.phase + SUN_FREQUENCY * time)

    def with_strength(self, strength: float) -> BicircularModel:
        return dataclasses.replace(self, share=strength)
