"""From the solver's units to physical ones.

In the elliptic problem the unit of length is the bodies' present separation, and time is their true anomaly f. The
circular problem is the case e = 0, for which every conversion here is exactly a change of scale.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

import torusphase as tp
from torusphase.ephemeris.frames import equation_of_centre
from torusphase.models.systems import SECONDS_PER_DAY

_STANDARD_GRAVITY = 9.80665


@dataclass(frozen=True)
class Scales:
    length_km: float
    """The semi-major axis of the bodies' relative orbit."""
    time_s: float
    """One over their mean motion."""

    @classmethod
    def of(cls, system: tp.System) -> Self | None:
        """None for a bare mass ratio."""
        return None if system.length_km is None or system.time_s is None else cls(system.length_km, system.time_s)

    def delta_v_mps(self, delta_v: float, eccentricity: float) -> float:
        """Acceleration is u GM / r^2 and dt is r^2 df / h, so the integral of |u| df is scaled by GM / h."""
        return delta_v * 1000 * self.length_km / self.time_s / math.sqrt(1 - eccentricity**2)

    def days(self, span: ArrayLike, anomaly: ArrayLike, eccentricity: ArrayLike) -> NDArray[np.float64]:
        """The time in which the true anomaly advances by `span` from `anomaly`."""
        lost = equation_of_centre(np.add(anomaly, span), eccentricity) - equation_of_centre(anomaly, eccentricity)
        return np.asarray(np.subtract(span, lost) * (self.time_s / SECONDS_PER_DAY))

    def coast_days(self, coast_time: float, path: "tp.Trajectory", anomaly: float, eccentricity: float) -> float:
        """The coasts are those arcs between switches, `coast_time` long in all, with the least thrust and distance."""
        if not (eccentricity and coast_time > 0):
            return float(self.days(coast_time, anomaly, 0.0))
        firsts = np.append(0, np.flatnonzero(np.diff(path.time) == 0) + 1)
        unrest = np.maximum.reduceat(np.maximum(np.linalg.norm(path.control, axis=1), path.distance), firsts)
        order = np.argsort(unrest)
        starts, spans = path.time[firsts][order], np.diff(path.time[firsts], append=path.time[-1])[order]
        coasts = np.cumsum(spans) - spans / 2 < coast_time
        return float(self.days(spans[coasts], anomaly + starts[coasts], eccentricity).sum())

    def max_distance_km(
        self, max_distance: float, distances: NDArray[np.float64], anomalies: NDArray[np.float64], eccentricity: float
    ) -> float:
        """The largest distance of a sampled path, which need not be where its non-dimensional distance is largest.

        `max_distance` is the solver's closer look beside the farthest sample, so it stands in for that one.
        """
        separations = (1 - eccentricity**2) / (1 + eccentricity * np.cos(anomalies))
        peak = max_distance * separations[distances.argmax()]
        return float(np.maximum(peak, (distances * separations).max())) * self.length_km


def propellant_kg(delta_v_mps: float, mass_kg: float, isp_s: float) -> float:
    """By the rocket equation, from the mass at departure."""
    return -mass_kg * math.expm1(-delta_v_mps / (_STANDARD_GRAVITY * isp_s))
