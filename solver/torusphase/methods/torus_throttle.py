"""`torus-throttle` (CMVT): the path along the torus, of coasts and full burns, with the least weighted control."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from torusphase.methods.coasting import coast
from torusphase.methods.formulation import Design, Sketch
from torusphase.methods.laws.torus_energy import energy_density
from torusphase.methods.laws.torus_throttle import SECTORS, throttle_density, throttle_field
from torusphase.methods.on_off.carrying import at_any_limit, carried
from torusphase.methods.on_off.formulation import OnOff
from torusphase.methods.on_off.pulsing import pulsed
from torusphase.methods.on_off.schedule import Schedule
from torusphase.methods.on_off.switching import exact, mended, settled, switched
from torusphase.methods.problem import Problem
from torusphase.methods.race import Race
from torusphase.methods.search import search
from torusphase.methods.starts import starts_on
from torusphase.methods.status import Status, TransferError, cause_of
from torusphase.methods.torus_space import TorusSpace, thickness, with_least_ridge
from torusphase.methods.verification import verify
from torusphase.numerics.arrays import Array, Booleans
from torusphase.numerics.direct import Transcription
from torusphase.numerics.flow import Flow
from torusphase.tori.torus import Torus

_RIDGES = (1e-3, 0.03, 1.0)
"""Of the drafts alone, which they spare a fine mesh at every pinch."""
_THIN = 0.04
"""A torus's thickness, over its orbit's extent."""
_SHORTEST_BLEND_STEP = 1 / 16


@dataclass(frozen=True)
class TorusThrottle(TorusSpace, OnOff):
    """Sigma is the blend of the two laws."""

    ridge: float = _RIDGES[0]

    least_gain = 2e-3
    """The cost is not convex, so the least may be reached only by switching infinitely fast."""

    @property
    def usual_control(self) -> float:
        return float(np.linalg.norm(self.problem.shift) / self.problem.duration)

    @property
    def burn_modes(self) -> tuple[int, ...]:
        return tuple(range(1, SECTORS, SECTORS // (2 * len(self.problem.shift))))

    def hopeless(self, smoothing: float) -> float:
        """The quadratic cost says little about this one."""
        return 2.0 if smoothing else 30.0

    def modes_along(self, rates: Array) -> Array:
        return np.asarray(np.round(np.arctan2(rates[:, 1], rates[:, 0]) * SECTORS / math.tau) % SECTORS + 1)

    def alike(self, first: Array, second: Array) -> Booleans:
        return np.asarray(((first == 0) == (second == 0)) & (np.cos((first - second) * math.tau / SECTORS) > 0))

    def controls(self, sketch: Sketch) -> tuple[Array, Array]:
        return np.linalg.norm(sketch.draft.rates, axis=1), self.modes_along(sketch.draft.rates)

    def flow(self) -> Flow:
        return self._flow(throttle_field, rough=False)

    def rough_flow(self) -> Flow:
        return self._flow(throttle_field, rough=True)

    def transcription(self, shift: Array, smoothing: float = 0.0) -> Transcription:
        return self._transcription(throttle_density if smoothing else energy_density, shift, smoothing)


def solve(problem: Problem) -> Design:
    if problem.natural:
        return verify(coast(TorusThrottle(problem), problem.shift, 0.0, problem.duration))
    try:
        return at_any_limit(problem, _search)
    except TransferError as failure:
        if failure.status is not Status.NOT_CONVERGED or not (shape := _chattering_shape(problem.torus)):
            raise
        cause = f"on a torus this {shape}, the cost keeps falling as theta2 spins faster"
        message = f"{cause_of(failure)}; {cause}, so try rephasing along the orbit itself"
        raise TransferError(failure.status, message) from None


def _chattering_shape(torus: Torus) -> str | None:
    """Name the shape of a torus on which theta2 is nearly free here and there, if it is one.

    About a planar orbit, a torus is a sheet in position, with edges. So is one about a figure of eight, nearly.
    """
    if thickness(torus) < _THIN * torus.extent:
        return "thin"
    orbit = torus.orbit
    flat = torus.controllable == 2 and orbit is not None and (orbit.starts_on_axis or not orbit.state[2::3].any())
    return "flat" if flat else None


def _search(problem: Problem) -> Design:
    """Where the best control chatters, a copy of the draft stands in for an extremal, and heavier ridges are tried."""
    hard = problem.law != "paper" and bool(_chattering_shape(problem.torus) or problem.torus.passes_close)
    ridges = _RIDGES if hard and not problem.incumbent else _RIDGES[:1]
    return with_least_ridge(ridges, lambda ridge: _search_with(TorusThrottle(problem, ridge=ridge), hard))


def _search_with(formulation: TorusThrottle, pulsing: bool) -> Design:
    problem = formulation.problem

    def finish(sketch: Sketch) -> Design:
        try:
            schedule = switched(formulation, sketch)
            return exact(_to_the_papers_law(schedule) if problem.law == "paper" else schedule)
        except ArithmeticError:
            if not pulsing:
                raise
        return pulsed(sketch)

    return search(formulation, [starts_on(formulation, problem.windings())], finish, Race.wind_further)


def _to_the_papers_law(optimal: Schedule) -> Schedule:
    """Continue in the blend. The paper's law minimises nothing, so no descent can draft it."""

    def blended(schedule: Schedule, blend: float) -> Schedule:
        onward = replace(schedule.formulation, sigma=blend)
        return settled(Schedule.laid(onward, schedule.shift, schedule.edges, schedule.modes, schedule.flight))

    try:
        return mended(carried(optimal, blended, _SHORTEST_BLEND_STEP), descending=False)
    except ArithmeticError as error:  # a finer draft would lead to the same fold
        message = f"the optimal law's path does not lead to one of the paper's law ({error}); try law = \"optimal\""
        raise TransferError(Status.NOT_CONVERGED, f"{message}, or a smaller max_accel") from None
