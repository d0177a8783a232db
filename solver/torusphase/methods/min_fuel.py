"""`min-fuel` (CMT): the transfer with the least delta-v, which ignores the torus between its ends."""

from __future__ import annotations

from torusphase.methods.coasting import coast
from torusphase.methods.formulation import Design
from torusphase.methods.min_energy import tiers
from torusphase.methods.phase_space import OnOffTransfer
from torusphase.methods.problem import Problem
from torusphase.methods.search import search
from torusphase.methods.switching import exact, switched
from torusphase.methods.verification import verify


def solve(problem: Problem) -> Design:
    formulation = OnOffTransfer(problem)
    if problem.natural:
        return verify(coast(formulation, problem.shift, 0.0, problem.duration))
    return search(formulation, *tiers(formulation), finish=lambda sketch: exact(switched(formulation, sketch)))
