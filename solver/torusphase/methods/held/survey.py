"""The true distance from the torus between the nodes of a solution, where its program does not look."""

from __future__ import annotations

import numpy as np

from torusphase.methods.formulation import Design
from torusphase.methods.held.steering import Steering
from torusphase.numerics.arrays import Array

_PARTS = 8
_SIMPSON = np.array([1, *[4, 2] * (_PARTS // 2 - 1), 4, 1]) / (3 * _PARTS)
_ZOOMS = 4


class Survey:
    """Each of its results has a value for each interval of the steering."""

    def __init__(self, design: Design, steering: Steering) -> None:
        self._design, spans = design, steering.spans
        self._times = np.linspace(spans[:, 0], spans[:, 1], _PARTS + 1, axis=1)
        self._distances, lengths = self._measured(self._times), np.diff(spans)[:, 0]
        self.squares = self._distances**2 @ _SIMPSON * lengths
        """The integral of the squared distance."""
        self.misjudged = np.abs(self.squares - (self._distances[:, [0, -1]] ** 2).mean(axis=1) * lengths)
        """By how much the trapezoid rule on the nodes misses that."""

    def _measured(self, times: Array) -> Array:
        positions = self._design.flight(times.ravel())[:, :3]
        return self._design.formulation.problem.nearest(times.ravel(), positions)[0].reshape(times.shape)

    def peaks(self, floor: float) -> Array:
        """Return upper bounds on the distance, which are close wherever they are above the floor.

        A peak may be a corner, where the nearest sheet changes. Even then it is above the best sample by less than the
        distance changes from one sample to the next.
        """
        times, distances, rows = self._times, self._distances, np.arange(len(self._times))
        bounds = np.empty(len(rows))
        for zoom in range(_ZOOMS + 1):
            bounds[rows] = distances.max(axis=1) + np.abs(np.diff(distances)).max(axis=1)
            high = np.flatnonzero(bounds[rows] > floor)
            if zoom == _ZOOMS or not len(high):
                break
            best = distances[high].argmax(axis=1)
            earlier, later = (times[high, np.clip(best + side, 0, _PARTS)] for side in (-1, 1))
            rows, times = rows[high], np.linspace(earlier, later, _PARTS + 1, axis=1)
            distances = self._measured(times)
        return bounds
