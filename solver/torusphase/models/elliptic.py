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
from torusphase.models.model import (
    ACCELERATION,
    FORCES,
    GAIN,
    GRADIENT,
    GRAVITY,
    MAX_STEP,
    Model,
    add_point_mass,
    coasting_jacobian,
    coasting_rates,
    start_rotating_frame,
)
from torusphase.models.systems import System
from torusphase.numerics.arrays import Array
from torusphase.numerics.compilation import Routine, inner, routine
from torusphase.numerics.flow import FIELD, JACOBIAN, NO_GUARD, Flow
from torusphase.numerics.pointers import Block, Pointer, after, block_at, fill, layout, stack

_SYSTEM = layout(reals="mu")


@inner
def _pulsating_forces(mu: float, pulse: float, q: Pointer, weights: Pointer, derivatives: int, out: Pointer) -> None:
    """Write a gravity routine's output at the instant when e cos f = pulse."""
    start_rotating_frame(q, out)
    out[ACCELERATION + 2], out[GRADIENT + 8] = -pulse * q[2], -pulse
    for mass, centre in ((1.0 - mu, -mu), (mu, 1.0 - mu)):
        add_point_mass(mass, (q[0] - centre, q[1], q[2]), weights, derivatives, out)
    gain = 1.0 / (1.0 + pulse)
    for i in range(FORCES):
        out[i] *= gain


@routine("the elliptic three-body model", GRAVITY)
def _gravity(t: float, q: Pointer, weights: Pointer, derivatives: int, parameters: Pointer, out: Pointer) -> None:
    _pulsating_forces(parameters[0], parameters[1] * math.cos(parameters[2] + t), q, weights, derivatives, out)


@dataclass(frozen=True)
class EllipticModel(Model):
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

    def gain(self, times: Array) -> Array:
        return 1.0 / (1.0 + self.eccentricity * np.cos(self.anomaly + times))

    def separation(self, times: Array) -> Array:
        return (1.0 - self.eccentricity**2) * self.gain(times)


def autonomous_flow(system: System) -> Flow:
    """Return natural motion for the state followed by (e cos f, e sin f), so that each arc has its own e and f."""
    return Flow(_autonomous_field, Block(_SYSTEM, mu=system.mu), size=8, max_step=MAX_STEP)


@routine("the elliptic problem at any eccentricity", FIELD)
def _autonomous_field(t: float, y: Pointer, sigma: float, mode: int, detail: int, data: int, out: Pointer) -> None:
    force = stack(FORCES)
    _pulsating_forces(block_at(data, _SYSTEM).mu, y[6], y, y, 1 if detail == JACOBIAN else 0, force)
    coasting_rates(y, force, out)
    out[6], out[7], out[8] = -y[7], y[6], NO_GUARD
    if detail == JACOBIAN:
        jacobian = after(out, 9)
        fill(jacobian, 8 * 9, 0.0)
        coasting_jacobian(force, 9, jacobian)
        for i in range(3):
            jacobian[9 * (3 + i) + 6] = -force[GAIN] * (force[ACCELERATION + i] + (y[2] if i == 2 else 0.0))
        jacobian[9 * 6 + 7], jacobian[9 * 7 + 6] = -1.0, 1.0
