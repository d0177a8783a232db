"""`min-energy` (CME): the transfer with the least mean square thrust, which ignores the torus between its ends."""

from __future__ import annotations

from torusphase.methods.formulation import Design
from torusphase.methods.phase_space import QuadraticTransfer
from torusphase.methods.problem import Problem, all_windings
from torusphase.methods.search import Start, search, starts_on


def solve(problem: Problem) -> Design:
    """Every winding has the same ends in phase space, so any may stand in for those asked for if they fail."""
    windings = problem.windings()
    starts = starts_on(windings, problem.guess)
    gradual = [Start(shift, stages=4) for shift in windings]
    others = [Start(shift) for shift in all_windings(problem.shift)[len(windings) :]]
    return search(QuadraticTransfer(problem), starts, gradual, others)
