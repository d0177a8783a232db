"""What an optimal control problem supplies in order to be solved, verified and measured."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

from torusphase.methods.problem import Problem
from torusphase.methods.transfer import Transfer
from torusphase.numerics.arrays import Array
from torusphase.numerics.direct import Transcription
from torusphase.numerics.flow import Flow
from torusphase.numerics.integrator import Flight

# The outputs of every formulation's flow: the spacecraft's state, its acceleration, and the running cost.
STATE, CONTROL, RUNNING_COST, OUTPUT_COUNT = 0, 6, 9, 10


class Formulation(ABC):
    """One problem in two forms: a transcription to find a minimum, and Pontryagin's flow to make it exact.

    The flow's vector is the state followed by the costate, and both ends of the state are fixed.
    """

    problem: Problem
    flyable: bool
    segments_per_period: int
    sigma: float = 0.0
    """The flow's homotopy parameter."""

    @abstractmethod
    def transcription(self, shift: Array, intervals: int) -> Transcription: ...

    @abstractmethod
    def flow(self) -> Flow: ...

    @abstractmethod
    def end_states(self, shift: Array) -> Array:
        """Return the flow's state at departure and at arrival."""

    def rough_flow(self) -> Flow | None:
        """Return a cheaper flow for the first corrections, if there is one."""
        return None

    @property
    def limit(self) -> float:
        """The thrust limit, in the units of the transcription's limited vector."""
        return self.problem.max_accel

    @property
    def time_scale(self) -> float:
        """The shortest time over which the solution changes much."""
        return self.problem.torus.time_scale

    @property
    def segments(self) -> int:
        """How many segments to shoot over at first."""
        return max(4, math.ceil(self.segments_per_period * self.problem.periods))


@dataclass(frozen=True)
class Design:
    """A verified solution."""

    formulation: Formulation
    shift: Array
    deviation: Array
    """Of the draft that led to it."""
    times: Array
    nodes: Array
    flight: Flight
    residual: float
    cost: float
    delta_v: float
    reference: Transfer | None = None
