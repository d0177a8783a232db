"""To a true on-off control: settling the switching times, and mending the choice of coasts and burns."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Iterator

import numpy as np

from torusphase.methods.formulation import Design, Sketch
from torusphase.methods.on_off.formulation import OnOff
from torusphase.methods.on_off.rounding import rounded
from torusphase.methods.on_off.schedule import Schedule
from torusphase.methods.springs import relaxed
from torusphase.methods.verification import verify
from torusphase.numerics.integrator import evaluate, guard
from torusphase.numerics.limits import ConvergenceError

_MENDINGS = 8
_FIRST_STRIDE = 0.05
"""In time scales."""
_VIOLATION = 1e-5
"""A mode that another beats by less than this, relative to the costate, is as good."""
_SHARES = (0.002, 0.1, 0.6)
"""Lengths to try for a new arc, as fractions of the stretch where it would pay. The first is for real burns
alone: on an unstable orbit, seconds of thrust change the whole path."""
_SPRINGS = (*np.geomspace(1e3, 1e-3, 13).tolist(), 0.0)
"""In units of the cost over the square of the time scale."""


def _ordered(schedule: Schedule, stiffness: float = 0.0, fine: bool = False) -> Schedule:
    """Correct a schedule, and again without any arc whose length turns negative."""
    while not (schedule := schedule.corrected(fine=fine, stiffness=stiffness)).in_order:
        arcs, schedule = len(schedule.modes), schedule.relaid(schedule.edges, schedule.modes)
        if len(schedule.modes) >= arcs or not schedule.modes.any():
            raise ConvergenceError("no order of the burns holds")
    return schedule


def settled(schedule: Schedule, least_stiffness: float = 0.0) -> Schedule:
    """Return a rough solution near a guess. Raises ConvergenceError.

    The springs are set by the slopes. A guess that solves another problem has none, and so needs a least stiffness.
    """
    stiffness = np.abs(schedule.slopes / schedule.time_scales).max(initial=0.0) / _FIRST_STRIDE
    return relaxed(schedule, _ordered, max(stiffness, least_stiffness))


def _amendments(schedule: Schedule) -> Iterator[Schedule]:
    """Yield schedules with one more arc where another mode would lower the Hamiltonian, the most telling first."""
    flight, formulation = schedule.flight, schedule.formulation
    times, weights = flight.quadrature(6)
    states, held, options = flight(times), flight.modes(times), np.array([0, *formulation.burn_modes])
    savings = np.array([guard(flight.flow, times, states, flight.sigma, mode)[:, 0] for mode in (held, *options)])
    gains, best = savings[1:].max(axis=0) - savings[0], options[savings[1:].argmax(axis=0)]
    wrong = np.flatnonzero(gains > _VIOLATION * max(1.0, np.abs(np.split(states, 2, axis=1)[1]).max()))
    arcs = np.searchsorted(schedule.edges, times) - 1
    runs = np.split(wrong, np.flatnonzero((np.diff(wrong) > 1) | (np.diff(arcs[wrong]) != 0)) + 1)
    least = formulation.least_gain * schedule.cost / formulation.cost_unit
    runs = sorted((run for run in runs if gains[run] @ weights[run] > least), key=lambda r: -gains[r] @ weights[r])
    for run, share in itertools.product(runs[:2], _SHARES if formulation.flyable else _SHARES[1:]):
        peak = run[gains[run].argmax()]
        arc, mode, length = arcs[peak], best[peak], share * weights[run].sum()
        if mode != 0:
            rates = evaluate(flight.flow, times[peak, None], states[peak, None], flight.sigma, mode)
            mode = formulation.modes_along(rates)[0]
        low, high = schedule.edges[arc : arc + 2]
        start = low if peak == 0 or arcs[peak - 1] != arc else max(low, times[peak] - length / 2)
        start = high - length if peak == len(times) - 1 or arcs[peak + 1] != arc else min(start, high - length)
        edges = np.insert(schedule.edges, arc + 1, [start, start + length])
        yield schedule.relaid(edges, np.insert(schedule.modes, arc + 1, [mode, schedule.modes[arc]]))


def minimal(schedule: Schedule) -> bool:
    """Say whether Pontryagin's principle holds all along a rough solution."""
    return next(_amendments(schedule), None) is None


def mended(schedule: Schedule, descending: bool = True) -> Schedule:
    """Add arcs to a rough solution until Pontryagin's principle holds all along it, or two in a row save little.

    One that saves little says nothing of the next, which may be in another arc and save a percent.
    """
    poor = 0
    for _ in range(_MENDINGS):
        before = schedule
        for amendment in _amendments(before):
            with contextlib.suppress(ArithmeticError):
                found = settled(amendment)
                same = len(found.edges) == len(before.edges) and np.allclose(found.edges, before.edges, atol=1e-5)
                if not same and (found.cost < before.cost or not descending):
                    schedule = found
                    break
        poor = poor + 1 if abs(schedule.cost - before.cost) <= schedule.formulation.least_gain * before.cost else 0
        if schedule is before or poor == 2:
            break
    return schedule


def switched(formulation: OnOff, sketch: Sketch) -> Schedule:
    """Return the rough on-off solution near a draft. Raises ConvergenceError."""
    cause = "the draft has no burn"
    for schedule in rounded(formulation, sketch):
        try:
            return mended(settled(schedule))
        except ArithmeticError as error:
            cause = str(error)
    raise ConvergenceError(cause)


def exact(schedule: Schedule) -> Design:
    """Correct a rough solution to full accuracy, and verify it."""
    return verify(_ordered(schedule, fine=True).extremal)


def crept(schedule: Schedule) -> Design:
    """Go downhill from a guess under ever weaker springs, and verify the last solution. Raises ArithmeticError.

    Near an arc where partial thrust would be best, the cost is so flat in the switching times that Newton's method
    leaps to a dearer extremal, or never settles. A solution with springs is as flyable as one without.
    """
    unit = schedule.cost / schedule.time_scales.max(initial=schedule.formulation.time_scale) ** 2
    reached = list[tuple[Schedule, float]]()
    with contextlib.suppress(ArithmeticError):
        for stiffness in (unit * spring for spring in _SPRINGS):
            reached.append((schedule := _ordered(schedule, stiffness), stiffness))
    for schedule, stiffness in reversed(reached[-2:]):
        with contextlib.suppress(ArithmeticError):
            return verify(_ordered(schedule, stiffness, fine=True).extremal)
    raise ConvergenceError("no order of the burns holds")
