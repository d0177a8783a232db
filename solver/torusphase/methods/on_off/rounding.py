"""From a draft with a smoothed cost to a first choice of coasts and burns."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy.interpolate import make_interp_spline

from torusphase.methods.formulation import Sketch
from torusphase.methods.on_off.formulation import OnOff
from torusphase.methods.on_off.schedule import Schedule
from torusphase.numerics.arrays import Array, Booleans, Integers

_THRESHOLDS = (3.0, 1.5, 8.0)
"""A control this many times the smoothing is taken for a burn: the first, or failing that the others."""


def rounded(formulation: OnOff, sketch: Sketch) -> Iterator[Schedule]:
    """Yield schedules that a draft suggests: a burn of the same impulse and centre for each hump of its control."""
    draft, seen = sketch.draft, set()
    knots, (sizes, modes) = draft.deviation.knots, formulation.controls(sketch)
    impulses = np.minimum(draft.loads / formulation.limit, 1.0) * np.diff(knots)
    alike = formulation.alike(modes[:-1], modes[1:])
    for threshold in _THRESHOLDS:
        humps = _humps(sizes, threshold * sketch.smoothing, alike)
        if not humps or len(humps) in seen:
            continue
        seen.add(len(humps))
        edges, sequence = [0.0], list[float]()
        for hump in humps:
            length, peak = impulses[hump].sum(), hump[sizes[hump].argmax()]
            start = impulses[hump] @ draft.midpoints[hump] / length - length / 2
            start = 0.0 if hump[0] == 0 and sizes[0] > 0.5 * sizes[peak] else start
            start = knots[-1] - length if hump[-1] == len(sizes) - 1 and sizes[-1] > 0.5 * sizes[peak] else start
            if sequence and sizes[hump[0] - 1] > threshold * sketch.smoothing and not alike[hump[0] - 1]:
                edges[-1] = (edges[-1] + start) / 2  # the thrust turns about, with no coast between
            else:
                edges, sequence = [*edges, start], [*sequence, 0]
            edges, sequence = [*edges, start + length], [*sequence, modes[peak]]
        guess = make_interp_spline(knots, draft.nodes, k=1)
        yield Schedule.laid(formulation, sketch.shift, np.append(edges, knots[-1]), np.append(sequence, 0), guess)


def _humps(sizes: Array, floor: float, alike: Booleans) -> list[Integers]:
    """Return the runs of intervals above the floor, cut where the mode changes and at the bottom of deep valleys."""
    above = np.flatnonzero(sizes > floor)
    humps = []
    for run in np.split(above, np.flatnonzero((np.diff(above) > 1) | ~alike[above[:-1]]) + 1) if len(above) else []:
        values = np.convolve(np.pad(sizes[run], 1, mode="edge"), [1, 2, 1], "valid")  # a partial throttle zigzags
        rims = np.minimum(np.maximum.accumulate(values), np.maximum.accumulate(values[::-1])[::-1])
        valleys = (values[1:-1] <= values[:-2]) & (values[1:-1] < values[2:]) & (values[1:-1] < 0.7 * rims[1:-1])
        humps += np.split(run, np.flatnonzero(valleys) + 1)
    return humps
