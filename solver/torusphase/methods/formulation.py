"""What an optimal control problem supplies in order to be solved, verified and measured."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass

from torusphase.methods.problem import Problem
from torusphase.methods.transfer import Transfer
from torusphase.numerics.arrays import Array
from torusphase.numerics.direct import Transcription
from torusphase.numerics.flow import Flow
from torusphase.numerics.integrator import Flight
from torusphase.numerics.spline import Spline

# The outputs of every formulation's flow: the spacecraft's state, its acceleration, and the running cost.
STATE, CONTROL, RUNNING_COST, OUTPUT_COUNT = 0, 6, 9, 10


class Formulation(ABC):
    """One problem in two forms: a transcription to find a minimum, and Pontryagin's flow to make it exact.

    The flow's vector is the state followed by the costate, and both ends of the state are fixed.
    """

    problem: Problem
    flyable: bool
    ranking_error = 0.02
    """Drafts whose costs differ by less than this fraction may be in the wrong order."""
    sigma: float = 0.0
    """The flow's homotopy parameter."""
    kinks: tuple[float, ...] = ()
    """Times at which the flow is not smooth, and a segment should end."""

    @abstractmethod
    def transcription(self, shift: Array) -> Transcription: ...

    @abstractmethod
    def flow(self) -> Flow: ...

    @abstractmethod
    def end_states(self, shift: Array) -> Array:
        """Return the flow's state at departure and at arrival."""

    def rough_flow(self) -> Flow:
        """Return the flow for the first corrections, which may be a cheaper one."""
        return self.flow()

    @property
    def drift(self) -> Array | None:
        """See `Shooting.drift`."""
        return None

    @property
    def limit(self) -> float:
        """The thrust limit, in the units of the transcription's limited vector."""
        return self.problem.max_accel

    @property
    def time_scale(self) -> float:
        """The shortest time over which the solution changes much."""
        return self.problem.torus.time_scale


@dataclass(frozen=True)
class Extremal:
    """State and costate at the ends of consecutive segments: a guess, or a solution to some tolerance."""

    formulation: Formulation
    shift: Array
    times: Array
    nodes: Array


@dataclass(frozen=True)
class Design:
    """A verified extremal."""

    extremal: Extremal
    flight: Flight
    residual: float
    cost: float
    delta_v: float
    deviation: Spline | None = None
    """Of the draft that led to it."""
    reference: Transfer | None = None

    @property
    def formulation(self) -> Formulation:
        return self.extremal.formulation
