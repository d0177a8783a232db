"""Following a family of symmetric orbits from its start to its end."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from torusphase.numerics.continuation import Member
from torusphase.numerics.limits import ConvergenceError
from torusphase.orbits.symmetric import Arcs, Chart

_FIRST_STEP, _SHORTEST_STEP, _LONGEST_STEP = 0.02, 1e-5, 0.3
_AT_BRANCH_POINT = 1e-4
"""Two branches that come nearer than this step are taken to cross."""
_AT_PLANE = 1e-3
"""A family that returns to the plane is followed to within this step of it. Nearer, its tangent is mostly noise."""
_STEPS_IN_A_CHART = 6
_MOST_CHARTS = 400
_COLLISION = 5e-4
"""A family ends where it passes a body's centre at this many times the body's share of the mass."""
_LONGEST_PERIOD = 200.0


@dataclass(frozen=True)
class Step:
    """Two neighbouring members, close enough to interpolate between."""

    chart: Chart
    first: Member
    second: Member

    @property
    def length(self) -> float:
        return self.chart.branch.distance(self.first, self.second)

    def change(self, measure: str) -> float:
        return self.chart.value(measure, self.second)[0] - self.chart.value(measure, self.first)[0]

    def middle(self) -> Member:
        """Return the member half way along. Raises ConvergenceError."""
        chord, sag = self.second.unknowns - self.first.unknowns, self.first.tangent - self.second.tangent
        return self.chart.branch.correct(self.first.unknowns + chord / 2 + self.length * sag / 8, chord)

    def cut_at(self, member: Member) -> list[Step]:
        return [Step(self.chart, self.first, member), Step(self.chart, member, self.second)]


def steps(chart: Chart, heading: Arcs) -> Iterator[Step]:
    """Follow the chart's orbit until its family returns to the plane, meets a body's centre, or outgrows any use.

    A step that changes the branch's orientation is taken again, ever shorter. If it had leapt a gap to another
    branch, the shorter steps round the bend. If two branches do cross there, they go straight on.

    Raises:
        ConvergenceError: The family goes on, but cannot be followed.
    """
    model, rise = chart.model, heading.crossings[0, 2::3]
    here, length, orientation = chart.member(heading, np.empty(0)), _FIRST_STEP, 0.0
    for _ in range(_MOST_CHARTS):
        onward = chart.branch.follow(here, length, shortest=_SHORTEST_STEP, longest=_LONGEST_STEP)
        for there in itertools.islice(onward, _STEPS_IN_A_CHART):
            arcs, taken, turned = chart.arcs(there), chart.branch.distance(here, there), chart.orientation(there)
            through_plane = rise.any() and arcs.crossings[0, 2::3] @ rise <= 0
            if through_plane and taken < _AT_PLANE:
                return
            if through_plane or (turned * orientation < 0 and taken > _AT_BRANCH_POINT):
                length = taken / 3
                break
            yield Step(chart, here, there)
            here, length, orientation = there, min(1.5 * taken, _LONGEST_STEP), turned
            if (model.distances(arcs.crossings) < _COLLISION * model.masses).any() or arcs.period > _LONGEST_PERIOD:
                return
            if not chart.suits(arcs):
                break
        heading, chart = chart.heading(here), Chart(model, chart.symmetry, chart.arcs(here))
        here = chart.member(heading, here.transitions)
        orientation = chart.orientation(here) if orientation else 0.0
    raise ConvergenceError("the family takes too many steps")
