"""A traced family of symmetric orbits, and the choice of a member from it."""

from __future__ import annotations

import contextlib
import functools
import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from torusphase.errors import NoTorusError, counting_number, finite, only_one, positive
from torusphase.models.circular import CircularModel
from torusphase.models.systems import System
from torusphase.numerics.arrays import frozen
from torusphase.numerics.continuation import Branch, Member
from torusphase.numerics.shooting import ConvergenceError
from torusphase.orbits.orbit import OrbitMatch, PeriodicOrbit
from torusphase.orbits.symmetric import PERIOD, Symmetry

MOST_MEMBERS = 400
_CLOSEST_PASS = 1e-3
"""A family is followed until it passes this near a body's centre, in units of the libration point's distance."""
_MATCH_TOLERANCE = 1e-13
_FOLD_TOLERANCE = 1e-7


@dataclass(frozen=True)
class Request:
    """Which member of a family is wanted: the one at which `key` has the value `wanted` for the match-th time."""

    key: str
    wanted: float
    match: int

    @classmethod
    def checked(cls, jacobi: object, period: object, frequency: object, match: object) -> Request:
        key, value = only_one(jacobi=jacobi, period=period, frequency=frequency)
        return cls(
            key, finite(key, value) if key == "jacobi" else positive(key, value), counting_number("match", match)
        )


@dataclass(frozen=True)
class Family:
    """Members in order from the family's start, close enough to interpolate between."""

    name: str
    model: CircularModel
    symmetry: Symmetry
    branch: Branch
    members: tuple[Member, ...]

    @classmethod
    def traced(
        cls, name: str, model: CircularModel, symmetry: Symmetry, start: Member, scale: float, longest: float
    ) -> Family:
        """Follow a family out of the plane until it returns there, nears a body's centre, or can go no further."""
        branch, members = symmetry.branch(model, scale), [start]
        rise = symmetry.crossings(start.tangent)[0, 2::3]
        with contextlib.suppress(ConvergenceError):
            for member in itertools.islice(branch.follow(start, 0.02, shortest=1e-5, longest=longest), MOST_MEMBERS):
                states = symmetry.crossings(member.unknowns)
                if states[0, 2::3] @ rise <= 0:
                    break
                members.append(member)
                if model.body_distances(np.zeros(2), states[:, :3]).min() < _CLOSEST_PASS * scale:
                    break
        return cls(name, model, symmetry, branch, tuple(members))

    def value(self, key: str, member: Member) -> float:
        """Return a member's "jacobi", "period" or "frequency"."""
        if key == "jacobi":
            return float(self.model.jacobi(self.symmetry.crossings(member.unknowns)[0]))
        period = float(member.unknowns[PERIOD])
        return period if key == "period" else 2 * math.pi / period

    def _slope(self, key: str, member: Member) -> float:
        if key == "jacobi":
            state, change = (self.symmetry.crossings(vector)[0] for vector in (member.unknowns, member.tangent))
            return float(self.model.jacobi_gradient(state) @ change)
        return float(member.tangent[PERIOD])

    def _with_folds(self, key: str) -> Iterator[Member]:
        """Yield the members and those at which `key` turns back, so that it is monotonic from each to the next."""
        yield from self.members[:2]  # the start is a bifurcation, where every slope is zero
        slope = functools.partial(self._slope, key)
        for first, second in itertools.pairwise(self.members[1:]):
            if slope(first) * slope(second) < 0:
                yield self.branch.locate(first, second, slope, _FOLD_TOLERANCE)
            yield second

    def matching(self, key: str, wanted: float) -> list[Member]:
        """Return every member at which `key` has the wanted value, in order. Raises NoTorusError for none."""
        try:
            path = [(member, self.value(key, member) - wanted) for member in self._with_folds(key)]
            found = [
                self.branch.locate(first, second, lambda m: self.value(key, m) - wanted, _MATCH_TOLERANCE)
                for (first, before), (second, beyond) in itertools.pairwise(path)
                if before * beyond < 0 or beyond == 0
            ]
        except ConvergenceError as error:
            reason = f"the {self.name} could not be corrected at {wanted:.10g} ({error}); try a value nearby"
            raise NoTorusError(key, reason) from None
        if not found:
            values = [gap + wanted for _, gap in path]
            span = f"{min(values):.8g} to {max(values):.8g}"
            raise NoTorusError(key, f"the {self.name} never reaches {wanted:.10g}; choose a value from {span}")
        return found

    def orbit(self, system: System, request: Request) -> PeriodicOrbit:
        """Return the member that is asked for, at its first crossing, naming the others that fit."""
        found = self.matching(request.key, request.wanted)
        if request.match > len(found):
            reason = f"the {self.name} reaches {request.key} = {request.wanted:.10g} only {len(found)} time(s)"
            raise NoTorusError("match", f"{reason}; use at most that")
        matches = [OrbitMatch(k, self.value("jacobi", m), self.value("period", m)) for k, m in enumerate(found, 1)]
        chosen = matches.pop(request.match - 1)
        state = self.symmetry.crossings(found[request.match - 1].unknowns)[0]
        return PeriodicOrbit(system, frozen(state), chosen.period, tuple(matches))
