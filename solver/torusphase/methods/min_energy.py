"""`min-energy` (CME): the transfer with the least mean square thrust, which ignores the torus between its ends."""

from __future__ import annotations

from torusphase.methods.extremal import Start, solve_extremal, warm_starts
from torusphase.methods.formulation import Design
from torusphase.methods.phase_space import QuadraticTransfer
from torusphase.methods.problem import Problem


def solve(problem: Problem) -> Design:
    windings = problem.windings()
    starts = [Start(shift) for shift in windings] + warm_starts(problem.guess and problem.guess._seed, windings)
    return solve_extremal(QuadraticTransfer(problem), starts)
