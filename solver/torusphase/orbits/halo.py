"""Halo orbits: the family that branches out of the plane from the Lyapunov orbits."""

from __future__ import annotations

import dataclasses
import functools
import itertools

import numpy as np

from torusphase.errors import NoTorusError, choice
from torusphase.models.circular import LIBRATION_POINTS
from torusphase.models.systems import System
from torusphase.numerics.arrays import Array, frozen
from torusphase.numerics.continuation import Member
from torusphase.numerics.integrator import chained
from torusphase.numerics.limits import ConvergenceError
from torusphase.orbits.family import Family, Request
from torusphase.orbits.libration import planar_start
from torusphase.orbits.orbit import PeriodicOrbit
from torusphase.orbits.phase import SAME
from torusphase.orbits.symmetric import PHASES, PLANE_TO_PLANE, Arcs, Chart
from torusphase.orbits.tracing import steps


def halo(
    system: System | float,
    point: str,
    branch: str,
    *,
    jacobi: float | None = None,
    period: float | None = None,
    frequency: float | None = None,
    match: int = 1,
) -> PeriodicOrbit:
    """Return the halo orbit with the given Jacobi constant, period or frequency.

    Args:
        system: The pair of bodies, or just their mass ratio.
        point: "L1", "L2" or "L3".
        branch: "north" or "south": the side of the plane on which the orbit reaches farther.
        match: Where several members fit, which to take, counted from the family's start.
            The orbit's `other_matches` names the rest.

    Raises:
        NoTorusError: The family has no such member; the message gives the range that it covers.
    """
    system = system if isinstance(system, System) else System(system)
    point = choice("point", point, LIBRATION_POINTS)
    side = 1.0 if choice("branch", branch, ("north", "south")) == "north" else -1.0
    request = Request.checked(jacobi, period, frequency, match)
    northern = _northern_family(system.mu, point).orbit(system, request)
    return dataclasses.replace(northern, state=frozen(northern.state * [1, 1, side, 1, 1, 1]))


def _heights(member: Member) -> Array:
    """Return (z, vz) at the nodes, as [arc, node, 2], of the paths that leave each crossing at unit height."""
    return np.array([chained(arc)[:, 2::3, 2] for arc in member.transitions])


def _mismatch(member: Member) -> float:
    """Zero where those two paths join in some proportion, so that a lifted orbit closes too."""
    return float(np.linalg.det(_heights(member)[:, -1]))


def _bifurcation(mu: float, point: str) -> tuple[Chart, Arcs]:
    """Return the Lyapunov orbit at which the halos begin, and the heading of the northern ones."""
    for step in itertools.islice(steps(*planar_start(mu, point)), 1, None):
        before, beyond = _mismatch(step.first), _mismatch(step.second)
        if before * beyond <= 0:
            orbit = step.chart.branch.locate(step.first, step.second, _mismatch, 1e-10 * abs(beyond - before))
            heights, lift = _heights(orbit), np.zeros((*PHASES.shape, 6))
            ahead, behind = heights[:, -1]
            ratio = ahead @ behind / (behind @ behind)
            highest = ratio if abs(ratio) > 1 - SAME else 1.0  # between equal masses they tie
            lift[..., 2::3] = heights * np.array([1.0, ratio])[:, None, None] / highest
            return Chart(step.chart.model, PLANE_TO_PLANE, step.chart.arcs(orbit)), Arcs(lift, 0.0)
    raise ConvergenceError("the Lyapunov family shows no bifurcation")


@functools.lru_cache(maxsize=16)
def _northern_family(mu: float, point: str) -> Family:
    name = f"{point} halo family of mu = {mu:.8g}"
    try:
        return Family.traced(name, *_bifurcation(mu, point))
    except ConvergenceError as error:
        raise NoTorusError("mu", f"the start of the {name} was not found ({error}); try another point") from None
