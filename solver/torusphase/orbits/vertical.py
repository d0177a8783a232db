"""Vertical orbits: the figures of eight that grow from the oscillation across the plane at a collinear point."""

from __future__ import annotations

import functools
import math

import numpy as np

from torusphase.errors import choice
from torusphase.models.circular import LIBRATION_POINTS, CircularModel
from torusphase.models.systems import System
from torusphase.numerics.continuation import Member
from torusphase.orbits.family import Family, Request
from torusphase.orbits.orbit import PeriodicOrbit
from torusphase.orbits.symmetric import AXIS_TO_PLANE, MESH

_LONGEST_STEP = 0.1
"""In the bodies' distance, to which the orbits grow however near the point lies to the smaller body."""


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
    model = CircularModel(System(mu))
    x, scale = model.libration_point(point)
    frequency, phases = math.sqrt(model.stiffness(x)), 0.5 * math.pi * MESH
    rest, swing = np.zeros((2, len(MESH), 6))
    rest[:, 0], swing[:, 2], swing[:, 5] = x, scale * np.sin(phases), scale * frequency * np.cos(phases)
    start = Member(AXIS_TO_PLANE.pack(rest, 2 * math.pi / frequency), AXIS_TO_PLANE.pack(swing, 0.0), np.empty(0))
    name = f"{point} vertical family of mu = {mu:.8g}"
    return Family.traced(name, model, AXIS_TO_PLANE, start, scale, _LONGEST_STEP / scale)
