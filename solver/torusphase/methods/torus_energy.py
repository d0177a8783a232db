"""`torus-energy` (CMVE): the path along the torus that needs the least fictitious velocity, in the mean square."""

from __future__ import annotations

import contextlib
import functools
import itertools
import math
from dataclasses import dataclass, replace

import numpy as np

from torusphase.methods.formulation import Design, Sketch
from torusphase.methods.laws.torus_energy import VARY_BLEND, energy_density, energy_field
from torusphase.methods.polishing import continued, corrected, drafted, polished, resegmented
from torusphase.methods.problem import Problem
from torusphase.methods.race import Race
from torusphase.methods.search import search
from torusphase.methods.starts import Start, starts_on
from torusphase.methods.torus_space import TorusSpace, thickness, with_least_ridge
from torusphase.numerics.arrays import Array
from torusphase.numerics.direct import Transcription
from torusphase.numerics.flow import Flow

_FIRST_RIDGE, _LAST_RIDGE = 1e-3, 1e-5
"""In units of the torus's thickness squared. An optimal path can run exactly through a pinch, where the flow without
a ridge is singular. It then keeps the last, which leaves it feasible and adds under 1e-6 of its cost."""
_HEAVY_RIDGE = 0.01
"""In units of the orbit's extent squared: enough to make a thin torus behave like a thick one."""


@dataclass(frozen=True)
class TorusEnergy(TorusSpace):
    @property
    def indifferent(self) -> bool:
        """To fall behind on an orbit is to wait at its slowest points, and a symmetric orbit has equal ones."""
        return len(self.problem.shift) == 1

    def flow(self) -> Flow:
        return self._flow(energy_field, rough=False)

    def rough_flow(self) -> Flow:
        return self._flow(energy_field, rough=True)

    def transcription(self, shift: Array, smoothing: float = 0.0) -> Transcription:
        return self._transcription(energy_density, shift, smoothing)


def solve(problem: Problem) -> Design:
    starts = starts_on(TorusEnergy(problem), problem.windings())
    heavy = _HEAVY_RIDGE * (problem.torus.extent / thickness(problem.torus)) ** 2
    ridges = sorted({_FIRST_RIDGE, 10 * _FIRST_RIDGE, max(heavy, 10 * _FIRST_RIDGE)})
    return with_least_ridge(ridges[:1] if problem.incumbent else ridges, functools.partial(_search, problem, starts))


def _search(problem: Problem, starts: list[Start], ridge: float) -> Design:
    ridges = np.geomspace(ridge, _LAST_RIDGE, round(math.log10(ridge / _LAST_RIDGE)) + 1).tolist()
    return search(TorusEnergy(problem, ridge=ridge), [starts], functools.partial(_finish, ridges), Race.wind_further)


def _finish(ridges: list[float], sketch: Sketch) -> Design:
    """Take a draft of the optimal law with the first ridge to the law that was asked for, and remove the ridge."""
    problem, guess = sketch.formulation.problem, drafted(sketch)
    blend = float(problem.law == "paper")
    if not blend and ridges[0] == _FIRST_RIDGE:  # away from pinches, the least ridge hardly moves the path
        with contextlib.suppress(ArithmeticError):
            return polished(corrected(replace(guess, formulation=TorusEnergy(problem)), patient=False))
    extremal = corrected(guess)
    if blend:  # the paper's law minimises nothing, so no descent can draft it
        optimal = TorusEnergy(problem, ridge=ridges[0], varied=VARY_BLEND)
        extremal = continued(resegmented(replace(extremal, formulation=optimal)), replace(optimal, sigma=1.0))
    for ridge, smaller in itertools.zip_longest(ridges, ridges[1:]):
        here = TorusEnergy(problem, ridge=ridge, blend=blend)
        extremal = resegmented(replace(extremal, formulation=here))
        with contextlib.suppress(ArithmeticError):
            return polished(corrected(replace(extremal, formulation=replace(here, ridge=0.0)), patient=False))
        if smaller is not None:
            onward = replace(here, sigma=math.log(ridge / smaller))
            try:
                extremal = continued(extremal, onward)
            except ArithmeticError:  # the minimum ends in a fold, and another may be within a leap
                extremal = corrected(replace(extremal, formulation=onward))
    return polished(extremal)
