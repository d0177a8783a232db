"""`torus-energy` (CMVE): the path along the torus that needs the least fictitious velocity, in the mean square."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass

import numpy as np

from torusphase.methods.extremal import Start, carry, polish, solve_extremal, warm_starts
from torusphase.methods.formulation import OUTPUT_COUNT, Design, Formulation
from torusphase.methods.problem import Problem
from torusphase.methods.status import Status, TransferError
from torusphase.methods.torus_space import TORUS_SPACE, energy_density, energy_field
from torusphase.numerics.arrays import Array, dense
from torusphase.numerics.direct import Transcription, stations
from torusphase.numerics.flow import Flow
from torusphase.numerics.integrator import IntegrationError
from torusphase.numerics.pointers import Block
from torusphase.numerics.shooting import ConvergenceError

_ROUGH_MODES = 1e-7
"""Modes smaller than this fraction of the torus's amplitude do not shape a draft or the first corrections."""


@dataclass(frozen=True)
class TorusEnergy(Formulation):
    problem: Problem
    sigma: float = 0.0
    """0 for the optimal law, 1 for the paper's."""
    flyable = False
    segments_per_period = 16

    @property
    def _speed(self) -> float:
        return self.problem.torus.orbit.extent * self.problem.torus.orbit.frequency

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
            length=torus.orbit.extent,
            speed=self._speed,
            limit=self.limit,
        )

    def _flow(self, smallest_mode: float) -> Flow:
        return Flow(energy_field, self._data(smallest_mode), size=4, max_step=self.time_scale, outputs=OUTPUT_COUNT)

    def flow(self) -> Flow:
        return self._flow(0.0)

    def rough_flow(self) -> Flow:
        return self._flow(_ROUGH_MODES)

    def end_states(self, shift: Array) -> Array:
        return np.array([np.zeros_like(shift), shift])

    def transcription(self, shift: Array, intervals: int) -> Transcription:
        """The base gains the shift at a constant rate."""
        times = stations(self.problem.duration, intervals)
        base = np.stack([times, np.ones_like(times)], axis=1)[..., None] * shift / self.problem.duration
        return Transcription(energy_density, self._data(_ROUGH_MODES), times, base)


def solve(problem: Problem) -> Design:
    windings = problem.windings()
    starts = [Start(shift) for shift in windings] + warm_starts(problem.guess and problem.guess._seed, windings)
    optimal = solve_extremal(TorusEnergy(problem), starts)
    return optimal if problem.law == "optimal" else _with_paper_law(optimal)


def _with_paper_law(optimal: Design) -> Design:
    """The paper's law minimises nothing, so no direct method can draft it: it is reached from the optimal one."""
    paper = TorusEnergy(optimal.formulation.problem, sigma=1.0)
    if not optimal.flight.steps[:, 2].any():
        return dataclasses.replace(optimal, formulation=paper)
    try:
        return carry(optimal, paper)
    except (ConvergenceError, IntegrationError, TransferError):
        try:
            return polish(paper, optimal.shift, optimal.deviation, optimal.times, optimal.nodes)
        except (ConvergenceError, IntegrationError) as error:
            message = f"the paper's law has no solution near the optimal law's ({error}); use law = \"optimal\""
            raise TransferError(Status.NOT_CONVERGED, message) from None
