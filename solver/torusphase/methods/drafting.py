"""From a start to a draft: growing the shift, sharpening a smoothed cost, and finding where a free angle arrives."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from torusphase.methods.formulation import Formulation, Sketch
from torusphase.methods.starts import Start, retimed
from torusphase.numerics.arrays import Array
from torusphase.numerics.direct import descend
from torusphase.numerics.limits import ConvergenceError

_RESOLUTION = 0.25
"""A draft's intervals, as a fraction of the local time scale."""
_FIRST_TURN, _LONGEST_TURN, _SETTLED_TURN = 0.3, 0.7, 0.02
"""Steps of a free angle, in radians."""
_TURNS = 12
_RETIMINGS = 3
_HOPELESS = 3.0
"""A draft that needs this many times the limit is not worth a better base."""
_NUDGE = 1e-4
"""Of a free angle, for a central difference."""


def sketched(formulation: Formulation, start: Start, refinement: int = 0, limit: float | None = None) -> Sketch:
    """Descend from a start. Raises ConvergenceError if the path falls into a singularity.

    With a `limit` in place of the formulation's, only feasibility is asked for, and the cost stays quadratic.
    """
    for smoothing in [0.0] if limit else smoothings_from(formulation, start, refinement):
        sketch = sketched_at(formulation, start, smoothing, refinement, limit)
        start = Start.again(sketch)
        if not sketch.draft.feasible:
            break
    return sketch


def smoothings_from(formulation: Formulation, start: Start, refinement: int = 0) -> list[float]:
    return formulation.smoothings(refinement)[-2 if start.warm else 0 :]


def sketched_at(
    formulation: Formulation, start: Start, smoothing: float, refinement: int = 0, limit: float | None = None
) -> Sketch:
    """Take one step of `sketched`."""
    deviation = start.deviation
    for stage in range(1, start.stages):
        partway = formulation.transcription(start.shift * stage / start.stages)
        deviation = descend(partway, math.inf, 1.5 * _RESOLUTION, formulation.problem.deadline, deviation).deviation
    settings = (smoothing, refinement, limit or formulation.limit)
    sketch = _turned(formulation, Start(start.shift, deviation, timing=start.timing), *settings)
    for _ in range(_RETIMINGS if formulation.flyable else 0):
        if sketch.draft.peak > _HOPELESS * settings[-1] or not (onward := retimed(sketch)):
            break
        sketch = _turned(formulation, onward, *settings)
    return sketch


def _descended(formulation: Formulation, start: Start, smoothing: float, refinement: int, limit: float) -> Sketch:
    formulation = replace(formulation, timing=start.timing)
    transcription = formulation.transcription(start.shift, smoothing)
    resolution = _RESOLUTION * (0.5**refinement if refinement else formulation.coarseness)
    draft = descend(transcription, limit, resolution, formulation.problem.deadline, start.deviation)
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
            trial = _descended(
                formulation, replace(start, shift=shift, deviation=deviation), smoothing, refinement, limit
            )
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
