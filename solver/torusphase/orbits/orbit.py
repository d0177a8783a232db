"""A periodic orbit, and the oscillations about it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from torusphase.errors import InputError
from torusphase.models.circular import CircularModel
from torusphase.models.systems import System
from torusphase.numerics.arrays import Array, dense, frozen
from torusphase.numerics.integrator import chained, fly, propagate

FINEST_TOLERANCE = 1e-14
"""Of the integrator, for orbits and tori: close to what doubles allow."""

_PLANE_MIRROR = frozen([1, -1, 1, -1, 1, -1])
_AXIS_MIRROR = frozen([1, -1, -1, -1, 1, 1])


class OrbitMatch(NamedTuple):
    """Another member of the family that fits the same request; ask for it with `match`."""

    match: int
    jacobi: float
    period: float


@dataclass(frozen=True, eq=False, repr=False)
class PeriodicOrbit:
    """A periodic orbit of the circular problem, in non-dimensional units of the rotating frame."""

    system: System
    state: Array
    """(x, y, z, vx, vy, vz) at time zero."""
    period: float
    other_matches: tuple[OrbitMatch, ...] = ()

    @property
    def model(self) -> CircularModel:
        return CircularModel(self.system)

    @property
    def frequency(self) -> float:
        return 2 * math.pi / self.period

    @property
    def jacobi(self) -> float:
        return float(self.model.jacobi(self.state))

    @property
    def starts_on_axis(self) -> bool:
        """Whether the state leaves the plane z = 0 from the x axis, as a vertical orbit's does."""
        return bool(np.abs(self.state[1:4]).max() < 1e-6 * abs(self.state[5]))

    @property
    def mirror(self) -> Array:
        """The signs that reversing time gives the states of a symmetric orbit: it reflects in y = 0, or the x axis."""
        return _AXIS_MIRROR if self.starts_on_axis else _PLANE_MIRROR

    @cached_property
    def extent(self) -> float:
        """The largest distance from the mean position: the length against which tori about the orbit are measured."""
        positions = self(np.linspace(0.0, self.period, 64, endpoint=False))[:, :3]
        return float(np.linalg.norm(positions - positions.mean(axis=0), axis=1).max())

    @cached_property
    def monodromy(self) -> Array:
        """The state transition matrix over one period."""
        return frozen(self.transitions(np.array([0.0, self.period]))[-1])

    def transitions(self, times: Array) -> Array:
        """Return the state transition matrices from the first of the rising `times` to each of them."""
        sensitivities = propagate(self.model.natural_flow(), times, self(times[:-1])[None], FINEST_TOLERANCE)[1]
        return chained(sensitivities[0, :, :, :6])

    def __call__(self, times: ArrayLike) -> Array:
        """Return the states at `times`."""
        flight = fly(self.model.natural_flow(), [0.0, self.period], self.state, FINEST_TOLERANCE)
        return flight(dense(times) % self.period).reshape(*np.shape(times), 6)

    def __repr__(self) -> str:
        return f"PeriodicOrbit(mu={self.system.mu:.8g}, jacobi={self.jacobi:.8f}, period={self.period:.8f})"


def periodic_orbit(key: str, value: object) -> PeriodicOrbit:
    """Return `value`, which must be a PeriodicOrbit."""
    if not isinstance(value, PeriodicOrbit):
        raise InputError(key, f"must be a PeriodicOrbit, such as halo() or vertical() returns, not {value!r}")
    return value
