"""`torus-energy` (CMVE): the path along the torus that needs the least fictitious velocity, in the mean square."""

from __future__ import annotations

import contextlib
import functools
import itertools
import math
from dataclasses import dataclass, replace

import numpy as np

from torusphase.methods.formulation import OUTPUT_COUNT, Design, Extremal, Formulation
from torusphase.methods.polishing import continued, corrected, polished, resegmented
from torusphase.methods.problem import Problem
from torusphase.methods.search import Start, search, starts_on
from torusphase.methods.status import Status, TransferError
from torusphase.methods.torus_space import TORUS_SPACE, VARY_BLEND, VARY_RIDGE, energy_density, energy_field
from torusphase.numerics.arrays import Array, dense
from torusphase.numerics.direct import Transcription
from torusphase.numerics.flow import Flow
from torusphase.numerics.pointers import Block

_FIRST_RIDGE, _LAST_RIDGE = 1e-3, 1e-5
"""In units of the torus's amplitude squared. An optimal path can run exactly through a pinch, where the flow without
a ridge is singular. It then keeps the last, which leaves it feasible and adds under 1e-6 of its cost."""
_HEAVY_RIDGE = 0.01
"""In units of the orbit's extent squared: enough to make a thin torus behave like a thick one."""
_DRAFT_MODES = 1e-4
"""Modes smaller than this fraction of the torus's amplitude do not shape a draft."""
_ROUGH_MODES = 1e-3
"""The same for the first corrections, per unit of ridge: the less a pinch is blurred, the better it must be placed."""


@dataclass(frozen=True)
class TorusEnergy(Formulation):
    problem: Problem
    ridge: float = 0.0
    blend: float = 0.0
    varied: int = VARY_RIDGE
    sigma: float = 0.0
    flyable = False
    ranking_error = 0.1

    @property
    def _length(self) -> float:
        return 0.1 * self.problem.torus.amplitude

    @property
    def _speed(self) -> float:
        return self._length * self.problem.torus.orbit.frequency

    @property
    def drift(self) -> Array:
        return self.problem.torus.frequencies

    @property
    def limit(self) -> float:
        return self.problem.max_accel / self._speed

    def _data(self, smallest_mode: float) -> Block:
        torus = self.problem.torus
        return Block(
            TORUS_SPACE,
            series=torus.series.above(smallest_mode * torus.amplitude).block(),
            start=dense(self.problem.start),
            frequencies=dense(torus.frequencies),
            length=self._length,
            speed=self._speed,
            limit=self.limit,
            ridge=self.ridge * (torus.amplitude / self._length) ** 2,
            blend=self.blend,
            varied=self.varied,
            pace=self._pace,
        )

    @property
    def _pace(self) -> float:
        return 2 / self.time_scale

    def _flow(self, smallest_mode: float) -> Flow:
        return Flow(energy_field, self._data(smallest_mode), size=4, max_step=self.time_scale, outputs=OUTPUT_COUNT)

    def flow(self) -> Flow:
        return self._flow(0.0)

    def rough_flow(self) -> Flow:
        ridge = self.ridge * math.exp(-self.sigma) if self.varied == VARY_RIDGE else self.ridge
        return self._flow(min(_DRAFT_MODES, _ROUGH_MODES * max(ridge, _LAST_RIDGE)))

    def end_states(self, shift: Array) -> Array:
        return np.array([np.zeros_like(shift), shift])

    def transcription(self, shift: Array) -> Transcription:
        """The base gains the shift at a constant rate."""
        duration = self.problem.duration

        def base(times: Array) -> Array:
            return dense(np.stack([times, np.ones_like(times)], axis=1)[..., None] * shift / duration)

        return Transcription(energy_density, self._data(_DRAFT_MODES), base, duration, self._pace, math.inf)


def solve(problem: Problem) -> Design:
    starts = starts_on(problem.windings(), problem.guess)
    heavy = _HEAVY_RIDGE * (problem.torus.orbit.extent / problem.torus.amplitude) ** 2
    *gentler, surest = sorted({_FIRST_RIDGE, 10 * _FIRST_RIDGE, max(heavy, 10 * _FIRST_RIDGE)})
    for ridge in gentler:  # a larger ridge is surer but slower, and less faithful in ranking the windings
        try:
            return _search(problem, starts, ridge)
        except TransferError as failure:
            if failure.status is not Status.NOT_CONVERGED:
                raise
    return _search(problem, starts, surest)


def _search(problem: Problem, starts: list[Start], ridge: float) -> Design:
    ridges = np.geomspace(ridge, _LAST_RIDGE, round(math.log10(ridge / _LAST_RIDGE)) + 1).tolist()
    return search(TorusEnergy(problem, ridge), starts, finish=functools.partial(_finish, ridges))


def _finish(ridges: list[float], extremal: Extremal) -> Design:
    """Take a solution of the optimal law with the first ridge to the law that was asked for, and remove the ridge."""
    problem = extremal.formulation.problem
    blend = float(problem.law == "paper")
    if blend:  # the paper's law minimises nothing, so no descent can draft it
        optimal = TorusEnergy(problem, ridges[0], varied=VARY_BLEND)
        extremal = continued(resegmented(replace(extremal, formulation=optimal)), replace(optimal, sigma=1.0))
    for ridge, smaller in itertools.zip_longest(ridges, ridges[1:]):
        here = TorusEnergy(problem, ridge, blend)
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
