"""From a formulation to its cheapest verified solution: drafts from several starts, the best made exact by shooting."""

from __future__ import annotations

import contextlib
import dataclasses
import math
from collections.abc import Callable, Iterable, Sequence

from torusphase.methods.drafting import sketched
from torusphase.methods.formulation import Design, Formulation, Sketch
from torusphase.methods.polishing import corrected, drafted, polished
from torusphase.methods.race import Race, same_minimum
from torusphase.methods.starts import Start
from torusphase.methods.status import Status, ThrustLimitedError, TransferError
from torusphase.numerics.limits import ConvergenceError

_REFINEMENTS = 3
_MOST_DESIGNS, _MOST_FAILURES = 4, 4
"""Of the drafts of one tier."""
_ASTRAY = 1.1
"""A solution that costs this many times its draft is another extremal than the one that was drafted."""

Finish = Callable[[Sketch], Design]
Explore = Callable[[Race], None]


class _AstrayError(ConvergenceError):
    """Shooting has left a draft's minimum. Its design is verified, and will do if the search finds none cheaper."""

    def __init__(self, design: Design) -> None:
        super().__init__("shooting leaves the drafted minimum")
        self.design = design


def shot(sketch: Sketch) -> Design:
    """Return the exact solution near a draft of a quadratic cost."""
    design = polished(corrected(drafted(sketch)))
    if design.cost > _ASTRAY * sketch.draft.cost * sketch.formulation.cost_unit:
        raise _AstrayError(design)
    return design


def search(
    formulation: Formulation, tiers: Iterable[Sequence[Start]], finish: Finish = shot, explore: Explore | None = None
) -> Design:
    """Return the cheapest verified solution from the first tier of starts that gives any, or raise TransferError.

    `explore` may enter further starts, in view of how the first tier did.
    """
    strays = list[Design]()

    def noting_strays(sketch: Sketch) -> Design:
        try:
            return finish(sketch)
        except _AstrayError as astray:
            strays.append(dataclasses.replace(astray.design, sketch=sketch))
            raise

    try:
        found = [_by_tiers(formulation, tiers, noting_strays, explore)]
    except TransferError:
        if not strays:
            raise
        found = []
    return min(found + strays, key=lambda design: design.cost)


def _by_tiers(
    formulation: Formulation, tiers: Iterable[Sequence[Start]], finish: Finish, explore: Explore | None
) -> Design:
    incumbent = formulation.problem.incumbent
    rival = incumbent and incumbent._seed and incumbent._seed.sketch
    race, failures, tried = Race(formulation), list[TransferError](), list[Sketch]()
    for tier, starts in enumerate(tiers):
        race.run(starts)
        if explore and tier == 0 and not incumbent:
            explore(race)
        sketches = [sketch for sketch in race.finishers if not any(sketch is other for other in tried)]
        if rival:
            sketches = [sketch for sketch in sketches if _promising(sketch, rival)]
        tried += sketches
        if design := _cheapest(sketches, finish, failures):
            return design
        if incumbent:
            raise TransferError(Status.NOT_CONVERGED, "the guess leads to nothing cheaper")
    for sketch in race.dropped[:_MOST_FAILURES]:
        if design := _cheapest([sketch], finish, failures, first=1):
            return design
    if failures:
        raise next((failure for failure in failures if failure.status is Status.COLLISION), failures[-1])
    if not race.short:
        raise TransferError(Status.NOT_CONVERGED, f"{race.errors[0]}; try another shift or duration")
    sketch = min(race.short, key=lambda sketch: sketch.draft.peak)
    with contextlib.suppress(ConvergenceError):
        sketch = sketched(formulation, Start.again(sketch), refinement=1, limit=formulation.limit)
    if sketch.draft.feasible:
        return _refined_until_exact(sketch, finish, first=1)
    raise thrust_limited(sketch)


def _promising(sketch: Sketch, rival: Sketch) -> bool:
    if type(rival.formulation) is not type(sketch.formulation):  # their costs do not compare
        return True
    ceiling = rival.draft.cost * (1 + 0.1 * sketch.formulation.ranking_error)
    return sketch.draft.cost < ceiling and not same_minimum(sketch, rival)


def _cheapest(sketches: list[Sketch], finish: Finish, failures: list[TransferError], first: int = 0) -> Design | None:
    """Finish drafts that are sorted by cost, up to the last that could be cheaper than one that succeeds."""
    designs, ceiling, enough = list[Design](), math.inf, len(failures) + _MOST_FAILURES
    for sketch in sketches:
        distinct = {f"{design.cost:.6g}" for design in designs}
        if sketch.draft.cost > ceiling or len(failures) == enough or len(distinct) == _MOST_DESIGNS:
            break
        try:
            designs.append(_refined_until_exact(sketch, finish, first))
            ceiling = min(ceiling, sketch.draft.cost * (1 + sketch.formulation.ranking_error))
        except TransferError as failure:
            failures.append(failure)
    return min(designs, key=lambda design: design.cost, default=None)


def _refined_until_exact(rough: Sketch, finish: Finish, first: int = 0) -> Design:
    """Shoot from the draft, halving its mesh and the segments for as long as that fails."""
    cause, sketch = "", rough
    for refinement in range(max(first, rough.formulation.first_refinement), _REFINEMENTS):
        try:
            if refinement:
                sketch = sketched(sketch.formulation, Start.again(sketch), refinement)
            return dataclasses.replace(finish(sketch), sketch=rough)
        except ArithmeticError as error:
            cause = str(error)
    hint = "a larger max_accel" if sketch.draft.peak > 0.99 * sketch.formulation.limit else "a shift nearby"
    message = f"the direct method found a path, but shooting could not make it exact ({cause}); try {hint}"
    raise TransferError(Status.NOT_CONVERGED, f"{message}, or another duration")


def thrust_limited(sketch: Sketch) -> ThrustLimitedError:
    """Bisect for the limit that would do, between the one given and the peak of the nearest path found."""
    formulation = sketch.formulation
    short, enough = formulation.limit, sketch.draft.peak
    while enough > 1.02 * short:
        limit = math.sqrt(short * enough)
        try:
            trial = sketched(
                formulation, dataclasses.replace(Start.again(sketch), deviation=sketch.draft.deviation), limit=limit
            )
        except ConvergenceError:
            break
        short, enough, sketch = (short, limit, trial) if trial.draft.feasible else (limit, enough, sketch)
    max_accel = formulation.problem.max_accel
    return ThrustLimitedError(max_accel, 1.03 * enough * max_accel / formulation.limit)
