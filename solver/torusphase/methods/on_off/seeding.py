"""A first choice of coasts and burns from a direct solution with no smoothing: slower than rounding, and surer."""

from __future__ import annotations

import numpy as np
from scipy.interpolate import make_interp_spline

from torusphase.methods.formulation import Sketch
from torusphase.methods.held.program import Aim, HeldProgram
from torusphase.methods.held.refinement import COLD, FINE
from torusphase.methods.held.steering import Steering
from torusphase.methods.on_off.schedule import Schedule
from torusphase.methods.phase_space import OnOffTransfer
from torusphase.numerics.arrays import runs
from torusphase.numerics.interior import InteriorPoint

_ITERATIONS = 150
_TRICKLE = 0.01
"""Thrust below this fraction of its run's peak is a coast on which the primer is nearly of unit length."""


def seeded(formulation: OnOffTransfer, sketch: Sketch) -> Schedule:
    """Return a burn of the same impulse and centre for each run of intervals with thrust. Raises ArithmeticError."""
    problem = formulation.problem
    program = HeldProgram(problem, Steering.drafted(sketch).split(2), Aim())
    path = InteriorPoint(program, program.start, COLD / 5, problem.deadline)
    path.lower(FINE, _ITERATIONS)
    steering = program.steering(path.here.point)
    (leg,), costates = steering.legs, program.unit * np.vstack([path.costates.entries, path.costates.stages])[:, :6]
    lengths = np.linalg.norm(leg.controls, axis=1) / problem.max_accel * np.diff(leg.knots)
    middles, edges = steering.spans.mean(axis=1), [0.0]
    burning, throttles = ~path.idle, lengths / np.diff(leg.knots)
    for first, last in runs(burning):
        burning[first:last] = throttles[first:last] > _TRICKLE * throttles[first:last].max()
    for first, last in runs(burning):
        length = lengths[first:last].sum()
        centred = lengths[first:last] @ middles[first:last] / length - length / 2
        start = 0.0 if first == 0 else problem.duration - length if last == len(lengths) else centred
        edges += [start, start + length]
    guess = make_interp_spline(leg.knots, np.hstack([leg.states, costates]), k=1)
    return Schedule.laid(
        formulation, steering.leads[-1], np.append(edges, problem.duration), np.resize([0, 1], len(edges)), guess
    )
