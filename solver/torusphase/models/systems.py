"""Pairs of bodies. The named ones carry the constants of NASA/JPL's Three-Body Periodic Orbit catalogue."""

from __future__ import annotations

import math
from dataclasses import dataclass
from types import MappingProxyType

from torusphase.display import Displayed, Summary, listed, quantity
from torusphase.errors import InputError, finite, finite_tuple, positive

SECONDS_PER_DAY = 86_400


@dataclass(frozen=True)
class System(Displayed):
    """Two bodies one length unit apart, which circle each other in 2 pi time units.

    The larger is at x = -mu and the smaller at x = 1 - mu. Collisions are checked only where radii are known.
    """

    mu: float
    """The smaller body's share of the mass."""
    name: str | None = None
    """For messages and labels."""
    length_km: float | None = None
    """One LU: the mean distance between the bodies."""
    time_s: float | None = None
    """One TU: the time in which they turn by a radian."""
    radii_km: tuple[float, float] | None = None
    """Of the larger body, then of the smaller. 0 stands for one that is not known."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "mu", finite("mu", self.mu))
        if not 0 < self.mu <= 0.5:
            raise InputError("mu", f"is the smaller body's share of the mass: above 0 and at most 0.5, not {self.mu:g}")
        for key in ("length_km", "time_s"):
            if getattr(self, key) is not None:
                positive(key, getattr(self, key))
        if self.radii_km is not None:
            radii = finite_tuple("radii_km", self.radii_km, 2)
            if min(radii) < 0:
                raise InputError("radii_km", f"must be 0 or more, not {min(radii):g}")
            object.__setattr__(self, "radii_km", radii)
            if self.length_km is None:
                raise InputError("length_km", "is needed to place radii_km in the model")

    def _summary(self) -> Summary:
        rows = [("mass ratio", f"{self.mu:.10g}")]
        rows += [("1 LU", f"{self.length_km:,.10g} km")] if self.length_km else []
        rows += [("1 TU", f"{self.time_s:,.10g} s ({self.time_s / SECONDS_PER_DAY:.6g} days)")] if self.time_s else []
        rows += [("radii", listed(self.radii_km, "km"))] if self.radii_km else []
        return f"System {self.name or ''}".rstrip(), rows

    def _label(self) -> str:
        return f"{self.name}, mu = {self.mu:.8g}" if self.name else f"mu = {self.mu:.8g}"

    def _in_days(self, time: float) -> str:
        return quantity(time, "TU", time * (self.time_s or math.nan) / SECONDS_PER_DAY, "days")

    def _in_km(self, length: float) -> str:
        return quantity(length, "LU", length * (self.length_km or math.nan), "km")


EARTH_MOON = System(1.215058560962404e-2, "earth-moon", 389703.264829278, 382981.289129055, (6378.0, 1737.1))
"""As in JPL's catalogue."""
SUN_EARTH = System(3.0542e-6, "sun-earth", 149597870.7, 5022635.34820215, (695700.0, 6378.0))
"""As in JPL's catalogue."""

SYSTEMS = MappingProxyType({"earth-moon": EARTH_MOON, "sun-earth": SUN_EARTH})
"""The named systems, by name."""
