"""Vertical orbits: the figures of eight that grow from the oscillation across the plane at a collinear point."""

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
from torusphase.orbits.symmetric import AXIS_TO_PLANE, PHASES, Arcs, Chart


def vertical(
    system: System | float,
    point: str,
    *,
    jacobi: float | None = None,
    period: float | None = None,
    frequency: float | None = None,
    match: int = 1,
) -> PeriodicOrbit:
    """Return the vertical orbit with the given Jacobi constant, period or frequency.

    Its state is the upward crossing of the plane z = 0, on the x axis.

    Args:
        system: The pair of bodies, or just their mass ratio.
        point: "L1", "L2" or "L3".
        match: Where several members fit, which to take, counted from the family's start.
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
    """Start from the libration point itself, as an orbit of no size with the linear motion as its tangent."""
    circular, model = CircularModel(System(mu)), CentredModel(System(mu))
    x = circular.libration_point(point)[0]
    frequency, phases = math.sqrt(circular.stiffness(x)), 0.5 * math.pi * PHASES
    rest, swing = np.zeros((2, *PHASES.shape, 6))
    rest[..., 0], swing[..., 2], swing[..., 5] = x - model.origin[0], np.sin(phases), frequency * np.cos(phases)
    chart = Chart(model, AXIS_TO_PLANE, Arcs(rest, 2 * math.pi / frequency))
    return Family.traced(f"{point} vertical family of mu = {mu:.8g}", chart, Arcs(swing, 0.0))
