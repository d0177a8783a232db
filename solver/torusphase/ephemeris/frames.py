"""From the solver's coordinates to lengths and times, on rotating or fixed axes and about any centre.

In the elliptic problem the solver's unit of length is the bodies' separation rho = (1 - e^2) / (1 + e cos f), and its
time is their true anomaly f, which advances at sqrt(1 - e^2) / rho^2. The other problems are the case e = 0.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from torusphase.errors import choice
from torusphase.models.systems import SYSTEMS, System
from torusphase.numerics.arrays import Array

_BARYCENTRE = "barycentre"
_CENTRES = {
    "barycentre": _BARYCENTRE,
    "barycenter": _BARYCENTRE,
    "larger": "larger",
    "primary": "larger",
    "smaller": "smaller",
    "secondary": "smaller",
}


def body_names(system: System) -> list[str]:
    """Return the larger body's name, then the smaller's; nothing unless the system is a named one."""
    return str(system.name).split("-") if system.name in SYSTEMS else []


@dataclass(frozen=True)
class Frame:
    """Axes and an origin. Inertial axes are the rotating ones as they stand at departure."""

    axes: str
    centre: str
    offset: float
    """The centre's place on the solver's x axis."""

    @classmethod
    def of(cls, system: System, frame: str | None, centre: str | None) -> Self:
        """Raises InputError for a name that is neither a frame nor a centre of this system."""
        names = body_names(system) or ["larger", "smaller"]
        centres = _CENTRES | dict(zip(names, ("larger", "smaller"), strict=True))
        axes = choice("frame", "rotating" if frame is None else frame, ("rotating", "inertial"))
        role = centres[choice("centre", _BARYCENTRE if centre is None else centre, centres)]
        places = {
            _BARYCENTRE: (_BARYCENTRE, 0.0),
            "larger": (names[0], -system.mu),
            "smaller": (names[1], 1 - system.mu),
        }
        return cls(axes, *places[role])


@dataclass(frozen=True)
class Bodies:
    """The motion of the two bodies. Every `time` is the solver's, from departure."""

    eccentricity: float = 0.0
    anomaly: float = 0.0
    """At departure."""

    @property
    def angular_momentum(self) -> float:
        return math.sqrt(1 - self.eccentricity**2)

    def separation(self, time: Array) -> Array:
        return self.angular_momentum**2 / (1 + self.eccentricity * np.cos(self.anomaly + time))

    def elapsed(self, time: Array) -> Array:
        """Return the advance of the mean anomaly, which is ordinary time."""
        e, start = self.eccentricity, self.anomaly
        return time - (equation_of_centre(start + time, e) - equation_of_centre(start, e))

    def motion(self, frame: Frame, time: Array, state: Array, control: Array) -> tuple[Array, Array, Array]:
        """Return position, velocity and thrust acceleration in a frame, in the system's fixed units."""
        rho, h = self.separation(time)[:, None], self.angular_momentum
        q, rate = state[:, :3] - [frame.offset, 0.0, 0.0], state[:, 3:]
        swelling = self.eccentricity * np.sin(self.anomaly + time)[:, None] / h
        position, velocity, thrust = rho * q, swelling * q + h / rho * rate, control / rho**2
        if frame.axes == "rotating":
            return position, velocity, thrust
        velocity = velocity + h / rho * np.cross([0.0, 0.0, 1.0], q)
        return _turned(position, time), _turned(velocity, time), _turned(thrust, time)


def equation_of_centre(anomaly: ArrayLike, eccentricity: ArrayLike) -> Array:
    """The true anomaly less the mean anomaly, by Kepler's equation in a form that needs no count of revolutions."""
    f, e = np.asarray(anomaly, np.float64), np.asarray(eccentricity, np.float64)
    beta = e / (1 + np.sqrt(1 - e**2))
    lead = 2 * np.arctan2(beta * np.sin(f), 1 + beta * np.cos(f))  # Of the true anomaly over the eccentric.
    return np.asarray(lead + e * np.sin(f - lead))


def _turned(vectors: Array, angles: Array) -> Array:
    in_plane = (vectors[:, 0] + 1j * vectors[:, 1]) * np.exp(1j * angles)
    return np.column_stack([in_plane.real, in_plane.imag, vectors[:, 2]])
