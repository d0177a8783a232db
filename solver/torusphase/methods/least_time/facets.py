"""A quick scan of a torus for the coasts nearest a state, in any quadratic measure.

Each point of a grid stands for the flat facet about it, so a valley that is narrower than a cell is not missed.
"""

from __future__ import annotations

import math
from weakref import WeakKeyDictionary

import numpy as np

from torusphase.methods.problem import Problem
from torusphase.numerics.arrays import Array
from torusphase.numerics.compilation import kernel, reads, writes
from torusphase.numerics.fourier import FourierSeries
from torusphase.numerics.pointers import after, dot, pointer, stack
from torusphase.tori.torus import Torus

_GRID = (96, 24)
_FACET = 18
"""A point, and its changes over one cell along each angle."""
_FOOT = 9
"""The point of a facet nearest the state: its square, its place in cells along each angle, and its whitened offset."""
_UNFORCED: WeakKeyDictionary[Torus, Array] = WeakKeyDictionary()
"""The facets of the tori that are the same at all times."""


@kernel("the scan for arrival points", reads(3), reads(1), reads(2), writes(3), writes(2))
def _scan(facets: Array, state: Array, whitening: Array, feet: Array, minima: Array) -> int:
    """Find every facet's foot, copy those that are local minima, and return their number."""
    rows, columns, offset, w = facets.shape[0], facets.shape[1], stack(6), stack(_FACET)
    along, across, count = after(w, 6), after(w, 12), 0
    for index in range(rows * columns):
        facet, foot = after(pointer(facets), _FACET * index), after(pointer(feet), _FOOT * index)
        for c in range(6):
            offset[c] = facet[c] - state[c]
        for c in range(6):
            row = after(pointer(whitening), 6 * c)
            w[c] = dot(row, offset, 6)
            along[c], across[c] = dot(row, after(facet, 6), 6), dot(row, after(facet, 12), 6)
        inverse, skew, lean = 1.0 / dot(along, along, 6), dot(along, across, 6), dot(along, w, 6)
        b = (lean * skew * inverse - dot(across, w, 6)) / (dot(across, across, 6) - skew * skew * inverse + 1e-300)
        b = min(0.5, max(-0.5, b))
        a = min(0.5, max(-0.5, -(lean + b * skew) * inverse))
        for c in range(6):
            foot[3 + c] = w[c] + a * along[c] + b * across[c]
        foot[0], foot[1], foot[2] = dot(after(foot, 3), after(foot, 3), 6), a, b
    for i in range(rows):
        neighbours = (i, i - 1, i + 1 - rows)  # a negative index wraps
        for j in range(columns):
            here, least = feet[i, j, 0], True
            for k in neighbours:
                least = least and here <= min(feet[k, j - 1, 0], feet[k, j, 0], feet[k, j + 1 - columns, 0])
            if least:
                for c in range(_FOOT):
                    minima[count, c] = feet[i, j, c] + (i if c == 1 else j if c == 2 else 0)
                count += 1
    return count


def _faceted(section: FourierSeries) -> Array:
    points = section.shape.on_grid(_GRID[: len(section.waves)]).reshape(_GRID[0], -1, 6)
    changes = ((np.roll(points, -1, axis) - np.roll(points, 1, axis)) / 2 for axis in (0, 1))
    return np.ascontiguousarray(np.concatenate([points, *changes], axis=-1))


class Facets:
    """The torus at a problem's departure."""

    def __init__(self, problem: Problem, state: Array) -> None:
        torus, count = problem.torus, len(problem.shift)
        self._state, self._cell = state, math.tau / np.array(_GRID[:count])
        if count < len(problem.start):
            self._section, self._origin = torus.series.shifted(problem.start).section(count), np.zeros(count)
            self._facets = _faceted(self._section)
        else:
            if torus not in _UNFORCED:
                _UNFORCED[torus] = _faceted(torus.series)
            self._section, self._origin, self._facets = torus.series, problem.start, _UNFORCED[torus]

    def minima(self, whitening: Array) -> tuple[Array, Array, Array]:
        """Return the local minima of |whitening (Gamma - state)|^2, the least first: squares, leads and offsets."""
        feet, found = np.empty((2, *self._facets.shape[:2], _FOOT))
        found = found.reshape(-1, _FOOT)
        found = found[: _scan(self._facets, self._state, whitening, feet, found)]
        found = found[found[:, 0].argsort(kind="stable")]
        leads = self._section.warped(found[:, 1 : 1 + len(self._cell)] * self._cell) - self._origin
        return found[:, 0], leads, found[:, 3:]
