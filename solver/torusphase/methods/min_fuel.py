"""`min-fuel` (CMT): the transfer with the least delta-v, which ignores the torus between its ends."""

from __future__ import annotations

from torusphase.methods.coasting import coast
from torusphase.methods.formulation import Design
from torusphase.methods.min_energy import tiers
from torusphase.methods.on_off.carrying import at_any_limit
from torusphase.methods.on_off.switching import exact, switched
from torusphase.methods.phase_space import OnOffTransfer
from torusphase.methods.problem import Problem
from torusphase.methods.search import search
from torusphase.methods.verification import verify


def solve(problem: Problem) -> Design:
    if problem.natural:
        return verify(coast(OnOffTransfer(problem), problem.shift, 0.0, problem.duration))
    return at_any_limit(problem, _search)


def _search(problem: Problem) -> Design:
    formulation = OnOffTransfer(problem)
    return search(formulation, tiers(formulation), finish=lambda sketch: exact(switched(formulation, sketch)))
