"""`min-energy` (CME): the transfer with the least mean square thrust, which ignores the torus between its ends."""

from __future__ import annotations

from torusphase.methods.drafting import Start, starts_on
from torusphase.methods.formulation import Design, Formulation
from torusphase.methods.phase_space import QuadraticTransfer
from torusphase.methods.problem import Problem
from torusphase.methods.search import search


def solve(problem: Problem) -> Design:
    formulation = QuadraticTransfer(problem)
    return search(formulation, *tiers(formulation))


def tiers(formulation: Formulation) -> tuple[list[Start], ...]:
    """Every winding has the same ends in phase space, so any may stand in for those asked for if they fail."""
    windings = formulation.problem.windings()
    gradual = [Start(shift, stages=4) for shift in windings]
    others = [Start(shift) for shift in formulation.problem.windings(every=True)[len(windings) :]]
    return starts_on(formulation, windings), gradual, others
