"""Halo orbits: the family that branches out of the plane from the Lyapunov orbits."""

from __future__ import annotations

import dataclasses
import functools
import itertools

import numpy as np

from torusphase.errors import NoTorusError, choice
from torusphase.models.circular import LIBRATION_POINTS, CircularModel
from torusphase.models.systems import System
from torusphase.numerics.arrays import frozen
from torusphase.numerics.continuation import Branch, Member
from torusphase.numerics.integrator import chained
from torusphase.numerics.shooting import ConvergenceError
from torusphase.orbits.family import MOST_MEMBERS, Family, Request
from torusphase.orbits.lyapunov import lyapunov_members
from torusphase.orbits.orbit import PeriodicOrbit
from torusphase.orbits.symmetric import PERIOD, PLANE_TO_PLANE

_LONGEST_STEP = 0.2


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


def _vertical_return(member: Member) -> float:
    """The vz that a small height gains in half a revolution: zero where a lifted orbit closes too."""
    return float(chained(member.transitions[0])[-1][5, 2])


def _bifurcation(model: CircularModel, point: str, branch: Branch) -> Member:
    """Return the Lyapunov orbit at which the halos begin, with its tangent turned along the northern ones."""
    planar = itertools.islice(lyapunov_members(model, point, branch), MOST_MEMBERS)
    for first, second in itertools.pairwise(planar):
        if _vertical_return(first) * _vertical_return(second) <= 0:
            orbit = branch.locate(first, second, _vertical_return, 1e-11)
            lift = PLANE_TO_PLANE.pack(chained(orbit.transitions[0])[:, :, 2], 0.0)
            lift /= max(PLANE_TO_PLANE.crossings(lift)[:, 2], key=abs)
            tangent = lift / np.linalg.norm(branch.weights * lift[: PERIOD + 1])
            return Member(orbit.unknowns, tangent, orbit.transitions)
    raise ConvergenceError("the Lyapunov family shows no bifurcation")


@functools.lru_cache(maxsize=16)
def _northern_family(mu: float, point: str) -> Family:
    model = CircularModel(System(mu))
    scale = model.libration_point(point)[1]
    name = f"{point} halo family of mu = {mu:.8g}"
    try:
        start = _bifurcation(model, point, PLANE_TO_PLANE.branch(model, scale))
    except ConvergenceError as error:
        raise NoTorusError("mu", f"the start of the {name} was not found ({error}); try another point") from None
    return Family.traced(name, model, PLANE_TO_PLANE, start, scale, _LONGEST_STEP)
