"""A traced family of symmetric orbits, and the choice of a member from it."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

from torusphase.errors import NoTorusError
from torusphase.models.circular import CircularModel
from torusphase.numerics.continuation import Branch, Member
from torusphase.numerics.shooting import ConvergenceError
from torusphase.orbits.symmetric import PERIOD, crossings

_MATCH_TOLERANCE = 1e-13
_FOLD_TOLERANCE = 1e-7


@dataclass(frozen=True)
class Family:
    """Members in order from the family's start, close enough to interpolate between."""

    name: str
    model: CircularModel
    branch: Branch
    members: tuple[Member, ...]

    def value(self, key: str, member: Member) -> float:
        """Return a member's "jacobi", "period" or "frequency"."""
        if key == "jacobi":
            return float(self.model.jacobi(crossings(member.unknowns)[0]))
        period = float(member.unknowns[PERIOD])
        return period if key == "period" else 2 * math.pi / period

    def _slope(self, key: str, member: Member) -> float:
        if key == "jacobi":
            return float(self.model.jacobi_gradient(crossings(member.unknowns)[0]) @ crossings(member.tangent)[0])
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
