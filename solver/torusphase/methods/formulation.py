"""What an optimal control problem supplies in order to be solved, verified and measured, and the stages it passes."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from torusphase.methods.problem import Problem
from torusphase.methods.timing import Timing
from torusphase.methods.transfer import Transfer
from torusphase.numerics.arrays import Array, Booleans
from torusphase.numerics.direct import Draft, Transcription
from torusphase.numerics.flow import BY_GUARD, Flow
from torusphase.numerics.integrator import Flight

_CALM = 0.2
"""Of the local free-fall time."""


@dataclass(frozen=True)
class Formulation(ABC):
    """One problem in two forms: a transcription to find a minimum, and Pontryagin's flow to make it exact.

    The flow's vector is the state followed by the costate. A formulation is plain data, and can be pickled.
    """

    problem: Problem
    sigma: float = 0.0
    """The flow's homotopy parameter."""
    timing: Timing | None = field(default=None, kw_only=True)
    """Of the base of a phase-space transcription."""

    flyable: ClassVar[bool]
    ranking_error: ClassVar[float] = 0.02
    """Drafts whose costs differ by less than this fraction may be in the wrong order."""
    twin_distance: ClassVar[float] = 0.03
    """Drafts whose states differ by less than this fraction of their range are the same minimum."""
    coast_mode: ClassVar[int] = BY_GUARD
    held: ClassVar[bool] = False
    """Whether the flow carries a thrust that each segment holds, in place of a costate."""

    @abstractmethod
    def transcription(self, shift: Array, smoothing: float = 0.0) -> Transcription:
        """A smoothing of 0 stands for the quadratic cost."""

    @abstractmethod
    def flow(self) -> Flow: ...

    @abstractmethod
    def departure(self) -> Array:
        """Return the flow's state at departure."""

    @abstractmethod
    def resting(self, shift: Array, times: ArrayLike) -> Array:
        """Return the flow's states on the coast that leads natural motion by `shift`."""

    @abstractmethod
    def arrival(self, shift: Array, costate: Array) -> tuple[Array, Array]:
        """Return the state at arrival, and costate . dstate/dshift, which is zero in a free angle.

        Arguments and results carry gradients, as in `Ends`.
        """

    def rough_flow(self) -> Flow:
        """Return the flow for the first corrections, which may be a cheaper one."""
        return self.flow()

    def smoothings(self, refinement: int) -> list[float]:
        """Return the falling smoothings through which a draft is continued. A quadratic cost needs none."""
        return [0.0]

    def hopeless(self, smoothing: float) -> float:
        """Return how many times the least cost a draft at this smoothing may have, and still win at the last."""
        return 1.5 if smoothing else 3.0

    def for_problem(self, problem: Problem) -> Self:
        return replace(self, problem=problem)

    @property
    def coarseness(self) -> float:
        """How many times longer than usual the intervals of a first draft may be."""
        return 1.0

    @property
    def first_refinement(self) -> int:
        """How many times a draft is refined before any shooting from it."""
        return 0

    @property
    def kinks(self) -> tuple[float, ...]:
        """Times at which the flow is not smooth, and a segment should end."""
        return ()

    @property
    def drift(self) -> Array | None:
        """See `Shooting.drift`."""
        return None

    @property
    def close(self) -> Callable[[Array], Booleans] | None:
        """See `Shooting.close`."""
        return self.problem.model.close if self.flyable else None

    @property
    def indifferent(self) -> bool:
        """Whether the solution may be all but undetermined, so that shooting must be damped."""
        return False

    @property
    def limit(self) -> float:
        """The thrust limit, in the units of the transcription's limited vector."""
        return self.problem.max_accel

    @property
    def cost_unit(self) -> float:
        """The cost that the draft and the Hamiltonian count as 1."""
        return 1.0

    @property
    def time_scale(self) -> float:
        """The shortest time over which the solution changes much."""
        return self.problem.torus.time_scale

    def time_scales(self, times: Array, nodes: Array) -> Array:
        """Return the time scale at nodes of the flow. It is longer only far from a sharp pass of a body."""
        problem = self.problem
        states = nodes if self.flyable else problem.torus(problem.angles(times, nodes[:, : len(problem.shift)]))
        free_fall = problem.model.squared_paces(states[:, :3]).sum(axis=1) ** -0.5
        return np.asarray(np.maximum(self.time_scale, _CALM * free_fall))


@dataclass(frozen=True)
class _Stage:
    formulation: Formulation
    shift: Array

    def bare(self) -> Self:
        """Return a copy that is fit to keep. See `Problem.bare`."""
        return replace(self, formulation=self.formulation.for_problem(self.formulation.problem.bare()))


@dataclass(frozen=True)
class Sketch(_Stage):
    """A draft, and the shift at which it arrives."""

    draft: Draft
    base: Array
    """The shift of the transcription's base. A draft with a loose end arrives at another."""
    smoothing: float


@dataclass(frozen=True)
class Extremal(_Stage):
    """State and costate at the ends of consecutive segments: a guess, or a solution to some tolerance."""

    times: Array
    nodes: Array
    modes: NDArray[Any] | int = BY_GUARD
    """That each segment holds."""
    sensitivities: Array | None = None
    """Of the segments, as the last correction left them. The next may start from them."""

    def bare(self) -> Self:
        return replace(super().bare(), sensitivities=None)

    @property
    def segment_modes(self) -> NDArray[Any]:
        return np.broadcast_to(self.modes, len(self.times) - 1)

    @cached_property
    def restarts(self) -> Booleans:
        """After which segments a held thrust changes, or the costate starts afresh.

        It does so at either end of a coast that was put in place, and not found by shooting, which has no costate.
        """
        costates = self.nodes[:, self.nodes.shape[1] // 2 :]
        kinds = costates if self.formulation.held else np.asarray(costates.any(axis=1, keepdims=True))
        return np.asarray((kinds[1:] != kinds[:-1]).any(axis=1))


@dataclass(frozen=True)
class Design:
    """A verified extremal."""

    extremal: Extremal
    flight: Flight
    residual: float
    cost: float
    delta_v: float
    sketch: Sketch | None = None
    """That led to it."""
    reference: Transfer | None = None

    @property
    def formulation(self) -> Formulation:
        return self.extremal.formulation

    @property
    def switches(self) -> Array:
        """The times at which the control changes its law."""
        restarts = self.extremal.times[1:-1][self.extremal.restarts[:-1]]
        return np.array(sorted({*self.flight.switches.tolist(), *restarts.tolist()}))
