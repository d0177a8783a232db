"""Halo orbits: the family that branches out of the plane from the Lyapunov orbits."""

from __future__ import annotations

import contextlib
import functools
import itertools

import numpy as np

from torusphase.errors import NoTorusError, choice, counting_number, finite, only_one, positive
from torusphase.models.circular import LIBRATION_POINTS, CircularModel
from torusphase.models.systems import System
from torusphase.numerics.arrays import frozen
from torusphase.numerics.continuation import Branch, Member
from torusphase.numerics.integrator import chained
from torusphase.numerics.shooting import ConvergenceError
from torusphase.orbits.family import Family
from torusphase.orbits.lyapunov import lyapunov_members
from torusphase.orbits.orbit import OrbitMatch, PeriodicOrbit
from torusphase.orbits.symmetric import HEIGHTS, PERIOD, crossings, pack, symmetric_branch

_MOST_MEMBERS = 400
_CLOSEST_PASS = 1e-3
"""The family is followed until it passes this near a body's centre, in units of the libration point's distance."""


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
    key, value = only_one(jacobi=jacobi, period=period, frequency=frequency)
    wanted = finite(key, value) if key == "jacobi" else positive(key, value)
    match = counting_number("match", match)

    family = _northern_family(system.mu, point)
    found = family.matching(key, wanted)
    if match > len(found):
        reason = f"the {family.name} reaches {key} = {wanted:.10g} only {len(found)} time(s); use at most that"
        raise NoTorusError("match", reason)
    matches = [OrbitMatch(k, family.value("jacobi", m), family.value("period", m)) for k, m in enumerate(found, 1)]
    chosen = matches.pop(match - 1)
    state = crossings(found[match - 1].unknowns)[0]
    state[2] *= side
    return PeriodicOrbit(system, frozen(state), chosen.period, tuple(matches))


def _vertical_return(member: Member) -> float:
    """The vz that a small height gains in half a revolution: zero where a lifted orbit closes too."""
    return float(chained(member.transitions[0])[-1][5, 2])


def _bifurcation(model: CircularModel, point: str, branch: Branch) -> Member:
    """Return the Lyapunov orbit at which the halos begin, with its tangent turned along the northern ones."""
    planar = itertools.islice(lyapunov_members(model, point, branch), _MOST_MEMBERS)
    for first, second in itertools.pairwise(planar):
        if _vertical_return(first) * _vertical_return(second) <= 0:
            orbit = branch.locate(first, second, _vertical_return, 1e-11)
            lift = pack(chained(orbit.transitions[0])[:, :, 2], 0.0)
            lift /= max(lift[list(HEIGHTS)], key=abs)
            tangent = lift / np.linalg.norm(branch.weights * lift[: PERIOD + 1])
            return Member(orbit.unknowns, tangent, orbit.transitions)
    raise ConvergenceError("the Lyapunov family shows no bifurcation")


@functools.lru_cache(maxsize=16)
def _northern_family(mu: float, point: str) -> Family:
    """Follow the family until it nears a body's centre, returns to the plane, or can be followed no further."""
    model = CircularModel(System(mu))
    scale = model.libration_point(point)[1]
    branch = symmetric_branch(model, scale)
    name = f"{point} halo family of mu = {mu:.8g}"
    try:
        members = [_bifurcation(model, point, branch)]
    except ConvergenceError as error:
        raise NoTorusError("mu", f"the start of the {name} was not found ({error}); try another point") from None
    side = members[0].tangent[HEIGHTS[0]]
    with contextlib.suppress(ConvergenceError):
        for member in itertools.islice(branch.follow(members[0], 0.02, shortest=1e-5, longest=0.2), _MOST_MEMBERS):
            states = crossings(member.unknowns)
            if states[0, 2] * side <= 0:
                break
            members.append(member)
            if model.body_distances(np.zeros(2), states[:, :3]).min() < _CLOSEST_PASS * scale:
                break
    return Family(name, model, branch, tuple(members))
