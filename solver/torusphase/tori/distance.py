"""The nearest point of a torus.

In position a torus may be a flattened tube whose two sheets nearly touch, so a local search alone finds the wrong
sheet. Instead each curve theta2 = constant of a table gives its own nearest point. That leaves a profile of distance
against theta2, and Newton's method starts in every dip of it that could hold the minimum: on both sides, unless the
dip is plainly convex. It starts again beyond any fold that is near a foot.
"""

from __future__ import annotations

import math

import numpy as np

from torusphase.numerics.arrays import Array, dense
from torusphase.numerics.compilation import INTEGER, REAL, inner, kernel, reads, writes
from torusphase.numerics.fourier import FourierSeries
from torusphase.numerics.jets import JET
from torusphase.numerics.lanes import padded
from torusphase.numerics.pointers import Pointer, after, pointer, stack
from torusphase.tori.curves import interpolating
from torusphase.tori.foot import DESCENT_ROOM, LEAST, LONGEST_STEP, call_descent, descend_to_foot
from torusphase.tori.profile import (
    ANGLE,
    DISTANCE,
    ENTRY,
    OFFSET,
    PROFILE,
    fill_profile,
    list_arc,
    measure_rings,
    neighbour,
    ring_spheres,
)

_TABLE_MODES = 1e-3
_PHASE_MODES = 1e-5
"""Smaller modes, as fractions of the extent, shape neither the table nor its change with the forcing."""
_BATCH = 16
"""Tables held in memory at a time."""
_FINAL_STEP = 2e-4
"""A Newton step this small, in radians, ends a descent. The error left is of the order of its cube."""
_CONVEX, _REACH = 0.25, 1.5
"""A dip is plainly convex if its curvature keeps this share of its terms, for so many curves either way."""
_FOLD = 1.0
"""In radians: how far away a second foot is looked for, beyond a fold."""
_UNBROKEN = 0.1
"""In radians: a larger second difference of theta1 means that the foot jumps to another part of the curves."""


class Surface:
    """The positions of a torus of two controllable angles, prepared for distance queries."""

    def __init__(self, series: FourierSeries, extent: float) -> None:
        self._series = positions = series.positions
        order1, order2 = positions.above(_TABLE_MODES * extent).order[:2]
        grid = (padded(max(48, 3 * order1)), padded(max(32, 3 * order2)))
        phases, along = positions.above(_PHASE_MODES * extent).order[2:], np.eye(len(series.waves))[0]
        tangent = positions.derivative(along)
        parts = [part.on_grid((*grid, *phases)) for part in (positions, tangent, tangent.derivative(along))]
        self._tables = dense(np.concatenate(parts, axis=-1).reshape(*grid, -1, ENTRY).transpose(2, 0, 3, 1))
        """One for each of a few evenly spaced forcing phases, between which they are interpolated."""
        self._spheres = ring_spheres(self._tables)
        self._error = float(np.linalg.norm(np.diff(parts[2], axis=0), axis=-1).max()) * (math.tau / grid[0]) ** 2 / 24
        """Of a profile: twice the cubic term, half way to the next node."""

    def nearest(self, positions: Array, phases: Array | None = None) -> tuple[Array, Array]:
        """Return the distance from each position to the surface at its forcing phase, and the two angles there."""
        _, nodes, _, curves = self._tables.shape
        addresses = descend_to_foot.address, self._series.block(rough=True).address
        found, work = np.zeros((len(positions), 4)), np.empty(PROFILE * curves + 3 * nodes)
        if phases is None:
            _nearest(*addresses, self._tables, self._spheres, self._error, dense(positions), work, found)
        else:
            found[:, 3] = phases
            for batch in (slice(first, first + _BATCH) for first in range(0, len(positions), _BATCH)):
                tables = np.tensordot(interpolating(len(self._tables), phases[batch]), self._tables, axes=1)
                _nearest(*addresses, tables, self._spheres, self._error, dense(positions[batch]), work, found[batch])
        return found[:, 0], found[:, 1:3]


