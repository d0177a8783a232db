"""From a start to a draft: growing the shift, sharpening a smoothed cost, and finding where a free angle arrives."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from torusphase.methods.formulation import Formulation, Sketch
from torusphase.methods.problem import nearest_winding
from torusphase.numerics.arrays import Array
from torusphase.numerics.direct import Draft, descend
from torusphase.numerics.shooting import ConvergenceError
from torusphase.numerics.spline import Spline

_RESOLUTION = 0.25
"""A draft's intervals, as a fraction of the local time scale."""
_FIRST_TURN, _LONGEST_TURN, _SETTLED_TURN = 0.3, 0.7, 0.02
"""Steps of a free angle, in radians."""
_TURNS = 12
_NUDGE = 1e-4
"""Of a free angle, for a central difference."""


@dataclass(frozen=True)
class Start:
    """Where a descent begins: on a winding, from the formulation's base or from a known deviation."""

    shift: Array
    deviation: Draft | Spline | None = None
    stages: int = 1
    """The shift is reached in this many equal parts, starting from natural motion."""

    @classmethod
    def again(cls, sketch: Sketch) -> Start:
        return cls(sketch.base, sketch.draft)


def starts_on(formulation: Formulation, windings: Sequence[Array]) -> list[Start]:
    """Return a cold start on each winding, then those from a neighbour's solution if its winding carries over."""
    problem = formulation.problem
    cold = [] if problem.incumbent else [Start(winding) for winding in windings]
    seed = None if problem.guess is None else problem.guess._seed
    kind = (len(problem.shift), problem.free)
    if seed is None or seed.sketch is None or (len(seed.problem.shift), seed.problem.free) != kind:
        return cold
    free, base = list(problem.free), seed.sketch.base
    shift = base + nearest_winding(windings[0] - base)
    shift[free] = base[free]
    if not any(np.allclose(np.delete(winding, free), np.delete(shift, free)) for winding in windings):
        return cold
    longer = problem.outlasts(seed.problem)
    return [*cold, Start(shift, _then_coasting(formulation, seed.sketch) if longer else seed.sketch.draft)]


def _then_coasting(formulation: Formulation, sketch: Sketch) -> Spline:
    """Return the deviation that finishes as a shorter transfer did, and then coasts."""
    knots, duration = sketch.draft.deviation.knots, formulation.problem.duration
    later = np.linspace(knots[-1], duration, math.ceil((duration - knots[-1]) / (knots[-1] - knots[-2])) + 1)[1:]
    half, degree = sketch.draft.nodes.shape[1] // 2, sketch.draft.deviation.degree
    states = np.vstack([sketch.draft.nodes[:, :half], formulation.resting(sketch.shift, later)])
    knots = np.append(knots, later)
    base = formulation.transcription(sketch.base).base(knots)[:, :degree]
    return Spline.through(knots, states.reshape(base.shape) - base)


def sketched(formulation: Formulation, start: Start, refinement: int = 0, limit: float | None = None) -> Sketch:
    """Descend from a start. Raises ConvergenceError if the path falls into a singularity.

    With a `limit` in place of the formulation's, only feasibility is asked for, and the cost stays quadratic.
    """
    deadline, deviation, shift = formulation.problem.deadline, start.deviation, start.shift
    for stage in range(1, start.stages):
        partway = formulation.transcription(shift * stage / start.stages)
        deviation = descend(partway, math.inf, 1.5 * _RESOLUTION, deadline, deviation).deviation
    smoothings = [0.0] if limit else formulation.smoothings(refinement)
    if start.deviation is not None:  # a return to the smoothest costs would forget which minimum the start was in
        smoothings = smoothings[-2:]
    for smoothing in smoothings:
        sketch = _turned(formulation, Start(shift, deviation), smoothing, refinement, limit or formulation.limit)
        shift, deviation = sketch.base, sketch.draft
        if not sketch.draft.feasible:
            break
    return sketch


def _descended(formulation: Formulation, start: Start, smoothing: float, refinement: int, limit: float) -> Sketch:
    transcription = formulation.transcription(start.shift, smoothing)
    draft = descend(transcription, limit, _RESOLUTION / 2**refinement, formulation.problem.deadline, start.deviation)
    shift, loose = start.shift.copy(), list(transcription.loose)
    shift[loose] += draft.deviation.coefficients[-1, loose]
    return Sketch(formulation, shift, draft, start.shift, smoothing)


def _turned(formulation: Formulation, start: Start, smoothing: float, refinement: int, limit: float) -> Sketch:
    """Descend, and let a free angle that the draft cannot move itself follow the cost's slope, by the secant rule."""
    sketch, free = _descended(formulation, start, smoothing, refinement, limit), list(formulation.problem.free)
    if not free or sketch.draft.deviation.degree == 1:
        return sketch
    slope = _slope(sketch)
    step = _downhill(slope)
    for _ in range(_TURNS):
        shift, feasible = sketch.shift.copy(), sketch.draft.feasible
        shift[free] += step
        deviation = sketch.draft if feasible else sketch.draft.deviation  # an infeasible draft's multipliers run away
        try:
            trial = _descended(formulation, Start(shift, deviation), smoothing, refinement, limit)
        except ConvergenceError:
            trial = None
        if trial is None or (feasible and not trial.draft.feasible):
            step /= 3
        else:
            sketch, previous, slope = trial, slope, _slope(trial)
            step = (_secant if feasible else _groping)(step, previous, slope)
        if np.linalg.norm(step) < _SETTLED_TURN:
            break
    return sketch


def _secant(step: Array, previous: Array, slope: Array) -> Array:
    curvature = float((slope - previous) @ step) / max(float(step @ step), 1e-300)
    return _downhill(slope, float(np.linalg.norm(slope)) / curvature if curvature > 0 else _LONGEST_TURN)


def _groping(step: Array, previous: Array, slope: Array) -> Array:
    """Over the limit, only the direction of the slope means anything."""
    return _downhill(slope, float(np.linalg.norm(step)) * (1.5 if slope @ previous > 0 else 0.4))


def _downhill(slope: Array, length: float = _FIRST_TURN) -> Array:
    return np.asarray(-min(length, _LONGEST_TURN) * slope / max(float(np.linalg.norm(slope)), 1e-300))


def _slope(sketch: Sketch) -> Array:
    """The derivative of a draft's cost in the free angles. Its deviation is optimal, so only the base counts."""
    formulation, draft = sketch.formulation, sketch.draft
    weighted = np.diff(draft.deviation.knots)[:, None, None] * draft.momenta

    def work(shift: Array) -> float:
        return float((weighted * formulation.transcription(shift).base(draft.midpoints)).sum())

    nudges = _NUDGE * np.eye(len(sketch.base))[list(formulation.problem.free)]
    return np.array([(work(sketch.base + nudge) - work(sketch.base - nudge)) / (2 * _NUDGE) for nudge in nudges])
