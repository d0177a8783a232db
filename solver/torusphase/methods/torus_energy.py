"""`torus-energy` (CMVE): the path along the torus that needs the least fictitious velocity, in the mean square."""

from __future__ import annotations

import contextlib
import itertools
import math
from dataclasses import dataclass, replace

import numpy as np

from torusphase.methods.formulation import OUTPUT_COUNT, Design, Extremal, Formulation
from torusphase.methods.polishing import continued, corrected, polished, resegmented
from torusphase.methods.problem import Problem
from torusphase.methods.search import Start, search, warm_starts
from torusphase.methods.status import TransferError
from torusphase.methods.torus_space import TORUS_SPACE, VARY_BLEND, VARY_RIDGE, energy_density, energy_field
from torusphase.numerics.arrays import Array, dense
from torusphase.numerics.direct import Transcription
from torusphase.numerics.flow import Flow
from torusphase.numerics.pointers import Block

_DRAFT_MODES, _ROUGH_MODES = 1e-4, 1e-7
"""Modes smaller than these fractions of the torus's amplitude do not shape a draft, or the first corrections."""
_RIDGES = (3e-3, 3e-4, 3e-5, 3e-6)
"""An optimal path can run exactly through a pinch, where the flow without a ridge is singular. It then keeps the
last ridge, which leaves the path feasible and raises its cost by a few parts in 1e8."""


@dataclass(frozen=True)
class TorusEnergy(Formulation):
    problem: Problem
    ridge: float = 0.0
    blend: float = 0.0
    varied: int = VARY_RIDGE
    sigma: float = 0.0
    flyable = False

    @property
    def _length(self) -> float:
        return 0.1 * self.problem.torus.amplitude

    @property
    def _speed(self) -> float:
        return self._length * self.problem.torus.orbit.frequency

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
            ridge=self.ridge,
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
        return self._flow(_ROUGH_MODES)

    def end_states(self, shift: Array) -> Array:
        return np.array([np.zeros_like(shift), shift])

    def transcription(self, shift: Array) -> Transcription:
        """The base gains the shift at a constant rate."""
        duration = self.problem.duration

        def base(times: Array) -> Array:
            return np.stack([times, np.ones_like(times)], axis=1)[..., None] * shift / duration

        return Transcription(energy_density, self._data(_DRAFT_MODES), base, duration, self._pace, math.inf)


def solve(problem: Problem) -> Design:
    windings = problem.windings()
    starts = [Start(shift) for shift in windings] + warm_starts(problem.guess, windings)
    gradual = [Start(shift, stages=4) for shift in windings]
    return search(TorusEnergy(problem, _RIDGES[0]), starts, gradual, finish=_finish)


def _finish(extremal: Extremal) -> Design:
    """Take a solution of the optimal law with the first ridge to the law that was asked for, and remove the ridge."""
    problem = extremal.formulation.problem
    blend = float(problem.law == "paper")
    if blend:  # the paper's law minimises nothing, so no descent can draft it
        optimal = TorusEnergy(problem, _RIDGES[0], varied=VARY_BLEND)
        extremal = continued(resegmented(replace(extremal, formulation=optimal)), replace(optimal, sigma=1.0))
    for ridge, smaller in itertools.zip_longest(_RIDGES, _RIDGES[1:]):
        here = TorusEnergy(problem, ridge, blend)
        extremal = resegmented(replace(extremal, formulation=here))
        with contextlib.suppress(ArithmeticError, TransferError):
            return polished(corrected(replace(extremal, formulation=replace(here, ridge=0.0)), patient=False))
        if smaller is not None:
            extremal = continued(extremal, replace(here, sigma=math.log(ridge / smaller)))
    return polished(extremal)
