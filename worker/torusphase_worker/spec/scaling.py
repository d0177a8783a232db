"""From physical values to the solver's. This runs when a spec is checked, so it does without NumPy.

In the elliptic problem the unit of length is the bodies' present separation r, and time is their true anomaly f.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from torusphase.models.systems import SECONDS_PER_DAY
from torusphase_worker.spec import units
from torusphase_worker.spec.fields import Amount
from torusphase_worker.spec.units import Kind, Quantity

_MOST_KEPLER_STEPS = 100


@dataclass(frozen=True)
class Scaling:
    """A system's units at one moment. Each conversion leaves a bare number as it is, and an angle needs no scales."""

    length_km: float = math.nan
    """The semi-major axis a."""
    time_s: float = math.nan
    """One over the mean motion."""
    eccentricity: float = 0.0
    anomaly: float = 0.0

    def plain(self, amount: Amount) -> float:
        """By a change of scale alone, as in the circular problem."""
        return amount.value / self._unit(amount.kind) if isinstance(amount, Quantity) else amount

    def physical(self, amount: Amount, kind: Kind) -> float:
        """Undo `plain`."""
        return amount.value if isinstance(amount, Quantity) else amount * self._unit(kind)

    def span(self, time: Amount) -> float:
        """How far the true anomaly advances in this time."""
        mean, e = self.plain(time), self.eccentricity
        if not (isinstance(time, Quantity) and e and mean):
            return mean
        beta, start = e / (1 + math.sqrt(1 - e**2)), math.remainder(self.anomaly, math.tau)
        first = start - 2 * math.atan2(beta * math.sin(start), 1 + beta * math.cos(start))
        last = _eccentric_anomaly(first - e * math.sin(first) + mean, e)
        return max(0.0, last + 2 * math.atan2(beta * math.sin(last), 1 - beta * math.cos(last)) - start)

    def limit(self, acceleration: Amount) -> float:
        """A control u is the acceleration u GM / r^2, which is largest at periapsis."""
        return self.plain(acceleration) * ((1 - self.eccentricity) ** 2 if isinstance(acceleration, Quantity) else 1)

    def corridor(self, width: Amount) -> float:
        """A distance d is the length d r, which is largest at apoapsis."""
        return self.plain(width) / (1 + self.eccentricity if isinstance(width, Quantity) else 1)

    def state(self, state: Sequence[Amount]) -> tuple[float, ...]:
        """In the rotating frame, a position q is at q r, and so moves at q dr/dt + q' r df/dt."""
        e, cosine, sine = self.eccentricity, math.cos(self.anomaly), math.sin(self.anomaly)
        separation = (1 - e**2) / (1 + e * cosine)
        radial, transverse = e * sine / math.sqrt(1 - e**2), (1 + e * cosine) / math.sqrt(1 - e**2)
        position = [self.plain(each) / separation if isinstance(each, Quantity) else each for each in state[:3]]
        velocity = [
            (self.plain(each) - radial * along) / transverse if isinstance(each, Quantity) else each
            for each, along in zip(state[3:], position, strict=True)
        ]
        return (*position, *velocity)

    def _unit(self, kind: Kind) -> float:
        """What a bare 1 is, in the unit of this kind."""
        speed, days = self.length_km / self.time_s, self.time_s / SECONDS_PER_DAY
        match kind:
            case units.ANGLE:
                return math.degrees(1)
            case units.TIME:
                return days
            case units.RATE:
                return math.degrees(1) / days
            case units.LENGTH:
                return self.length_km
            case units.SPEED:
                return speed
            case units.ENERGY:
                return speed**2
            case units.ACCELERATION:
                return 1000 * speed / self.time_s
        return 1.0  # The spacecraft's figures have no other form.


def _eccentric_anomaly(mean: float, e: float) -> float:
    """Kepler's equation. Within a turn it is convex below apoapsis and concave above, so from there Newton is sure."""
    turns, within = divmod(mean, math.tau)
    anomaly = math.pi
    for _ in range(_MOST_KEPLER_STEPS):
        anomaly -= (step := (anomaly - e * math.sin(anomaly) - within) / (1 - e * math.cos(anomaly)))
        if abs(step) < 1e-14:
            break
    return anomaly + turns * math.tau
