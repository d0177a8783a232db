"""A first choice of coasts and burns from a direct solution with no smoothing: slower than rounding, and surer."""

from __future__ import annotations

import itertools
from collections.abc import Iterator

import numpy as np

from torusphase.methods.formulation import Extremal, Sketch
from torusphase.methods.held.program import Aim, HeldProgram
from torusphase.methods.held.refinement import COLD, FINE
from torusphase.methods.held.steering import Steering
from torusphase.methods.on_off.schedule import Schedule
from torusphase.methods.phase_space import OnOffTransfer
from torusphase.methods.polishing import flown
from torusphase.numerics.arrays import Array, Booleans, runs
from torusphase.numerics.interior import InteriorPoint

_USUAL, _CLOSE_PASSES = (2, FINE, 150), (1, 50 * FINE, 300)
"""The parts of each of the draft's intervals, the last barrier and the iterations. Close passes slow the descent."""
_PAUSE = 0.3
"""In time scales."""
_TRICKLE = 0.01
"""Thrust below this fraction of its run's peak is a coast on which the primer is nearly of unit length."""


def seeded(formulation: OnOffTransfer, sketch: Sketch) -> Schedule:
    """Return a burn of the same impulse and centre for each run of intervals with thrust. Raises ArithmeticError."""
    problem = formulation.problem
    parts, barrier, iterations = _CLOSE_PASSES if problem.torus.passes_close else _USUAL
    program = HeldProgram(problem, Steering.drafted(sketch).split(parts), Aim())
    path = InteriorPoint(program, program.start, COLD / 5, problem.deadline)
    path.lower(barrier, iterations)
    steering = program.steering(path.here.point)
    (leg,), costates = steering.legs, program.unit * np.vstack([path.costates.entries, path.costates.stages])[:, :6]
    lengths = np.linalg.norm(leg.controls, axis=1) / problem.max_accel * np.diff(leg.knots)
    middles, edges = steering.spans.mean(axis=1), [0.0]
    pauses = _PAUSE * formulation.time_scales(middles, leg.states[:-1])
    for first, last in _pulses(~path.idle, lengths, np.diff(leg.knots), pauses):
        length = lengths[first:last].sum()
        centred = lengths[first:last] @ middles[first:last] / length - length / 2
        start = 0.0 if first == 0 else problem.duration - length if last == len(lengths) else centred
        edges += [start, start + length]
    guess = flown(Extremal(formulation, sketch.shift, leg.knots, np.hstack([leg.states, costates]), 0))
    return Schedule.laid(
        formulation, steering.leads[-1], np.append(edges, problem.duration), np.resize([0, 1], len(edges)), guess
    )


def _pulses(burning: Booleans, lengths: Array, spans: Array, pauses: Array) -> Iterator[tuple[int, int]]:
    """Yield the runs of intervals that become one burn each. Partial thrust is cut into pulses, about a pause apart."""
    throttles = lengths / spans
    for first, last in runs(burning):
        burning[first:last] = throttles[first:last] > _TRICKLE * throttles[first:last].max()
    for first, last in runs(burning):
        rests = np.cumsum(((spans - lengths) / pauses)[first + 1 : last - 1])
        total = rests.max(initial=0.0)
        cuts = first + 2 + np.searchsorted(rests, np.linspace(0.0, total, round(total) + 2)[1:-1])
        yield from itertools.pairwise(dict.fromkeys([first, *cuts.tolist(), last]))