@inner
def _turn(angle: float) -> float:
    """The same angle, between -pi and pi."""
    return float(angle - math.tau * np.rint(angle / math.tau))


@inner
def _plan_dip(profile: Pointer, curves: int, j: int, bound: float, starts: Pointer) -> int:
    """Write the pairs of angles from which to descend into the dip at curve j, and count them.

    Near it the feet lie on a parabola e + c t + s t^2 / 2, where t counts curves. None are needed if all of that is
    farther than `bound`.
    """
    left, right = neighbour(j, -1, curves), neighbour(j, 1, curves)
    ec, es, cc, cs, ss = 0.0, 0.0, 0.0, 0.0, 0.0
    for i in range(3):
        row = after(profile, (OFFSET + i) * curves)
        e, c, s = row[j], 0.5 * (row[right] - row[left]), row[right] - 2.0 * row[j] + row[left]
        ec, es, cc, cs, ss = ec + e * c, es + e * s, cc + c * c, cs + c * s, ss + s * s
    distance, angles, spacing = profile[DISTANCE * curves + j], after(profile, ANGLE * curves), math.tau / curves
    if distance - math.sqrt(cc + abs(cs) + 0.25 * ss) > bound:
        return 0
    ahead, behind = _turn(angles[right] - angles[j]), _turn(angles[left] - angles[j])
    t = min(_REACH, max(-_REACH, -cs / (ss + 1e-300)))
    if cc + es + t * (3.0 * cs + 1.5 * t * ss) > _CONVEX * (cc + abs(es)) and abs(ahead + behind) < _UNBROKEN:
        t = 0.0
        for _ in range(2):
            t -= (ec + t * (cc + es + t * (1.5 * cs + 0.5 * t * ss))) / (cc + es + t * (3.0 * cs + 1.5 * t * ss))
        square = distance**2 + t * (2.0 * ec + t * (cc + es + t * (cs + 0.25 * t * ss)))
        if abs(t) < 1.0:
            starts[0], starts[1] = angles[j] + 0.5 * t * (ahead - behind + t * (ahead + behind)), (j + t) * spacing
            return 0 if square > (bound + 0.25 * math.sqrt(ss)) ** 2 else 1
    starts[0], starts[1], starts[2], starts[3] = angles[left], (j - 1) * spacing, angles[right], (j + 1) * spacing
    return 2


@inner
def _mirror(jets: Pointer, theta: Pointer, a: float, b: float, stiffness: float, start: Pointer) -> int:
    """Write the mirror image of a foot, if the surface folds back in the direction (a, b). Return 1 if so, or else 0.

    Along it the surface is the parabola e + c t + s t^2 / 2, and the distance has a second dip where that returns.
    A slide along (b, -a), where the squared tangent is `stiffness`, takes up part of s.
    """
    es, cc, cs, ss, along = 0.0, 0.0, 0.0, 0.0, 0.0
    for i in range(3):
        f = after(jets, i * JET)
        c, s = a * f[1] + b * f[2], a * a * f[3] + 2.0 * a * b * f[4] + b * b * f[5]
        es, cc, cs, ss, along = es + f[0] * s, cc + c * c, cs + c * s, ss + s * s, along + s * (b * f[1] - a * f[2])
    slide = along / stiffness
    ss -= slide * along
    t = -2.0 * cs / ss
    start[0], start[1] = theta[0] + t * (a - 0.5 * t * slide * b), theta[1] + t * (b + 0.5 * t * slide * a)
    return int(2.0 * cs * cs > ss * (cc + es) and t * t * (a * a + b * b) < _FOLD**2)


@inner
def _plan_folds(jets: Pointer, theta: Pointer, starts: Pointer) -> int:
    """Write and count the starts beyond a hairpin of the curve, and beyond a fold where the surface moves least."""
    aa, ab, bb = 0.0, 0.0, 0.0
    for i in range(3):
        f = after(jets, i * JET)
        aa, ab, bb = aa + f[1] * f[1], ab + f[1] * f[2], bb + f[2] * f[2]
    most = 0.5 * (aa + bb) + math.sqrt(0.25 * (aa - bb) ** 2 + ab * ab)
    a, b = (-ab, most - bb) if aa > bb else (most - aa, -ab)
    count = _mirror(jets, theta, 1.0, 0.0, math.inf, starts)
    return count + _mirror(jets, theta, a, b, most * (a * a + b * b), after(starts, 2 * count))


