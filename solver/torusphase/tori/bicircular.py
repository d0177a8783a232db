"""The torus that a periodic orbit or a circular torus becomes under the pull of the Sun."""

from __future__ import annotations

from torusphase.models.bicircular import BicircularModel
from torusphase.orbits.orbit import PeriodicOrbit
from torusphase.tori.forcing import forced, unforced
from torusphase.tori.torus import Torus


def bicircular(orbit: PeriodicOrbit | Torus) -> Torus:
    """Return the torus of the bicircular problem that grows from an Earth-Moon orbit, or from a torus about one.

    It keeps the first frequency, and gains a last angle that no thrust can change: the Sun's phase, which is zero at
    new moon and grows at 0.9252 radians in a unit of time.

    Raises:
        NoTorusError: The family folds back before the Sun has its whole mass, or a resonance breaks it.
    """
    return forced(orbit, BicircularModel(unforced(orbit).system))
