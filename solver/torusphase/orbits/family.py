"""A traced family of symmetric orbits, and the choice of a member from it."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

from torusphase.errors import NoTorusError, counting_number, finite, only_one, positive
from torusphase.models.systems import System
from torusphase.numerics.arrays import frozen
from torusphase.numerics.continuation import Member
from torusphase.numerics.shooting import ConvergenceError
from torusphase.orbits.orbit import OrbitMatch, PeriodicOrbit
from torusphase.orbits.phase import calmest
from torusphase.orbits.symmetric import PLANAR, Arcs, Chart
from torusphase.orbits.tracing import Step, steps

_MATCH_TOLERANCE = 1e-13
_FOLD_TOLERANCE = 1e-6
"""Of the slope at a fold, against the slopes on either side. The value there is out by its square."""
_TOUCHING = 1e-11
"""A value that lies no further than this beyond a fold is met by the orbit at the fold."""
_MOST_SPLITS = 4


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

    @property
    def measure(self) -> str:
        """What is followed along the family: "jacobi" or "period"."""
        return "jacobi" if self.key == "jacobi" else "period"

    def converted(self, value: float) -> float:
        """Turn a value of the key into one of the measure, or back."""
        return 2 * math.pi / value if self.key == "frequency" else value


@dataclass(frozen=True)
class Family:
    """The steps from a family's start to its end."""

    name: str
    steps: tuple[Step, ...]
    _stretches: dict[str, list[tuple[Step, float, float]]] = field(default_factory=dict)

    @classmethod
    def traced(cls, name: str, chart: Chart, heading: Arcs) -> Family:
        family = cls(name, tuple(steps(chart, heading)))
        if not family.steps:
            raise NoTorusError("mu", f"the {name} could not be followed from its start; try a larger mass ratio")
        return family

    def stretches(self, measure: str) -> list[tuple[Step, float, float]]:
        """Return steps over which the measure is monotonic, each with its values at both ends."""
        if measure not in self._stretches:
            parts = [part for step in self.steps for part in _monotonic(step, measure, _MOST_SPLITS)]
            values = [parts[0].chart.value(measure, parts[0].first)[0]]
            values += [part.chart.value(measure, part.second)[0] for part in parts]
            self._stretches[measure] = list(zip(parts, values, values[1:], strict=False))
        return self._stretches[measure]

    def _holding(self, measure: str, wanted: float) -> list[tuple[Step, float]]:
        """Return in order the steps in which the measure meets the wanted value, each with its nearest value to it."""
        stretches, found = self.stretches(measure), []
        for (step, before, value), following in zip(stretches, [*stretches[1:], None], strict=True):
            if (before - wanted) * (value - wanted) < 0 or value == wanted:
                found.append((step, wanted))
            elif following and abs(value - wanted) < _TOUCHING:
                beyond = following[2]
                if (value - before) * (wanted - value) > 0 and (value - beyond) * (wanted - value) > 0:
                    found.append((step, value))
        return found

    def orbit(self, system: System, request: Request) -> PeriodicOrbit:
        """Return the member that is asked for, naming the others that fit."""
        key, measure = request.key, request.measure
        holding = self._holding(measure, request.converted(request.wanted))
        if not holding:
            values = [request.converted(value) for _, *ends in self.stretches(measure) for value in ends]
            advice = f"choose a value from {min(values):.10g} to {max(values):.10g}"
            raise NoTorusError(key, f"the {self.name} never reaches {request.wanted:.10g}; {advice}")
        if request.match > len(holding):
            reason = f"the {self.name} reaches {key} = {request.wanted:.10g} only {len(holding)} time(s)"
            raise NoTorusError("match", f"{reason}; use at most that")
        try:
            found = [(step.chart, _located(step, measure, value)) for step, value in holding]
        except ConvergenceError as error:
            reason = f"the {self.name} could not be corrected at {request.wanted:.10g} ({error}); try a value nearby"
            raise NoTorusError(key, reason) from None
        matches = [
            OrbitMatch(k, chart.value("jacobi", member)[0], chart.value("period", member)[0])
            for k, (chart, member) in enumerate(found, 1)
        ]
        chosen, (chart, member) = matches.pop(request.match - 1), found[request.match - 1]
        crossings = chart.arcs(member).crossings
        state = calmest(chart.model, crossings) if chart.symmetry is PLANAR else crossings[0]
        return PeriodicOrbit(system, frozen(state + chart.model.origin), chosen.period, tuple(matches))


def _located(step: Step, measure: str, wanted: float) -> Member:
    def gap(member: Member) -> float:
        return step.chart.value(measure, member)[0] - wanted

    return step.chart.branch.locate(step.first, step.second, gap, _MATCH_TOLERANCE)


def _monotonic(step: Step, measure: str, splits: int) -> Iterator[Step]:
    """Cut a step where the measure turns back. Two folds in one step show in the cubic through its ends."""
    chart, first, second = step.chart, step.first, step.second
    (before, leaving), (beyond, arriving) = chart.value(measure, first), chart.value(measure, second)
    mean = (beyond - before) / chart.branch.distance(first, second)
    try:
        if leaving * arriving < 0 and first.transitions.size:
            tolerance = _FOLD_TOLERANCE * min(abs(leaving), abs(arriving))
            fold = chart.branch.locate(first, second, lambda m: chart.value(measure, m)[1], tolerance)
            yield from (Step(chart, first, fold), Step(chart, fold, second))
        elif splits and first.transitions.size and _may_turn_twice(leaving, mean, arriving):
            guess = (first.unknowns + second.unknowns) / 2
            guess += chart.branch.distance(first, second) * (first.tangent - second.tangent) / 8
            middle = chart.branch.correct(guess, second.unknowns - first.unknowns)
            yield from _monotonic(Step(chart, first, middle), measure, splits - 1)
            yield from _monotonic(Step(chart, middle, second), measure, splits - 1)
        else:
            yield step
    except ConvergenceError:
        yield step


def _may_turn_twice(leaving: float, mean: float, arriving: float) -> bool:
    """A cubic is monotonic if its end slopes are under three times its mean slope (Fritsch and Carlson); allow two."""
    return (
        leaving * mean <= 0
        or min(abs(leaving), abs(arriving)) > 1.2 * abs(mean)
        or max(abs(leaving), abs(arriving)) > 2.5 * abs(mean)
    )
