"""Abort analysis: the least time in which a spacecraft can regain the torus, at any point of it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from torusphase.display import Displayed, Summary, listed, plot_function
from torusphase.ephemeris.units import Units
from torusphase.errors import InputError, finite, finite_tuple, positive
from torusphase.methods.attempt import attempt
from torusphase.methods.formulation import Design
from torusphase.methods.least_time.arrivals import Return, fastest, first_try
from torusphase.methods.least_time.landing import Landings
from torusphase.methods.metrics import sampled
from torusphase.methods.problem import Problem
from torusphase.methods.request import checked_torus, forcing_phases
from torusphase.methods.status import Status, TransferError
from torusphase.methods.transfer import Trajectory, Transfer
from torusphase.methods.verification import LARGEST_DEFECT
from torusphase.numerics.arrays import Array, frozen
from torusphase.orbits.orbit import PeriodicOrbit
from torusphase.tori.torus import Torus, wrapped

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LONGEST = 4
"""A recovery, in periods of the orbit."""


@dataclass(frozen=True, eq=False, repr=False)
class Recovery(Displayed):
    """The fastest way back to the torus, or the reason that none was found. Full thrust is on throughout."""

    status: Status
    """How it ended."""
    message: str
    """For a failure: the cause, and what to try."""
    final_angles: Array
    """Of the point at which it arrives, in [0, 2 pi). The forcing phase, if any, is the last."""
    duration: float = math.nan
    """0 from a state on the torus."""
    delta_v: float = math.nan
    """The thrust limit times the duration."""
    residual: float = math.nan
    """The largest defect at verification."""
    seconds: float = math.nan
    """The time that it took to solve."""
    trajectory: Trajectory | None = None
    """Its time counts from the abort. None if there is no burn."""
    _problem: Problem | None = None

    @property
    def converged(self) -> bool:
        """Whether it passed verification."""
        return self.status is Status.CONVERGED

    def plot(self, *, views: str | Sequence[str] | None = None, physical: bool = True) -> Figure:
        """Draw the way back to the torus. See `plots.recovery`."""
        return plot_function("recovery")(self, views=views, physical=physical)

    def _summary(self) -> Summary:
        if not self.converged or self._problem is None:
            return f"Recovery: {self.status}", [("message", self.message)]
        torus, anomaly = self._problem.torus, float(self._problem.start[-1])
        rows = Units.of(torus.system, torus.eccentricity, anomaly).texts(self.duration, self.delta_v)
        rows += [("final angles", listed(self.final_angles, "rad")), ("residual", f"{self.residual:.1e}")]
        return f"Recovery: {self.status}", rows

    def __repr__(self) -> str:
        if not self.converged:
            return f"Recovery({self.status}: {self.message})"
        return f"Recovery(converged, duration={self.duration:.6g}, delta_v={self.delta_v:.6g})"


def recover(
    torus: Torus | PeriodicOrbit,
    state: ArrayLike,
    *,
    max_accel: float,
    anomaly: float | None = None,
    timeout: float | None = None,
    strict: bool = False,
) -> Recovery:
    """Return from a state to any point of the torus in the least time. Several arrival points are tried.

    Args:
        state: Position and velocity in the rotating frame.
        max_accel: The largest acceleration that the engine gives.
        anomaly: In a forced model, the forcing phase at the state; zero by default.
        timeout: Seconds after which to give up with the status `timeout`.
        strict: Raise TransferError for a failure, instead of returning a recovery whose status explains it.

    Raises:
        InputError: An argument is of the wrong kind or out of range.
    """
    torus = checked_torus(torus)
    departure = np.array(finite_tuple("state", state, 6))
    start = np.append(np.zeros(torus.controllable), forcing_phases("anomaly", anomaly, torus))
    return _timed(_posed(torus, start, departure, positive("max_accel", max_accel)), departure, None, timeout, strict)


def abort(transfer: Transfer, at: float, timeout: float | None, strict: bool) -> Recovery:
    seed = transfer._seed
    if seed is None:
        raise InputError("transfer", f"has no path to abort from: its status is {transfer.status}")
    if not seed.extremal.formulation.flyable:
        raise InputError("transfer", f"is a {transfer.method} path, which cannot be flown; abort a flyable method")
    problem, time = seed.problem, finite("at", at)
    if not 0 <= time <= problem.duration:
        raise InputError("at", f"must lie within the transfer, from 0 to {problem.duration:.12g}, not {time:.12g}")
    rejoining = max(time, seed.coasts[seed.coasts[:, 1] >= time, 0].min(initial=problem.duration))
    state = seed.path(time)
    if rejoining == time:
        lead = Landings(replace(problem, start=problem.angles(time)), state).nearest()[0]
        state = problem.torus(problem.angles(time, lead))
    back = _posed(problem.torus, problem.angles(time), state, problem.max_accel)
    return _timed(back, state, Return(seed.path(rejoining), rejoining - time), timeout, strict)


def _posed(torus: Torus, start: Array, state: Array, max_accel: float) -> Problem:
    zero, longest = np.zeros(torus.controllable), _LONGEST * torus.period
    return Problem(torus, wrapped(start), zero, longest, max_accel, free=tuple(range(len(zero))), departure=state)


def _timed(problem: Problem, state: Array, known: Return | None, timeout: float | None, strict: bool) -> Recovery:
    outcome, seconds = attempt(lambda deadline: _recovered(replace(problem, deadline=deadline), state, known), timeout)
    if isinstance(outcome, TransferError):
        if strict:
            raise TransferError(outcome.status, outcome.message)
        outcome = Recovery(outcome.status, outcome.message, frozen(np.full_like(problem.start, np.nan)))
    return replace(outcome, seconds=seconds, _problem=problem)


def _recovered(problem: Problem, state: Array, known: Return | None) -> Recovery:
    off_torus = problem.nearest(np.zeros(1), state[None, :3])[0][0] > LARGEST_DEFECT
    if off_torus and (design := first_try(problem, state, known)):
        return _flown(design)
    try:
        landings = Landings(problem, state)
        lead, distance = landings.nearest()
        if distance < LARGEST_DEFECT:
            return Recovery(Status.CONVERGED, "", frozen(wrapped(problem.angles(0.0, lead))), 0.0, 0.0, distance)
        leads = list(landings.promising(lead, 2 * math.sqrt(distance / problem.max_accel), problem.duration))
        if not leads:
            raise OverflowError
    except (ArithmeticError, ValueError, IndexError):
        raise TransferError(Status.NOT_CONVERGED, "the state or max_accel is so extreme that it overflows") from None
    return _flown(fastest(problem, leads, known))


def _flown(design: Design) -> Recovery:
    problem = design.formulation.problem
    duration, final = problem.duration, frozen(wrapped(problem.angles(problem.duration, design.extremal.shift)))
    return Recovery(Status.CONVERGED, "", final, duration, design.delta_v, design.residual, trajectory=sampled(design))
