"""From a formulation to its cheapest verified solution: drafts from several starts, the best made exact by shooting."""

from __future__ import annotations

import contextlib
import dataclasses
import math
from collections.abc import Callable, Sequence

import numpy as np

from torusphase.methods.drafting import Start, sketched
from torusphase.methods.formulation import Design, Formulation, Sketch
from torusphase.methods.polishing import corrected, drafted, polished
from torusphase.methods.status import Status, ThrustLimitedError, TransferError
from torusphase.numerics.direct import Draft
from torusphase.numerics.shooting import ConvergenceError

_REFINEMENTS = 3
_TWIN = 0.03
"""Drafts whose states differ by less than this fraction of their range are the same minimum."""

Finish = Callable[[Sketch], Design]


def shot(sketch: Sketch) -> Design:
    """Return the exact solution near a draft of a quadratic cost."""
    return polished(corrected(drafted(sketch)))


def search(formulation: Formulation, *tiers: Sequence[Start], finish: Finish = shot) -> Design:
    """Return the cheapest verified solution from the first tier of starts that gives any, or raise TransferError."""
    incumbent = formulation.problem.incumbent
    rival = incumbent and incumbent._seed and incumbent._seed.sketch
    failures: list[TransferError] = []
    short: list[Sketch] = []
    feasible = False
    for starts in tiers[:1] if incumbent else tiers:
        sketches: list[Sketch] = []
        for start in starts:
            try:
                sketch = sketched(formulation, start)
            except ConvergenceError as error:
                failures.append(TransferError(Status.NOT_CONVERGED, f"{error}; try another shift or duration"))
                continue
            if not sketch.draft.feasible:
                short.append(sketch)
            elif not any(_same_minimum(sketch.draft, other.draft) for other in sketches):
                sketches.append(sketch)
        if rival:
            sketches = [sketch for sketch in sketches if _promising(sketch, rival)]
        feasible = feasible or bool(sketches)
        if design := _cheapest(sketches, finish, failures):
            return design
    if incumbent:
        raise TransferError(Status.NOT_CONVERGED, "the guess leads to nothing cheaper")
    collisions = [failure for failure in failures if failure.status is Status.COLLISION]
    if collisions or feasible or not short:
        raise (collisions or failures)[-1 if feasible and not collisions else 0]
    sketch = min(short, key=lambda sketch: sketch.draft.peak)
    with contextlib.suppress(ConvergenceError):
        sketch = sketched(formulation, Start.again(sketch), refinement=1, limit=formulation.limit)
    if sketch.draft.feasible:
        return _refined_until_exact(sketch, finish, first=1)
    raise thrust_limited(sketch)


def _same_minimum(first: Draft, second: Draft) -> bool:
    states = first.nodes[:, : first.nodes.shape[1] // 2].T
    others = [np.interp(first.deviation.knots, second.deviation.knots, row) for row in second.nodes.T[: len(states)]]
    return bool(np.abs(states - others).max() <= _TWIN * np.ptp(states, axis=1).max())


def _promising(sketch: Sketch, rival: Sketch) -> bool:
    ceiling = rival.draft.cost * (1 + 0.1 * sketch.formulation.ranking_error)
    return sketch.draft.cost < ceiling and not _same_minimum(sketch.draft, rival.draft)


def _cheapest(sketches: list[Sketch], finish: Finish, failures: list[TransferError]) -> Design | None:
    designs, ceiling = [], math.inf
    for sketch in sorted(sketches, key=lambda sketch: sketch.draft.cost):
        if sketch.draft.cost > ceiling:
            break
        try:
            designs.append(_refined_until_exact(sketch, finish))
            ceiling = min(ceiling, sketch.draft.cost * (1 + sketch.formulation.ranking_error))
        except TransferError as failure:
            failures.append(failure)
    return min(designs, key=lambda design: design.cost, default=None)


def _refined_until_exact(rough: Sketch, finish: Finish, first: int = 0) -> Design:
    """Shoot from the draft, halving its mesh and the segments for as long as that fails."""
    cause, sketch = "", rough
    for refinement in range(first, _REFINEMENTS):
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
            trial = sketched(formulation, Start(sketch.base, sketch.draft.deviation), limit=limit)
        except ConvergenceError:
            break
        short, enough, sketch = (short, limit, trial) if trial.draft.feasible else (limit, enough, sketch)
    max_accel = formulation.problem.max_accel
    return ThrustLimitedError(max_accel, 1.03 * enough * max_accel / formulation.limit)
