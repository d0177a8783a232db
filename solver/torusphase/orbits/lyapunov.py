"""Planar Lyapunov orbits, grown from the linear oscillation about a collinear libration point."""

from __future__ import annotations

import functools
import math

import numpy as np

from torusphase.errors import choice
from torusphase.models.circular import LIBRATION_POINTS, CircularModel
from torusphase.models.systems import System
from torusphase.orbits.centred import CentredModel
from torusphase.orbits.family import Family, Request
from torusphase.orbits.orbit import PeriodicOrbit
from torusphase.orbits.symmetric import PHASES, PLANAR, Arcs, Chart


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


def linear_start(mu: float, point: str) -> tuple[Chart, Arcs]:
    """Return the point as an orbit of no size, and the linear motion, from the side away from the smaller body."""
    circular, model = CircularModel(System(mu)), CentredModel(System(mu))
    x = circular.libration_point(point)[0]
    stiffness, phases = circular.stiffness(x), math.pi * PHASES
    frequency = math.sqrt((2 - stiffness + math.sqrt(9 * stiffness**2 - 8 * stiffness)) / 2)
    aspect = (frequency**2 + 1 + 2 * stiffness) / (2 * frequency)
    rest, swing = np.zeros((2, *PHASES.shape, 6))
    rest[..., 0] = x - model.origin[0]
    swing[..., 0], swing[..., 1] = np.cos(phases), -aspect * np.sin(phases)
    swing[..., 3], swing[..., 4] = -frequency * np.sin(phases), -aspect * frequency * np.cos(phases)
    return Chart(model, PLANAR, Arcs(rest, 2 * math.pi / frequency)), Arcs(np.sign(rest[..., :1]) * swing, 0.0)


@functools.lru_cache(maxsize=16)
def _family(mu: float, point: str) -> Family:
    return Family.traced(f"{point} Lyapunov family of mu = {mu:.8g}", *linear_start(mu, point))
