"""The units in which a person is shown a transfer: days, kilometres and metres a second where the system has them."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from torusphase.display import quantity
from torusphase.ephemeris.frames import Bodies
from torusphase.models.systems import SECONDS_PER_DAY, System
from torusphase.numerics.arrays import Array


@dataclass(frozen=True)
class Units:
    """Every `time` is the solver's, from departure. Without scales, each conversion leaves its values as they are."""

    scales: tuple[float, float] | None
    """Kilometres in LU, and seconds in TU."""
    bodies: Bodies
    elliptic: bool

    @classmethod
    def of(
        cls, system: System, eccentricity: float | None = None, anomaly: float = 0.0, physical: bool = True
    ) -> Units:
        scales = (system.length_km, system.time_s) if physical and system.length_km and system.time_s else None
        return cls(scales, Bodies(eccentricity or 0.0, anomaly), eccentricity is not None)

    @property
    def time_unit(self) -> str:
        return "days" if self.scales else "rad of true anomaly" if self.elliptic else "TU"

    @property
    def distance_unit(self) -> str:
        return "km" if self.scales else "LU"

    @property
    def speed_unit(self) -> str:
        return "m/s" if self.scales else "LU/TU"

    @property
    def acceleration_unit(self) -> str:
        return "mm/s²" if self.scales else "LU/TU²"

    def time(self, time: ArrayLike) -> Array:
        times = np.asarray(time, np.float64)
        return self.bodies.elapsed(times) * self.scales[1] / SECONDS_PER_DAY if self.scales else times

    def distance(self, time: Array, distance: ArrayLike) -> Array:
        return np.multiply(distance, self.bodies.separation(time) * self.scales[0] if self.scales else time**0)

    def farthest(self, time: Array, distance: Array, max_distance: float) -> float:
        """`max_distance` is the solver's closer look beside the farthest sample, so it stands in for that one."""
        return float(self.distance(time, np.where(distance == distance.max(), max_distance, distance)).max())

    def acceleration(self, time: Array, acceleration: ArrayLike) -> Array:
        if not self.scales:
            return np.multiply(acceleration, time**0)
        return np.multiply(acceleration, 1e6 * self.scales[0] / (self.scales[1] * self.bodies.separation(time)) ** 2)

    def texts(self, duration: float, delta_v: float) -> list[tuple[str, str]]:
        """Return the rows of a summary for a flight's duration and, if it has one, its delta-v."""
        days, mps = (float(self.time(duration)), self.delta_v(delta_v)) if self.scales else (math.nan, math.nan)
        rows = [("duration", quantity(duration, "rad of true anomaly" if self.elliptic else "TU", days, "days"))]
        return rows if math.isnan(delta_v) else [*rows, ("delta-v", quantity(delta_v, "LU/TU", mps, "m/s"))]

    def delta_v(self, delta_v: float) -> float:
        return (
            delta_v * 1e3 * self.scales[0] / self.scales[1] / self.bodies.angular_momentum if self.scales else delta_v
        )
