"""A traced family of symmetric orbits, and the choice of a member from it."""

from __future__ import annotations

import contextlib
import math
from dataclasses import dataclass, field, replace

import numpy as np

from torusphase.errors import NoTorusError, counting_number, finite, only_one, positive
from torusphase.models.systems import System
from torusphase.numerics.arrays import frozen
from torusphase.numerics.continuation import Member
from torusphase.numerics.integrator import IntegrationError
from torusphase.numerics.limits import ConvergenceError
from torusphase.orbits.orbit import OrbitMatch, PeriodicOrbit
from torusphase.orbits.phase import calmest
from torusphase.orbits.symmetric import PLANAR, Arcs, Chart
from torusphase.orbits.tracing import Step, steps

_MATCH_TOLERANCE = 1e-12
"""Of the change in the measure over a step, so that a member is placed as well where the measure is flat."""
_ROUNDING = 2e-15
_FOLD_TOLERANCE = 1e-6
"""Of the slope at a fold, against the slopes on either side. The value there is out by its square."""
_TOUCHING = 1e-11
"""A value that lies no further than this beyond a fold is met by the orbit at the fold."""
_FLAT = 1e-12
"""A measure that changes by less than this over a step is constant but for rounding."""
_MOST_SPLITS = 4
_DAMPING = 1e-7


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
    whole: bool
    """False if rounding stopped the continuation before the family's end."""
    _stretches: dict[str, list[tuple[Step, float, float]]] = field(default_factory=dict)

    @classmethod
    def traced(cls, name: str, chart: Chart, heading: Arcs) -> Family:
        taken: list[Step] = []
        try:
            for step in steps(chart, heading):
                taken.append(step)
        except ConvergenceError:
            if not taken:
                reason = f"the {name} could not be followed from its start; try a larger mass ratio"
                raise NoTorusError("mu", reason) from None
            return cls(name, tuple(taken), whole=False)
        return cls(name, tuple(taken), whole=True)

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
            failure = "never reaches" if self.whole else "could not be followed as far as"
            raise NoTorusError(key, f"the {self.name} {failure} {request.wanted:.10g}; {advice}")
        if request.match > len(holding):
            reason = f"the {self.name} reaches {key} = {request.wanted:.10g} only {len(holding)} time(s)"
            raise NoTorusError("match", f"{reason}; use at most that")
        step = holding[request.match - 1][0]
        if measure == "period" and abs(step.change(measure)) < _FLAT * step.length:
            reason = f"the members of the {self.name} near {request.wanted:.10g} differ in {key} only by rounding"
            raise NoTorusError(key, f"{reason}; choose one by jacobi")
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
        state = crossings[calmest(chart.model, crossings) if chart.symmetry is PLANAR else 0]
        orbit = PeriodicOrbit(system, frozen(state + chart.model.origin), chosen.period, tuple(matches))
        try:
            orbit(0.0)
        except IntegrationError:
            reason = f"the member of the {self.name} at {request.wanted:.10g} passes a body's centre at only"
            nearest = chart.model.distances(crossings).min()
            raise NoTorusError(key, f"{reason} {nearest:.1e}, too near to fly; choose a wider member") from None
        return orbit


def _located(step: Step, measure: str, wanted: float) -> Member:
    def gap(member: Member) -> float:
        return step.chart.value(measure, member)[0] - wanted

    tolerance = _ROUNDING + _MATCH_TOLERANCE * abs(step.change(measure))
    try:
        return step.chart.branch.locate(step.first, step.second, gap, tolerance)
    except ConvergenceError:
        # About L3 of a small body an orbit is nearly Keplerian, and rounding can throw Newton's method among its kin.
        return replace(step.chart, damping=_DAMPING).branch.locate(step.first, step.second, gap, tolerance)


def _monotonic(step: Step, measure: str, splits: int) -> list[Step]:
    """Cut a step where the measure turns back."""
    chart, first, second = step.chart, step.first, step.second
    (before, leaving), (beyond, arriving) = chart.value(measure, first), chart.value(measure, second)
    at_start = not first.transitions.size  # where every slope is zero
    if at_start or max(abs(leaving), abs(arriving)) * step.length < _FLAT:
        return [step]
    with contextlib.suppress(ConvergenceError):
        if leaving * arriving < 0:
            tolerance = _FOLD_TOLERANCE * min(abs(leaving), abs(arriving))
            fold = chart.branch.locate(first, second, lambda member: chart.value(measure, member)[1], tolerance)
            turn = chart.value(measure, fold)[0]
            if (turn - before) * (turn - beyond) > 0 and max(abs(turn - before), abs(turn - beyond)) > _FLAT:
                return step.cut_at(fold)
        elif (
            splits
            and abs(beyond - before) > _FLAT
            and _may_turn_twice(leaving, (beyond - before) / step.length, arriving)
        ):
            return [part for half in step.cut_at(step.middle()) for part in _monotonic(half, measure, splits - 1)]
    return [step]


def _may_turn_twice(leaving: float, mean: float, arriving: float) -> bool:
    """Say whether the cubic with these end slopes and this mean slope comes near to turning back between its ends."""
    x = np.linspace(0.0, 1.0, 21)[1:-1]
    chord = leaving + (arriving - leaving) * x
    slopes = chord + 6 * x * (1 - x) * (mean - (leaving + arriving) / 2)
    return bool((slopes * chord < 0.5 * chord**2).any())
