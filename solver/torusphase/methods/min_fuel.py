"""`min-fuel` (CMT): the transfer with the least delta-v, which ignores the torus between its ends."""

from __future__ import annotations

import contextlib
import functools
from dataclasses import replace

import numpy as np

from torusphase.methods.coasting import coast
from torusphase.methods.formulation import Design, Sketch
from torusphase.methods.min_energy import shapes, tiers
from torusphase.methods.on_off.carrying import at_any_limit
from torusphase.methods.on_off.seeding import seeded
from torusphase.methods.on_off.switching import crept, exact, mended, minimal, settled, switched
from torusphase.methods.phase_space import OnOffTransfer
from torusphase.methods.problem import Problem
from torusphase.methods.race import Race
from torusphase.methods.search import search
from torusphase.methods.status import TransferError
from torusphase.methods.verification import verify

_DRAFT_ERROR = 1.002


def solve(problem: Problem) -> Design:
    if problem.natural:
        return verify(coast(OnOffTransfer(problem), problem.shift, 0.0, problem.duration))
    return at_any_limit(problem, _search)


def _search(problem: Problem) -> Design:
    formulation = OnOffTransfer(problem)

    def explore(race: Race) -> None:
        """Fuel has minima that the smoother costs do not tell apart, so these starts skip them."""
        if problem.winding == "best" and not problem.torus.passes_close:
            race.run([replace(start, rough=False) for start in shapes(formulation, bulging=False)])

    return search(formulation, tiers(formulation), functools.partial(_finish, formulation), explore)


def _finish(formulation: OnOffTransfer, sketch: Sketch) -> Design:
    """Round the draft, and take the surer route too unless that gives a minimum with no more fuel than the draft.

    Rounding misses burns of a few seconds, which on an unstable orbit can save a percent. On a torus with close
    passes, a draft is too rough to round at all.
    """
    designs = []
    if not formulation.problem.torus.passes_close:
        with contextlib.suppress(ArithmeticError):
            designs.append(exact(schedule := switched(formulation, sketch)))
            drafted = float(np.diff(sketch.draft.deviation.knots) @ sketch.draft.loads)
            if designs[0].cost < _DRAFT_ERROR * drafted and minimal(schedule):
                return designs[0]
    try:
        seed = seeded(formulation, sketch)
        with contextlib.suppress(ArithmeticError):
            designs.append(exact(mended(settled(seed))))
        if not any(design.cost < _DRAFT_ERROR * seed.cost for design in designs):
            designs.append(crept(seed))
    except (ArithmeticError, TransferError):
        if not designs:
            raise
    return min(designs, key=lambda design: design.cost)
