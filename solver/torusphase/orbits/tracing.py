"""Following a family of symmetric orbits from its start to its end."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from torusphase.numerics.continuation import Member
from torusphase.numerics.shooting import ConvergenceError
from torusphase.orbits.symmetric import Arcs, Chart

_FIRST_STEP, _SHORTEST_STEP, _LONGEST_STEP = 0.02, 1e-5, 0.3
_AT_BRANCH_POINT = 1e-4
"""Two branches that come nearer than this step are taken to cross."""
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


def steps(chart: Chart, heading: Arcs) -> Iterator[Step]:
    """Follow the chart's orbit until its family returns to the plane, meets a body's centre, or can go no further.

    A step that changes the branch's orientation is taken again, ever shorter. If it had leapt a gap to another
    branch, the shorter steps round the bend. If two branches do cross there, they go straight on.
    """
    model, rise = chart.model, heading.crossings[0, 2::3]
    here, length, orientation = chart.member(heading, np.empty(0)), _FIRST_STEP, 0.0
    for _ in range(_MOST_CHARTS):
        onward = chart.branch.follow(here, length, shortest=_SHORTEST_STEP, longest=_LONGEST_STEP)
        try:
            for there in itertools.islice(onward, _STEPS_IN_A_CHART):
                arcs, taken, turned = chart.arcs(there), chart.branch.distance(here, there), chart.orientation(there)
                through_plane = rise.any() and arcs.crossings[0, 2::3] @ rise <= 0
                if (through_plane or turned * orientation < 0) and taken > _AT_BRANCH_POINT:
                    length = taken / 3
                    break
                if through_plane:
                    return
                yield Step(chart, here, there)
                here, length, orientation = there, min(1.5 * taken, _LONGEST_STEP), turned
                if (model.distances(arcs.crossings) < _COLLISION * model.masses).any() or arcs.period > _LONGEST_PERIOD:
                    return
                if not chart.suits(arcs):
                    break
        except ConvergenceError:
            return
        heading, chart = chart.heading(here), Chart(model, chart.symmetry, chart.arcs(here))
        here = chart.member(heading, here.transitions)
        orientation = chart.orientation(here) if orientation else 0.0
