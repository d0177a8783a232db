"""`min-energy` (CME): the transfer with the least mean square thrust, which ignores the torus between its ends."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from torusphase.methods.formulation import Design, Formulation
from torusphase.methods.phase_space import QuadraticTransfer
from torusphase.methods.problem import Problem
from torusphase.methods.search import search
from torusphase.methods.starts import Start, starts_on, timed

_SPANS = ((0.0, 0.5), (0.25, 0.75), (0.5, 1.0), (0.0, 0.25), (0.75, 1.0))
"""The parts of the duration in which a start makes its shift."""
_BULGES = (1.5, -1.5, 3.0, -3.0)
"""In theta1."""


def solve(problem: Problem) -> Design:
    formulation = QuadraticTransfer(problem)
    return search(formulation, tiers(formulation))


def tiers(formulation: Formulation) -> Iterator[list[Start]]:
    """Every winding has the same ends in phase space, so any may stand in for those asked for if they fail."""
    problem = formulation.problem
    windings, widely = problem.windings(), problem.winding == "best" and not (problem.incumbent or problem.natural)
    yield starts_on(formulation, windings) + (shapes(formulation) if widely else [])
    yield [Start(shift, stages=4) for shift in windings]
    if not widely:
        yield [Start(shift) for shift in problem.windings(every=True)[len(windings) :]]
        yield shapes(formulation)


def shapes(formulation: Formulation, bulging: bool = True) -> list[Start]:
    """Return starts that make the shift early or late, or overshoot it, both ways round in theta1.

    They fall into minima that an even slide misses, such as those that wait on the far side of the smaller body.
    """
    windings = formulation.problem.windings(every=True)
    windings = [shift for shift in windings if (shift[1:] == windings[0][1:]).all()]
    along_theta1 = np.eye(len(windings[0]))[0]
    bulging = bulging and not formulation.problem.torus.passes_close
    kinds = [*((span, 0.0) for span in _SPANS), *(((0.0, 1.0), bulge) for bulge in _BULGES if bulging)]
    return [timed(formulation, shift, span, bulge * along_theta1) for shift in windings for span, bulge in kinds]