@inner
def _lowest(values: Pointer, count: int) -> int:
    index, least = 0, math.inf
    for k in range(count):
        index, least = (k, values[k]) if values[k] < least else (index, least)
    return index


@inner
def _dips(values: Pointer, k: int, count: int) -> bool:
    return bool(values[k] <= min(values[neighbour(k, -1, count)], values[neighbour(k, 1, count)]))


@inner
def _search_dips(
    descend: int, series: int, profile: Pointer, curves: int, error: float, point: Pointer, best: Pointer
) -> None:
    """Improve on best = (distance, theta1, theta2, phase). The deepest dip comes first, and may rule out the others."""
    distances, starts, trial, jets = after(profile, DISTANCE * curves), stack(12), stack(3), stack(DESCENT_ROOM)
    j, trial[2] = _lowest(distances, curves), best[3]
    for _ in range(curves):
        count = _plan_dip(profile, curves, j, best[0] + error, starts) if _dips(distances, j, curves) else 0
        k, planned = 0, count
        while k < count:
            trial[0], trial[1] = starts[2 * k], starts[2 * k + 1]
            call_descent(descend, (series, point, trial, _FINAL_STEP, 2, jets))
            if jets[LEAST] < best[0]:
                best[0], best[1], best[2] = jets[LEAST], trial[0], trial[1]
            count += _plan_folds(jets, trial, after(starts, 2 * count)) if k < planned else 0
            k += 1
        j = neighbour(j, 1, curves)


@kernel("the distance to the torus", INTEGER, INTEGER, reads(4), reads(2), REAL, reads(2), writes(1), writes(2))
def _nearest(
    descend: int, series: int, tables: Array, spheres: Array, error: float, points: Array, work: Array, found: Array
) -> None:
    """Put the distance and two angles before the phase in found[i]. There is a table for each point, or one for all."""
    nodes, curves, profile = tables.shape[1], tables.shape[3], pointer(work)
    centres, radii = after(profile, PROFILE * curves), after(pointer(spheres), 3 * nodes)
    rings = after(centres, nodes)
    for i in range(points.shape[0]):
        point, best = after(pointer(points), 3 * i), after(pointer(found), 4 * i)
        table = after(pointer(tables), ENTRY * nodes * curves * min(i, tables.shape[0] - 1))
        best[0], bound = math.inf, measure_rings(pointer(spheres), nodes, point, centres)
        middle = _lowest(centres, nodes)
        for _ in range(nodes):
            count = list_arc(centres, radii, nodes, middle, bound, rings) if _dips(centres, middle, nodes) else 0
            if count:
                fill_profile(table, nodes, curves, rings, count, point, profile)
                _search_dips(descend, series, profile, curves, error, point, best)
            middle = neighbour(middle, 1, nodes)


def nearest_in_phase_space(series: FourierSeries, state: Array) -> Array:
    """Return the angles of the point nearest `state`, in position and velocity together.

    The torus is not flattened in six dimensions, so Newton's method from the best point of a fine grid is enough.
    """
    grid = np.maximum(64, 2 * np.array(series.order))
    gaps = np.linalg.norm(series.on_grid(grid.tolist()) - state, axis=-1)
    cell = 2 * math.pi / grid
    angles = cell * np.unravel_index(np.argmin(gaps), gaps.shape)
    for _ in range(100):
        value, first, second = series.jet(angles)
        curvatures, axes = np.linalg.eigh(first.T @ first + np.tensordot(value - state, second, axes=1))
        step = axes @ (axes.T @ first.T @ (state - value) / np.abs(curvatures))
        angles = angles + step * min(1.0, LONGEST_STEP / max(np.abs(step).max(), 1e-300))
        if np.abs(step).max() < 1e-13:
            break
    return np.asarray(angles)
