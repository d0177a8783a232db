"""Where descents begin: on a winding, along a given path on the torus, from a neighbour, or from two drafts spliced."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from torusphase.methods.formulation import Formulation, Sketch
from torusphase.methods.problem import nearest_winding
from torusphase.methods.timing import Timing
from torusphase.numerics.arrays import Array
from torusphase.numerics.direct import Draft
from torusphase.numerics.spline import Spline

_KNOTS_PER_TIME_SCALE, _FEWEST_KNOTS = 4, 25
_SEAM = 0.5
"""The time over which one draft fades into another, in time scales."""


@dataclass(frozen=True)
class Start:
    """Where a descent begins: on a winding, from the formulation's base or from a known deviation."""

    shift: Array
    deviation: Draft | Spline | None = None
    stages: int = 1
    """The shift is reached in this many equal parts, starting from natural motion."""
    rough: bool = False
    """Whether the deviation is a mere shape. Otherwise it is near a minimum, which the smoothest costs would forget."""
    timing: Timing | None = None
    """Of the base that the deviation is from."""

    @property
    def warm(self) -> bool:
        return self.deviation is not None and not self.rough

    @classmethod
    def again(cls, sketch: Sketch) -> Start:
        return cls(sketch.base, sketch.draft, timing=sketch.formulation.timing)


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
    if problem.outlasts(seed.problem):
        return [*cold, Start(shift, _then_coasting(formulation, seed.sketch))]
    return [*cold, replace(Start.again(seed.sketch), shift=shift)]


def _then_coasting(formulation: Formulation, sketch: Sketch) -> Spline:
    """Return the deviation that finishes as a shorter transfer did, and then coasts."""
    knots, duration = sketch.draft.deviation.knots, formulation.problem.duration
    later = np.linspace(knots[-1], duration, math.ceil((duration - knots[-1]) / (knots[-1] - knots[-2])) + 1)[1:]
    half, degree = sketch.draft.nodes.shape[1] // 2, sketch.draft.deviation.degree
    states = np.vstack([sketch.draft.nodes[:, :half], formulation.resting(sketch.shift, later)])
    knots = np.append(knots, later)
    base = formulation.transcription(sketch.base).base(knots)[:, :degree]
    return Spline.through(knots, states.reshape(base.shape) - base)


def along(formulation: Formulation, shift: Array, lead: Callable[[Array], Array], rough: bool = True) -> Start:
    """Return the start that slides along the torus with a lead[fraction of the duration, angle] over natural motion."""
    problem = formulation.problem
    count = max(_FEWEST_KNOTS, math.ceil(_KNOTS_PER_TIME_SCALE * problem.duration / problem.torus.time_scale))
    knots = np.linspace(0.0, problem.duration, count)
    base = formulation.transcription(shift).base(knots)
    offsets = formulation.resting(lead(knots / problem.duration), knots)[:, : base.shape[2]] - base[:, 0]
    jets = np.stack([offsets, np.gradient(offsets, knots, axis=0)][: base.shape[1] - 1], axis=1)
    return Start(shift, Spline.through(knots, jets), rough=rough)


def timed(
    formulation: Formulation, shift: Array, span: tuple[float, float], bulge: Array | float = 0.0, rough: bool = True
) -> Start:
    """Return the start that makes its shift in this part of the duration, and is ahead by `bulge` more at half-time."""

    def lead(fractions: Array) -> Array:
        s = np.clip((fractions[:, None] - span[0]) / (span[1] - span[0]), 0.0, 1.0)
        return np.asarray(shift * s**2 * (3 - 2 * s) + bulge * np.sin(math.pi * fractions[:, None]) ** 2)

    return along(formulation, shift, lead, rough)


def spliced(first: Sketch, second: Sketch, span: tuple[float, float]) -> Start:
    """Return the start that follows one phase-space draft and then another, from where in `span` they are closest."""
    formulation, knots = first.formulation, first.draft.deviation.knots
    early = first.draft.nodes[:, :6]
    base = second.formulation.transcription(second.base).base(knots)[:, :2]
    late = base + np.stack(second.draft.deviation(knots), axis=1)
    gaps = (late.reshape(-1, 6) - early) * np.repeat([1.0, formulation.time_scale], 3)
    allowed = (knots >= span[0] * knots[-1]) & (knots <= span[1] * knots[-1])
    seam = knots[np.where(allowed, np.linalg.norm(gaps, axis=1), np.inf).argmin()]
    share = (1 + np.tanh((knots - seam) / (_SEAM * formulation.time_scale)))[:, None, None] / 2
    states = (1 - share) * early.reshape(-1, 2, 3) + share * late
    return replace(Start.again(second), deviation=Spline.through(knots, states - base))


def rebased(sketch: Sketch, windings: Sequence[Array]) -> Start | None:
    """Return the same phase-space path on the winding whose base is nearest to it, if that is not its own.

    Every winding has the same ends, so a descent may undo a whole turn. The mesh errs in proportion to the deviation
    that is left, and the winding would no longer describe the path.
    """
    if len(windings) < 2:
        return None
    formulation, knots, free = sketch.formulation, sketch.draft.deviation.knots, list(sketch.formulation.problem.free)
    shifts = np.array(windings)
    shifts[:, free] = sketch.base[free]
    s = knots[:, None] / knots[-1]
    gaps = [
        sketch.draft.nodes[:, :3] - formulation.resting(shift * s**2 * (3 - 2 * s), knots)[:, :3] for shift in shifts
    ]
    shift = shifts[np.argmin([np.square(gap).sum() for gap in gaps])]
    if np.allclose(shift, sketch.base):
        return None
    return Start(shift, _deviation(sketch, shift, None))


def retimed(sketch: Sketch) -> Start | None:
    """Return the same phase-space path on a base that shares its close passes, if its own base misses them."""
    formulation, draft, own = sketch.formulation, sketch.draft, sketch.formulation.timing
    timing = Timing.of(formulation.problem, sketch.base, draft.deviation.knots, draft.nodes[:, :3])
    if timing is None or (own and own.near(timing, formulation.problem)):
        return None
    return Start(sketch.base, replace(draft, deviation=_deviation(sketch, sketch.base, timing)), timing=timing)


def _deviation(sketch: Sketch, shift: Array, timing: Timing | None) -> Spline:
    """Return a phase-space draft's deviation from another base."""
    knots = sketch.draft.deviation.knots
    base = replace(sketch.formulation, timing=timing).transcription(shift).base(knots)[:, :2]
    return Spline.through(knots, sketch.draft.nodes[:, :6].reshape(base.shape) - base)
