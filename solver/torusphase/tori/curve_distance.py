"""The nearest point of a closed curve: a periodic orbit, or the section of a forced torus at one forcing phase.

A figure of eight passes close to itself and turns sharply at its tips, so no table of starts for a local search is
safe. The search is by branch and bound instead. An arc of h radians strays from its chord by at most
h^2 max |gamma''| / 8, which brackets its distance; arcs that may hold a nearer point than the best so far are halved.
"""

from __future__ import annotations

import math

import numpy as np

from torusphase.numerics.arrays import Array, dense
from torusphase.numerics.compilation import inner, kernel, reads, writes
from torusphase.numerics.fourier import FourierSeries
from torusphase.numerics.pointers import Pointer, after, copy, fill, pointer, stack

_TOLERANCE = 1e-12
"""No point of the curve is nearer than the one found by more than this."""
_BATCH = 512
"""Sections held in memory at a time."""
_LAST, _START, _WIDTH, _GAP, _FOOT, _ARC = 3, 6, 7, 8, 9, 10
"""An arc is its two ends relative to the point, its first angle and width, and its chord's distance and foot."""
_PENDING = 64 * _ARC
"""Room for one arc from each halving, of which doubles allow fewer than 64."""


class Sections:
    """The positions of a torus of one controllable angle, prepared for distance queries."""

    def __init__(self, series: FourierSeries) -> None:
        along, forcing = series.waves[0], series.waves[1:].sum(axis=0)
        backward = along < 0
        coefficients = np.where(backward, series.coefficients[:3].conj(), series.coefficients[:3])
        self._waves, rows = np.unique(np.where(backward, -forcing, forcing), return_inverse=True)
        self._spectrum = np.zeros((len(self._waves), np.abs(along).max() + 1, 3), dtype=complex)
        np.add.at(self._spectrum, (rows, np.abs(along)), coefficients.T)

    def nearest(self, positions: Array, phases: Array | None = None) -> tuple[Array, Array]:
        """Return the distance from each position to the curve at its forcing phase, and the angle along that curve."""
        found = np.empty((len(positions), 2))
        for first in range(0, len(positions), _BATCH):
            batch = slice(first, first + _BATCH)
            turns = np.exp(1j * np.outer(0.0 if phases is None else phases[batch], self._waves))
            harmonics = np.tensordot(turns, self._spectrum, axes=1)
            _nearest(dense(harmonics.view(np.float64)), dense(positions[batch]), found[batch])
        return found[:, 0], found[:, 1]


@inner
def _offset(curve: Pointer, count: int, angle: float, point: Pointer, out: Pointer) -> None:
    """out = gamma(angle) - point, from curve[harmonic, axis, real and imaginary part]."""
    cosine, sine, c, s = math.cos(angle), math.sin(angle), 1.0, 0.0
    x, y, z = -point[0], -point[1], -point[2]
    for k in range(count):
        term = after(curve, 6 * k)
        x, y, z = x + (term[0] * c - term[1] * s), y + (term[2] * c - term[3] * s), z + (term[4] * c - term[5] * s)
        c, s = c * cosine - s * sine, c * sine + s * cosine
    out[0], out[1], out[2] = x, y, z


@inner
def _measure_chord(arc: Pointer) -> None:
    along, length, square = 0.0, 0.0, 0.0
    for i in range(3):
        along -= arc[i] * (arc[_LAST + i] - arc[i])
        length += (arc[_LAST + i] - arc[i]) ** 2
    fraction = min(1.0, max(0.0, along / length)) if length > 0.0 else 0.0
    for i in range(3):
        square += (arc[i] + fraction * (arc[_LAST + i] - arc[i])) ** 2
    arc[_GAP], arc[_FOOT] = math.sqrt(square), arc[_START] + fraction * arc[_WIDTH]


@inner
def _search(curve: Pointer, count: int, point: Pointer) -> float:
    """Return an angle at which the distance is least, to within _TOLERANCE."""
    bend = 0.0
    for k in range(count):
        square = 0.0
        for i in range(6):
            square += curve[6 * k + i] ** 2
        bend += k * k * math.sqrt(square)
    arcs, middle = stack(_PENDING), stack(3)
    fill(arcs, _ARC, 0.0)
    _offset(curve, count, 0.0, point, arcs)
    copy(arcs, 3, after(arcs, _LAST))
    arcs[_WIDTH] = 2.0 * math.pi
    _measure_chord(arcs)
    pending, best, angle = 1, math.inf, 0.0
    while pending > 0:
        pending -= 1
        arc = after(arcs, pending * _ARC)
        sag = bend * arc[_WIDTH] ** 2 / 8.0
        if arc[_GAP] + sag < best:
            best, angle = arc[_GAP] + sag, arc[_FOOT]
        if not arc[_GAP] - sag < best - _TOLERANCE:
            continue
        # The half that holds the chord's foot goes on top, so that the bound tightens early.
        arc[_WIDTH] *= 0.5
        centre, top = arc[_START] + arc[_WIDTH], after(arc, _ARC)
        _offset(curve, count, centre, point, middle)
        copy(arc, _ARC, top)
        early, late = (top, arc) if arc[_FOOT] < centre else (arc, top)
        copy(middle, 3, after(early, _LAST))
        copy(middle, 3, late)
        late[_START] = centre
        _measure_chord(early)
        _measure_chord(late)
        pending += 2
    return angle


@kernel("the distance to a curve", reads(3), reads(2), writes(2))
def _nearest(curves: Array, points: Array, found: Array) -> None:
    """Fill found[i] with the distance and the angle. There is one curve for each point, or one for all."""
    count, gap = curves.shape[1], stack(3)
    for i in range(points.shape[0]):
        curve, point = after(pointer(curves), 6 * count * (i % curves.shape[0])), after(pointer(points), 3 * i)
        found[i, 1] = _search(curve, count, point)
        _offset(curve, count, found[i, 1], point, gap)
        found[i, 0] = math.sqrt(gap[0] ** 2 + gap[1] ** 2 + gap[2] ** 2)
