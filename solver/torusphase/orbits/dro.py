"""Distant retrograde orbits, grown from a small circle that runs backward about the smaller body."""

from __future__ import annotations

import functools
import math

import numpy as np

from torusphase.errors import NoTorusError
from torusphase.models.systems import System
from torusphase.numerics.limits import ConvergenceError
from torusphase.orbits.centred import CentredModel
from torusphase.orbits.family import Family, Request
from torusphase.orbits.orbit import PeriodicOrbit
from torusphase.orbits.symmetric import PHASES, PLANAR, Arcs, Chart

_FIRST_RADIUS = 2e-3
"""In Hill radii. The Earth's surface is at twice this, and that of a moon much further out."""


def dro(
    system: System | float,
    *,
    jacobi: float | None = None,
    period: float | None = None,
    frequency: float | None = None,
    match: int = 1,
) -> PeriodicOrbit:
    """Return the distant retrograde orbit with the given Jacobi constant, period or frequency.

    Args:
        system: The pair of bodies, or just their mass ratio.
        match: Where several members fit, which to take, counted from the smallest.
            The orbit's `other_matches` names the rest.

    Raises:
        NoTorusError: The family has no such member; the message gives the range that it covers.
    """
    system = system if isinstance(system, System) else System(system)
    request = Request.checked(jacobi, period, frequency, match)
    return _family(system.mu).orbit(system, request)


@functools.lru_cache(maxsize=16)
def _family(mu: float) -> Family:
    model, name = CentredModel(System(mu)), f"distant retrograde family of mu = {mu:.8g}"
    radius = _FIRST_RADIUS * (mu / 3) ** (1 / 3)
    rate = math.sqrt(mu / radius**3) + 1  # the frame turns the other way
    cos, sin, zero = np.cos(math.pi * PHASES), np.sin(math.pi * PHASES), np.zeros_like(PHASES)
    circle = Arcs(radius * np.stack([cos, -sin, zero, -rate * sin, -rate * cos, zero], axis=-1), 2 * math.pi / rate)
    chart = Chart(model, PLANAR, circle)
    guess = chart.member(Arcs(circle.nodes, 0.0), np.empty(0))
    try:
        first = chart.branch.correct(guess.unknowns, guess.tangent)
    except ConvergenceError as error:
        raise NoTorusError("mu", f"the start of the {name} was not found ({error}); try a larger mass ratio") from None
    return Family.traced(name, Chart(model, PLANAR, chart.arcs(first)), chart.heading(first))
