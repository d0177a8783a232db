"""The torus that a periodic orbit or a circular torus becomes in the elliptic problem."""

from __future__ import annotations

from torusphase.models.elliptic import EllipticModel
from torusphase.orbits.orbit import PeriodicOrbit
from torusphase.tori.forcing import forced, unforced
from torusphase.tori.torus import Torus


def elliptic(orbit: PeriodicOrbit | Torus, eccentricity: float) -> Torus:
    """Return the torus of the elliptic problem that grows from `orbit` as the eccentricity rises from 0.

    It keeps the first frequency, and gains a last angle that no thrust can change: the bodies' true anomaly. A periodic
    orbit becomes a torus of two angles. Its way up from 0 is kept, so a sweep follows it once, in any order. A torus of
    `quasi_periodic` becomes one of three angles, and keeps its size while its second frequency moves a little.

    Raises:
        NoTorusError: The family folds back before this eccentricity, or a resonance breaks it there.
    """
    return forced(orbit, EllipticModel(unforced(orbit).system, eccentricity))
