"""From a formulation to its cheapest verified solution: drafts from several starts, the best made exact by shooting."""

from __future__ import annotations

import contextlib
import dataclasses
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from torusphase.methods.formulation import Design, Extremal, Formulation
from torusphase.methods.polishing import corrected, drafted, polished
from torusphase.methods.problem import nearest_winding
from torusphase.methods.status import Status, ThrustLimitedError, TransferError
from torusphase.methods.transfer import Transfer
from torusphase.numerics.arrays import Array
from torusphase.numerics.direct import Draft, descend
from torusphase.numerics.shooting import ConvergenceError
from torusphase.numerics.spline import Spline

_RESOLUTION = 0.25
"""A draft's intervals, as a fraction of the local time scale."""
_REFINEMENTS = 3
_TWIN = 0.03
"""Drafts whose states differ by less than this fraction of their range are the same minimum."""

Finish = Callable[[Extremal], Design]


@dataclass(frozen=True)
class Start:
    """Where a descent begins: on a winding, from the formulation's base or from a known deviation."""

    shift: Array
    deviation: Spline | None = None
    stages: int = 1
    """The shift is reached in this many equal parts, starting from natural motion."""


def starts_on(windings: Sequence[Array], guess: Transfer | None) -> list[Start]:
    """Return a cold start on each winding, then one from a neighbour's solution if its winding carries over."""
    cold = [Start(winding) for winding in windings]
    if guess is None or guess._seed is None:
        return cold
    shift = guess.shift + nearest_winding(windings[0] - guess.shift)
    return cold + [Start(winding, guess._seed.deviation) for winding in windings if np.allclose(winding, shift)]


def search(formulation: Formulation, *tiers: Sequence[Start], finish: Finish = polished) -> Design:
    """Return the cheapest verified solution from the first tier of starts that gives any, or raise TransferError.

    `finish` takes a rough solution of `formulation` to a verified design.
    """
    failures: list[TransferError] = []
    short: list[tuple[Draft, Array]] = []
    for starts in tiers:
        drafts: list[tuple[Draft, Array]] = []
        for start in starts:
            try:
                draft = _draft(formulation, start)
            except ConvergenceError as error:
                failures.append(TransferError(Status.NOT_CONVERGED, f"{error}; try another shift or duration"))
                continue
            if not draft.feasible:
                short.append((draft, start.shift))
            elif not any(_same_minimum(draft, other) for other, _ in drafts):
                drafts.append((draft, start.shift))
        if design := _cheapest(formulation, drafts, finish, failures):
            return design
    collisions = [failure for failure in failures if failure.status is Status.COLLISION]
    if collisions or not short:
        raise (collisions or failures)[0]
    draft, shift = min(short, key=lambda pair: pair[0].peak)
    with contextlib.suppress(ConvergenceError):
        draft = _draft(formulation, Start(shift, draft.deviation), refinement=1)
    if draft.feasible:
        return _refined_until_exact(formulation, draft, shift, finish)
    raise _thrust_limited(formulation, draft, shift)


def _draft(formulation: Formulation, start: Start, refinement: int = 0, limit: float | None = None) -> Draft:
    deadline, deviation = formulation.problem.deadline, start.deviation
    for stage in range(1, start.stages):
        partway = formulation.transcription(start.shift * stage / start.stages)
        deviation = descend(partway, math.inf, 1.5 * _RESOLUTION, deadline, deviation).deviation
    resolution = _RESOLUTION / 2**refinement
    return descend(formulation.transcription(start.shift), limit or formulation.limit, resolution, deadline, deviation)


def _same_minimum(first: Draft, second: Draft) -> bool:
    states = first.nodes[:, : first.nodes.shape[1] // 2].T
    others = [np.interp(first.deviation.knots, second.deviation.knots, row) for row in second.nodes.T[: len(states)]]
    return bool(np.abs(states - others).max() <= _TWIN * np.ptp(states, axis=1).max())


def _cheapest(
    formulation: Formulation, drafts: list[tuple[Draft, Array]], finish: Finish, failures: list[TransferError]
) -> Design | None:
    designs, ceiling = [], math.inf
    for draft, shift in sorted(drafts, key=lambda pair: pair[0].cost):
        if draft.cost > ceiling:
            break
        try:
            designs.append(_refined_until_exact(formulation, draft, shift, finish))
            ceiling = min(ceiling, draft.cost * (1 + formulation.ranking_error))
        except TransferError as failure:
            failures.append(failure)
    return min(designs, key=lambda design: design.cost, default=None)


def _refined_until_exact(formulation: Formulation, draft: Draft, shift: Array, finish: Finish) -> Design:
    """Shoot from the draft, halving its mesh and the segments for as long as that fails."""
    cause, seed = "", draft.deviation
    for refinement in range(_REFINEMENTS):
        try:
            if refinement:
                draft = _draft(formulation, Start(shift, draft.deviation), refinement)
            return dataclasses.replace(finish(corrected(drafted(formulation, shift, draft))), deviation=seed)
        except ArithmeticError as error:
            cause = str(error)
    hint = "a larger max_accel" if draft.peak > 0.99 * formulation.limit else "a shift nearby"
    message = f"the direct method found a path, but shooting could not make it exact ({cause}); try {hint}"
    raise TransferError(Status.NOT_CONVERGED, f"{message}, or another duration")


def _thrust_limited(formulation: Formulation, draft: Draft, shift: Array) -> TransferError:
    """Bisect for the limit that would do, between the one given and the peak of the nearest path found."""
    short, enough = formulation.limit, draft.peak
    while enough > 1.02 * short:
        limit = math.sqrt(short * enough)
        try:
            trial = _draft(formulation, Start(shift, draft.deviation), limit=limit)
        except ConvergenceError:
            break
        short, enough, draft = (short, limit, trial) if trial.feasible else (limit, enough, draft)
    max_accel = formulation.problem.max_accel
    return ThrustLimitedError(max_accel, 1.03 * enough * max_accel / formulation.limit)
