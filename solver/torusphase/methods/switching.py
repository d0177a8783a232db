"""From a smoothed draft to a true on-off control: choosing the coasts and burns, and mending that choice."""

from __future__ import annotations

import contextlib
import itertools
import math
from collections.abc import Iterator

import numpy as np
from scipy.interpolate import make_interp_spline

from torusphase.methods.formulation import Design, Sketch
from torusphase.methods.laws.outputs import RUNNING_COST
from torusphase.methods.on_off import OnOff
from torusphase.methods.schedule import Schedule
from torusphase.methods.springs import relaxed
from torusphase.methods.verification import verify
from torusphase.numerics.arrays import Array
from torusphase.numerics.integrator import evaluate, guard
from torusphase.numerics.shooting import ConvergenceError

_THRESHOLDS = (3.0, 1.5, 8.0)
"""A control this many times the smoothing is taken for a burn: the first, or failing that the others."""
_MENDINGS = 12
_FIRST_STRIDE = 0.05
"""In time scales."""
_VIOLATION = 1e-5
"""A mode that another beats by less than this, relative to the costate, is as good."""


def rounded(formulation: OnOff, sketch: Sketch) -> Iterator[Schedule]:
    """Yield schedules that a draft suggests: a burn of the same impulse and centre for each hump of its control."""
    draft, seen = sketch.draft, set()
    knots, (sizes, modes) = draft.deviation.knots, formulation.controls(sketch)
    impulses = np.minimum(draft.loads / formulation.limit, 1.0) * np.diff(knots)
    for threshold in _THRESHOLDS:
        humps = _humps(sizes, threshold * sketch.smoothing, formulation.alike(modes[:-1], modes[1:]))
        if not humps or len(humps) in seen:
            continue
        seen.add(len(humps))
        edges, sequence = [0.0], []
        for hump in humps:
            length, peak = impulses[hump].sum(), hump[sizes[hump].argmax()]
            start = impulses[hump] @ draft.midpoints[hump] / length - length / 2
            start = 0.0 if hump[0] == 0 and sizes[0] > 0.5 * sizes[peak] else start
            start = knots[-1] - length if hump[-1] == len(sizes) - 1 and sizes[-1] > 0.5 * sizes[peak] else start
            edges += [start, start + length]
            sequence += [0, modes[peak]]
        guess = make_interp_spline(knots, draft.nodes, k=1)
        yield Schedule.laid(formulation, sketch.shift, np.append(edges, knots[-1]), np.append(sequence, 0), guess)


def _humps(sizes: Array, floor: float, alike: Array) -> list[Array]:
    """Return the runs of intervals above the floor, cut where the mode changes and at the bottom of deep valleys."""
    above = np.flatnonzero(sizes > floor)
    humps = []
    for run in np.split(above, np.flatnonzero((np.diff(above) > 1) | ~alike[above[:-1]]) + 1) if len(above) else []:
        values = sizes[run]
        rims = np.minimum(np.maximum.accumulate(values), np.maximum.accumulate(values[::-1])[::-1])
        valleys = (values[1:-1] <= values[:-2]) & (values[1:-1] < values[2:]) & (values[1:-1] < 0.7 * rims[1:-1])
        humps += np.split(run, np.flatnonzero(valleys) + 1)
    return humps


def _ordered(schedule: Schedule, stiffness: float = 0.0, fine: bool = False) -> Schedule:
    """Correct a schedule, and again without any arc whose length turns negative."""
    while not (schedule := schedule.corrected(fine=fine, stiffness=stiffness)).in_order:
        arcs, schedule = len(schedule.modes), schedule.relaid(schedule.edges, schedule.modes)
        if len(schedule.modes) >= arcs or not schedule.modes.any():
            raise ConvergenceError("no order of the burns holds")
    return schedule


def settled(schedule: Schedule) -> Schedule:
    """Return a rough solution near a guess. Raises ConvergenceError."""
    stiffness = np.abs(schedule.slopes).max(initial=0.0) / (_FIRST_STRIDE * schedule.formulation.time_scale)
    return relaxed(schedule, _ordered, stiffness)


def _cost(schedule: Schedule) -> float:
    times, weights = schedule.flight.quadrature(4)
    return float(weights @ schedule.flight.outputs(times)[:, RUNNING_COST])


def _amendments(schedule: Schedule) -> Iterator[Schedule]:
    """Yield schedules with one more arc where another mode would lower the Hamiltonian, the most telling first."""
    flight, formulation = schedule.flight, schedule.formulation
    times, weights = flight.quadrature(6)
    states, held, options = flight(times), flight.modes(times), np.array([0, *formulation.burn_modes])
    savings = np.array([guard(flight.flow, times, states, flight.sigma, mode)[:, 0] for mode in (held, *options)])
    gains, best = savings[1:].max(axis=0) - savings[0], options[savings[1:].argmax(axis=0)]
    wrong = np.flatnonzero(gains > _VIOLATION * max(1.0, np.abs(np.split(states, 2, axis=1)[1]).max()))
    arcs = np.searchsorted(schedule.edges, times) - 1
    runs = np.split(wrong, np.flatnonzero((np.diff(wrong) > 1) | (np.diff(arcs[wrong]) != 0)) + 1) if len(wrong) else []
    for run, share in itertools.product(sorted(runs, key=lambda run: -gains[run] @ weights[run])[:2], (0.1, 0.6)):
        peak = run[gains[run].argmax()]
        arc, mode, length = arcs[peak], best[peak], share * weights[run].sum()
        if mode != 0:
            mode = formulation.modes_along(
                evaluate(flight.flow, times[peak, None], states[peak, None], flight.sigma, mode)
            )[0]
        low, high = schedule.edges[arc : arc + 2]
        start = low if peak == 0 or arcs[peak - 1] != arc else max(low, times[peak] - length / 2)
        start = high - length if peak == len(times) - 1 or arcs[peak + 1] != arc else min(start, high - length)
        edges = np.insert(schedule.edges, arc + 1, [start, start + length])
        yield schedule.relaid(edges, np.insert(schedule.modes, arc + 1, [mode, schedule.modes[arc]]))


def mended(schedule: Schedule, descending: bool = True) -> Schedule:
    """Add arcs to a rough solution until Pontryagin's principle holds all along it, or no addition helps.

    Where the optimum would throttle partly, no on-off control meets the principle, and the best found is kept.
    """
    for _ in range(_MENDINGS):
        ceiling = _cost(schedule) * (1 - 1e-9) if descending else math.inf
        for amendment in _amendments(schedule):
            with contextlib.suppress(ArithmeticError):
                better = settled(amendment)
                same = len(better.edges) == len(schedule.edges) and np.allclose(better.edges, schedule.edges, atol=1e-5)
                if _cost(better) < ceiling and not same:
                    schedule = better
                    break
        else:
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
