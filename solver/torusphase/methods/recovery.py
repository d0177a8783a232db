"""Abort analysis: the least time in which a spacecraft can regain the torus, at any point of it."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from torusphase.errors import InputError, finite, finite_tuple, positive
from torusphase.methods.attempt import attempt
from torusphase.methods.formulation import Design, Extremal
from torusphase.methods.landing import Landings
from torusphase.methods.least_time import Burn, TooLongError
from torusphase.methods.metrics import sampled
from torusphase.methods.problem import Problem, nearest_winding
from torusphase.methods.request import checked_torus, forcing_phases
from torusphase.methods.status import Status, TransferError
from torusphase.methods.transfer import Trajectory, Transfer
from torusphase.methods.verification import LARGEST_DEFECT, verify
from torusphase.numerics.arrays import Array, frozen
from torusphase.orbits.orbit import PeriodicOrbit
from torusphase.tori.torus import Torus, wrapped

_LONGEST = 4
"""A recovery, in periods of the orbit."""
_FEWEST_ARRIVALS = 3
_RIVAL = 1.1
"""A softened burn this many times longer than the shortest does not overtake it."""


@dataclass(frozen=True, eq=False, repr=False)
class Recovery:
    """The fastest way back to the torus, or the reason that none was found. Full thrust is on throughout."""

    status: Status
    message: str
    """For a failure: the cause, and what to try."""
    final_angles: Array
    """Of the point at which it arrives, in [0, 2 pi). The forcing phase, if any, is the last."""
    duration: float = math.nan
    """0 from a state on the torus."""
    delta_v: float = math.nan
    residual: float = math.nan
    """The largest defect at verification."""
    seconds: float = math.nan
    trajectory: Trajectory | None = None
    """Its time counts from the abort. None if there is no burn."""

    @property
    def converged(self) -> bool:
        return self.status is Status.CONVERGED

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
        anomaly: In the elliptic problem, the true anomaly at the state; zero by default.
        timeout: Seconds after which to give up with the status `timeout`.
        strict: Raise TransferError for a failure, instead of returning a recovery whose status explains it.

    Raises:
        InputError: An argument is of the wrong kind or out of range.
    """
    torus = checked_torus(torus)
    departure, zero = np.array(finite_tuple("state", state, 6)), np.zeros(torus.controllable)
    start = wrapped(np.append(zero, forcing_phases("anomaly", anomaly, torus)))
    longest, free = _LONGEST * torus.orbit.period, tuple(range(len(zero)))
    problem = Problem(torus, start, zero, longest, positive("max_accel", max_accel), free=free, departure=departure)
    outcome, seconds = attempt(lambda deadline: _recovered(replace(problem, deadline=deadline), departure), timeout)
    if isinstance(outcome, TransferError):
        if strict:
            raise TransferError(outcome.status, outcome.message)
        outcome = Recovery(outcome.status, outcome.message, frozen(np.full_like(start, np.nan)))
    return replace(outcome, seconds=seconds)


def abort(transfer: Transfer, at: float, timeout: float | None, strict: bool) -> Recovery:
    seed = transfer._seed
    if seed is None:
        raise InputError("transfer", f"has no path to abort from: its status is {transfer.status}")
    if not seed.extremal.formulation.flyable:
        raise InputError("transfer", f"is a {transfer.method} path, which cannot be flown; abort a flyable method")
    problem, time = seed.problem, finite("at", at)
    if not 0 <= time <= problem.duration:
        raise InputError("at", f"must lie within the transfer, from 0 to {problem.duration:.12g}, not {time:.12g}")
    torus, state = problem.torus, seed.path(time)
    anomaly = problem.angles(time)[-1] if torus.model.forcing_frequencies else None
    if ((seed.coasts[:, 0] <= time) & (time <= seed.coasts[:, 1])).any():
        state = torus(_nearest_angles(problem, time, state))
    return recover(torus, state, max_accel=problem.max_accel, anomaly=anomaly, timeout=timeout, strict=strict)


def _nearest_angles(problem: Problem, time: float, state: Array) -> Array:
    here = replace(problem, start=problem.angles(time))
    return here.angles(0.0, Landings(here, state).nearest()[0])


def _recovered(problem: Problem, state: Array) -> Recovery:
    landings = Landings(problem, state)
    lead, distance = landings.nearest()
    if distance < LARGEST_DEFECT:
        return Recovery(Status.CONVERGED, "", frozen(wrapped(problem.angles(0.0, lead))), 0.0, 0.0, distance)
    try:
        leads, length = landings.promising(lead, 2 * math.sqrt(distance / problem.max_accel), problem.duration)
    except (ArithmeticError, ValueError) as error:
        raise _failure(problem, [ArithmeticError(error)]) from None
    design = _fastest(problem, _with_others(list(leads)), length)
    duration, angles = design.formulation.problem.duration, design.extremal.shift
    final = frozen(wrapped(problem.angles(duration, angles)))
    return Recovery(Status.CONVERGED, "", final, duration, design.delta_v, design.residual, trajectory=sampled(design))


def _with_others(leads: list[Array]) -> list[Array]:
    """The linear estimate is least sure of theta2, which moves a point least. So add arrivals around that angle."""
    if len(leads[0]) == 1:
        return leads
    turns = [leads[0] + [0.0, math.tau * k / _FEWEST_ARRIVALS] for k in range(1, _FEWEST_ARRIVALS)]
    return leads + [turn for turn in turns if all(abs(nearest_winding(turn - lead)[1]) > 1 for lead in leads)]


def _fastest(problem: Problem, leads: list[Array], length: float) -> Design:
    failures: list[Exception] = []
    softened: list[tuple[Burn, Extremal]] = []
    for lead in leads:
        burn = Burn(problem, lead, lead)
        try:
            found = burn.softened(length, problem.duration)
        except ArithmeticError as error:
            failures.append(error)
            continue
        if all(np.abs(nearest_winding(found.shift - other.shift)).max() > 0.01 for _, other in softened):
            softened.append((burn, found))
    designs, ceiling = [], math.inf
    for burn, found in sorted(softened, key=lambda pair: pair[1].times[-1]):
        if found.times[-1] > ceiling:
            break
        try:
            exact = burn.sharpened(found)
            formulation = exact.formulation.for_problem(replace(problem, duration=float(exact.times[-1])))
            designs.append(verify(replace(exact, formulation=formulation)))
            ceiling = min(ceiling, _RIVAL * found.times[-1])
        except (ArithmeticError, TransferError) as error:
            failures.append(error)
    if not designs:
        raise _failure(problem, failures)
    return min(designs, key=lambda design: design.formulation.problem.duration)


def _failure(problem: Problem, failures: list[Exception]) -> TransferError:
    for failure in failures:
        if isinstance(failure, TransferError):
            return TransferError(failure.status, failure.message.split("; try")[0] + "; try a larger max_accel")
    if peaks := [failure.peak for failure in failures if isinstance(failure, TooLongError)]:
        cause = f"max_accel = {problem.max_accel:.6g} does not regain the torus within {_LONGEST} periods"
        return TransferError(Status.THRUST_LIMITED, f"{cause}; about {1.03 * min(peaks):.3g} would do")
    return TransferError(Status.NOT_CONVERGED, f"no recovery was found ({failures[0]}); try a larger max_accel")
