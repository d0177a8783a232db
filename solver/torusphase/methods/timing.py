"""How the base of a phase-space draft gains its shift.

A draft errs in proportion to its deviation from the base. If the two pass a body at different times, that deviation is
as sharp and as large as the pass itself. So on a torus with close passes, the base is held still at each pass of the
draft, with the lead that brings it there at the same instant.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from torusphase.methods.problem import Problem
from torusphase.numerics.arrays import Array

_SAMPLES, _ZOOMS = 33, 3
_TOGETHER = 0.25


@dataclass(frozen=True, eq=False)
class Timing:
    fractions: Array
    """Of the duration, at the passes."""
    advances: Array
    """The time by which the base is ahead at each, beyond an even slide."""

    @classmethod
    def of(cls, problem: Problem, shift: Array, times: Array, positions: Array) -> Timing | None:
        """Return the timing that follows the close passes of a path, if both it and the torus have any."""
        model = problem.model
        if not problem.torus.passes_close:
            return None
        depths = np.log(model.squared_paces(positions).sum(axis=1))
        peaks = 1 + np.flatnonzero((depths[1:-1] > depths[:-2]) & (depths[1:-1] >= depths[2:]))
        peaks = peaks[model.close(positions[peaks])]
        if not len(peaks):
            return None
        passes = np.array([_vertex(times[k - 1 : k + 2], depths[k - 1 : k + 2]) for k in peaks])
        fractions = passes / problem.duration
        angles = problem.angles(passes, shift * _cubic(fractions)[0][:, None])
        rates = np.append(problem.torus.frequencies[: len(shift)], np.zeros(len(problem.start) - len(shift)))
        advances, reach = np.zeros(len(passes)), math.pi / rates[0]
        for _ in range(_ZOOMS):
            trials = advances[:, None] + reach * np.linspace(-1.0, 1.0, _SAMPLES)
            states = problem.torus(angles[:, None] + trials[..., None] * rates)
            best = model.squared_paces(states[..., :3]).sum(axis=-1).argmax(axis=1)
            advances, reach = trials[np.arange(len(passes)), best], 2 * reach / (_SAMPLES - 1)
        return cls(fractions, advances)

    def near(self, other: Timing, problem: Problem) -> bool:
        """Say whether two bases pass together, to a small part of the time that a pass takes."""
        if len(self.advances) != len(other.advances):
            return False
        return bool(np.abs(self.advances - other.advances).max() < _TOGETHER * problem.torus.time_scale)


def leads(problem: Problem, shift: Array, timing: Timing | None, times: Array) -> Array:
    """Return the base's lead with its two derivatives in time, as [derivative, time, controllable angle]."""
    fractions, scales = times / problem.duration, problem.duration ** -np.arange(3.0)[:, None, None]
    if timing is None:
        return np.asarray(_cubic(fractions)[..., None] * shift * scales)
    stops, rates = np.array([0.0, *timing.fractions, 1.0]), problem.torus.frequencies[: len(shift)]
    values = np.outer(_cubic(stops)[0], shift) + np.outer(np.pad(timing.advances, 1), rates)
    k = np.searchsorted(timing.fractions, fractions)
    widths = np.diff(stops)[k]
    jets = _quintic((fractions - stops[k]) / widths) * widths ** -np.arange(3.0)[:, None]
    result = jets[..., None] * np.diff(values, axis=0)[k] * scales
    result[0] += values[k]
    return np.asarray(result)


def _cubic(s: Array) -> Array:
    """A step from 0 to 1 that starts and ends level, and its two derivatives."""
    return np.array([s**2 * (3 - 2 * s), 6 * s * (1 - s), 6 * (1 - 2 * s)])


def _quintic(s: Array) -> Array:
    """The same, with no curvature at its ends either."""
    return np.array([s**3 * (10 - 15 * s + 6 * s**2), 30 * (s * (1 - s)) ** 2, 60 * s * (1 - s) * (1 - 2 * s)])


def _vertex(times: Array, values: Array) -> float:
    """Return when the parabola through three points peaks."""
    (early, late), middles = np.diff(values) / np.diff(times), (times[1:] + times[:-1]) / 2
    return float(middles[0] + (middles[1] - middles[0]) * early / (early - late))
