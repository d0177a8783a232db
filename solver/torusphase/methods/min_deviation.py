"""`min-deviation`: the least fuel plus weight times the squared true distance from the torus, within a corridor.

The optimal thrust is often partial, on singular arcs that no shooting on Pontryagin's equations can join. So this
method is direct throughout: many drafts choose a minimum, and `held` makes it exact.
"""

from __future__ import annotations

import contextlib
import itertools
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from torusphase.methods import min_energy, min_fuel
from torusphase.methods.drafting import sketched
from torusphase.methods.formulation import Design, Sketch
from torusphase.methods.held.outline import Outline
from torusphase.methods.held.program import Aim
from torusphase.methods.held.refinement import refined
from torusphase.methods.held.steering import Steering
from torusphase.methods.metrics import measure
from torusphase.methods.problem import Problem
from torusphase.methods.race import Race
from torusphase.methods.search import search
from torusphase.methods.starts import Start, along, spliced, starts_on, timed
from torusphase.methods.status import CorridorError, Status, TransferError
from torusphase.methods.torus_energy import TorusEnergy
from torusphase.numerics.arrays import Array
from torusphase.numerics.limits import ConvergenceError

_SPANS = ((0.0, 1.0), (0.0, 0.6), (0.25, 0.75), (0.4, 1.0))
"""The parts of the duration in which a start makes its shift."""
_RIDGE = 0.03
"""Of the `torus-energy` draft that is one of the starts."""
_PARTNERS = 3
_SEAMS = ((0.15, 0.5), (0.5, 0.85))
_NEGLIGIBLE = 1e-4
"""The fraction of the cost that is distance, below which `min-fuel` is as good as the optimum."""


def solve(problem: Problem) -> Design:
    if problem.natural or (problem.weight == 0 and problem.corridor == math.inf):
        return min_fuel.solve(problem)
    easy = _easy(problem)
    outline = Outline(problem, thrust=easy.delta_v / problem.duration)
    designs = []
    # A close pass magnifies what a little thrust does, so there the straying is measured and not estimated.
    unbound = measure("min-energy", easy).max_distance if problem.torus.passes_close else outline.unbound
    if problem.weight * unbound**2 < outline.thrust and problem.corridor > unbound / 10:
        designs += _ignoring_the_torus(problem)
        if designs and designs[0].cost < (1 + _NEGLIGIBLE) * designs[0].delta_v:
            return designs[0]
    try:
        designs.append(_near_the_torus(outline, easy))
    except TransferError:
        if not designs:
            raise
    return min(designs, key=lambda design: design.cost)


def _easy(problem: Problem) -> Design:
    """Return any flyable transfer, or raise the TransferError that says why there is none."""
    return min_energy.solve(replace(problem.bare(), deadline=problem.deadline, winding="nearest"))


def _ignoring_the_torus(problem: Problem) -> list[Design]:
    """Return the `min-fuel` transfer at this method's cost, if there is one inside the corridor."""
    try:
        design = min_fuel.solve(replace(problem, guess=None) if not problem.incumbent else problem)
    except TransferError:
        return []
    transfer = measure("min-fuel", design)
    assert transfer.trajectory is not None
    squares = float(np.trapezoid(transfer.trajectory.distance**2, transfer.trajectory.time))
    return [replace(design, cost=design.cost + problem.weight * squares)] * (transfer.max_distance <= problem.corridor)


def _near_the_torus(outline: Outline, easy: Design) -> Design:
    """A corridor that is not kept is approached again by a route that does not depend on it, and so can be repeated."""
    problem, shortfalls = outline.problem, list[CorridorError]()
    aim = Aim(weight=problem.weight, corridor=problem.corridor)

    def finish(sketch: Sketch) -> Design:
        if shortfalls and (len(shortfalls) > 1 or shortfalls[0].status is not Status.THRUST_LIMITED):
            raise shortfalls[-1]
        try:
            return refined(problem, Steering.drafted(sketch).split(2), aim)
        except CorridorError as shortfall:
            shortfalls.append(shortfall)
            raise

    try:
        return search(outline, _tiers(outline), finish, _explore)
    except TransferError as failure:
        unresolved = isinstance(failure, CorridorError) and failure.status is not Status.THRUST_LIMITED
        if problem.incumbent or unresolved or failure.status is Status.COLLISION:
            raise
        failures = [failure]
    assert easy.sketch is not None
    try:
        return replace(refined(problem, Steering.drafted(easy.sketch).split(2), aim), sketch=easy.sketch)
    except CorridorError as shortfall:
        shortfalls.append(shortfall)
    except ArithmeticError as error:
        failures.append(TransferError(Status.NOT_CONVERGED, f"{error}; try a smaller weight, or another duration"))
    raise min(shortfalls, key=lambda shortfall: shortfall.narrowest) if shortfalls else failures[-1]


def _tiers(outline: Outline) -> Iterator[list[Start]]:
    """A rough start feels the torus gradually. Any other is held to it at once, and keeps to its own sheet."""
    problem, windings = outline.problem, outline.problem.windings()
    starts = starts_on(outline, windings)
    if not problem.incumbent:
        shortest = [shift for shift in windings if abs(shift[0]) < abs(windings[0][0]) + math.pi]
        shapes = itertools.product(shortest, _SPANS, (False, True) if len(shortest) == 1 else (False,))
        starts += [timed(outline, shift, span, rough=rough) for shift, span, rough in shapes]
        for shift in shortest:
            with contextlib.suppress(ConvergenceError):
                starts.append(_along_torus_energy(outline, shift))
    yield starts


def _along_torus_energy(outline: Outline, shift: Array) -> Start:
    sketch = sketched(TorusEnergy(outline.problem, ridge=_RIDGE), Start(shift))
    fractions, leads = sketch.draft.deviation.knots / outline.problem.duration, sketch.draft.nodes.T[: len(shift)]
    return along(
        outline, sketch.shift, lambda s: np.column_stack([np.interp(s, fractions, row) for row in leads]), False
    )


def _explore(race: Race) -> None:
    """Minima differ in which sheet of the torus they take here and there, so the best parts of two may be joined."""
    race.wind_further()
    if race.finishers:
        leader, *others = race.finishers[: 1 + _PARTNERS]
        pairs = [pair for other in others for pair in ((leader, other), (other, leader))]
        race.run([spliced(first, second, seam) for first, second in pairs for seam in _SEAMS])
