"""Planar Lyapunov orbits, grown from the linear oscillation about a collinear libration point."""

from __future__ import annotations

import functools

from torusphase.errors import choice
from torusphase.models.circular import LIBRATION_POINTS
from torusphase.models.systems import System
from torusphase.orbits.family import Family, Request
from torusphase.orbits.libration import planar_start
from torusphase.orbits.orbit import PeriodicOrbit


def lyapunov(
    system: System | float,
    point: str,
    *,
    jacobi: float | None = None,
    period: float | None = None,
    frequency: float | None = None,
    match: int = 1,
) -> PeriodicOrbit:
    """Return the planar Lyapunov orbit with the given Jacobi constant, period or frequency.

    Args:
        system: The pair of bodies, or just their mass ratio.
        point: "L1", "L2" or "L3".
        match: Where several members fit, which to take, counted from the libration point.
            The orbit's `other_matches` names the rest.

    Raises:
        NoTorusError: The family has no such member; the message gives the range that it covers.
    """
    system = system if isinstance(system, System) else System(system)
    point = choice("point", point, LIBRATION_POINTS)
    request = Request.checked(jacobi, period, frequency, match)
    return _family(system.mu, point).orbit(system, request)


@functools.lru_cache(maxsize=16)
def _family(mu: float, point: str) -> Family:
    return Family.traced(f"{point} Lyapunov family of mu = {mu:.8g}", *planar_start(mu, point))
