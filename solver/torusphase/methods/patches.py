"""`patches` (CMTP): the coasts of the `torus-throttle` path, joined by least-time burns."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from torusphase.methods import min_energy
from torusphase.methods.coasting import coast, joined
from torusphase.methods.following import reference_for
from torusphase.methods.formulation import Design, Extremal
from torusphase.methods.least_time.burn import Burn
from torusphase.methods.least_time.easing import TooLongError
from torusphase.methods.least_time.homing import SHARP
from torusphase.methods.phase_space import OnOffTransfer
from torusphase.methods.problem import Problem
from torusphase.methods.status import Status, TransferError
from torusphase.methods.verification import verify
from torusphase.numerics.arrays import Array, runs


class _Gap(NamedTuple):
    """Between two coasts of the reference: when the first ends, and the lead of each over natural motion."""

    time: float
    before: Array
    after: Array

    def through(self, later: _Gap) -> _Gap:
        return self._replace(after=later.after)


def solve(problem: Problem) -> Design:
    if problem.incumbent:
        raise TransferError(Status.NOT_CONVERGED, "patches take no guess")
    reference, seed = reference_for("patches", problem)
    try:
        burns = _burns(problem, _gaps(seed.extremal))
        design = verify(_with_coasts(problem, burns))
    except ArithmeticError:
        try:
            burns = [_single_burn(problem)]
            design = verify(_with_coasts(problem, burns))
        except ArithmeticError as error:
            message = f"no least-time burns join the coasts ({error}); try another max_accel or duration"
            raise TransferError(Status.NOT_CONVERGED, message) from None
    return replace(design, cost=float(sum(np.ptp(burn.times) for burn in burns)), reference=reference)


def _gaps(path: Extremal) -> list[_Gap]:
    leads = path.nodes[:, : len(path.shift)].copy()
    leads[-1] = path.shift
    return [_Gap(path.times[first], leads[first], leads[last]) for first, last in runs(path.segment_modes != 0)]


def _burns(problem: Problem, gaps: list[_Gap]) -> list[Extremal]:
    """Bridge each gap from its start. A burn that runs into the next gap is merged with it.

    A last burn that would arrive late ends at the arrival instead, and is merged backward if it then starts too soon.
    """
    burns: list[Extremal] = []
    while len(burns) < len(gaps):
        k = len(burns)
        last = k == len(gaps) - 1
        own = problem if last else replace(problem, free=())
        gap, earliest = gaps[k], burns[-1].times[-1] if burns else 0.0
        try:
            try:
                burn = Burn(own, gap.before, gap.after, gap.time)
                burns.append(_fitted(burn, (problem.duration if last else gaps[k + 1].time) - gap.time))
            except ArithmeticError:
                if not last:
                    raise
                burn = Burn(own, gap.before, gap.after, problem.duration, ending=True)
                burns.append(_fitted(burn, problem.duration - earliest))
        except ArithmeticError:
            if len(gaps) == 1:
                raise
            k -= last
            gaps[k : k + 2], burns = [gaps[k].through(gaps[k + 1])], burns[:k]
    return burns


def _single_burn(problem: Problem) -> Extremal:
    """Merge all into one burn from departure. Where it barely fits, only a transfer within the limit leads to it."""
    cheap = min_energy.solve(replace(problem.bare(), deadline=problem.deadline))
    assert cheap.sketch is not None
    burn = Burn(problem, np.zeros_like(problem.shift), cheap.extremal.shift).within(cheap.sketch)
    if burn.times[-1] > problem.duration:
        raise TooLongError(problem.max_accel)
    return burn


def _fitted(burn: Burn, room: float) -> Extremal:
    """Return the least-time burn, or raise ArithmeticError if none is found that fits the room."""
    solution = burn.fastest(room)
    if np.ptp(solution.times) > room:
        raise TooLongError(burn.problem.max_accel)
    return solution


def _with_coasts(problem: Problem, burns: list[Extremal]) -> Extremal:
    formulation = OnOffTransfer(problem, SHARP)
    pieces, time, lead = [], 0.0, np.zeros_like(problem.shift)
    for burn in burns:
        if burn.times[0] > time:
            pieces.append(coast(formulation, lead, time, burn.times[0]))
        pieces.append(replace(burn, formulation=formulation))
        time, lead = burn.times[-1], burn.shift
    if time < problem.duration:
        pieces.append(coast(formulation, lead, time, problem.duration))
    return joined(pieces)
