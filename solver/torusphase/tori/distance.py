"""The nearest point of a torus.

In position a torus may be a flattened tube whose two sheets nearly touch, so a local search alone finds the wrong
sheet. Instead each curve theta2 = constant of a table gives its own nearest point. That leaves a profile of distance
against theta2, and Newton's method starts in every dip of it that could hold the minimum: on both sides, unless the
dip is plainly convex.
"""

from __future__ import annotations

import math

import numpy as np

from torusphase.numerics.arrays import Array, dense
from torusphase.numerics.compilation import INTEGER, REAL, inner, kernel, reads, writes
from torusphase.numerics.fourier import FourierSeries
from torusphase.numerics.jets import JET, jets_at
from torusphase.numerics.lanes import padded
from torusphase.numerics.pointers import Pointer, after, pointer, stack
from torusphase.tori.curves import interpolating
from torusphase.tori.profile import ANGLE, DISTANCE, ENTRY, OFFSET, PROFILE, fill_profile, list_near_rings, ring_spheres

_TABLE_MODES = 1e-3
_PHASE_MODES = 1e-5
"""Smaller modes, as fractions of the extent, shape neither the table nor its change with the forcing."""
_BATCH = 16
"""Tables held in memory at a time."""
_FINAL_STEP = 2e-4
"""A Newton step this small, in radians, ends a descent. The error left is of the order of its cube."""
_LONGEST_STEP = 0.3
_POSITION_JETS = 3 * JET
_CONVEX, _REACH = 0.25, 1.5
"""A dip is plainly convex if its curvature keeps this share of its terms, for so many curves either way."""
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
        series, (_, nodes, _, curves) = self._series.block(rough=True).address, self._tables.shape
        found, work = np.zeros((len(positions), 4)), np.empty(PROFILE * curves + nodes)
        if phases is None:
            _nearest(series, self._tables, self._spheres, self._error, dense(positions), work, found)
        else:
            found[:, 3] = phases
            for batch in (slice(first, first + _BATCH) for first in range(0, len(positions), _BATCH)):
                tables = np.tensordot(interpolating(len(self._tables), phases[batch]), self._tables, axes=1)
                _nearest(series, tables, self._spheres, self._error, dense(positions[batch]), work, found[batch])
        return found[:, 0], found[:, 1:3]


@inner
def descend_to_foot(series: int, point: Pointer, theta: Pointer, smallest: float, angles: int) -> float:
    """Move the first one or two angles of theta to a local minimum of the distance from `point`, and return it."""
    jets = stack(_POSITION_JETS)
    least, a, b = math.inf, 0.0, 0.0
    for _ in range(60):
        jets_at(series, theta, angles, jets)
        square, ga, gb, haa, hab, hbb = 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
        for c in range(3):
            f = after(jets, c * JET)
            f[0] -= point[c]
            square += f[0] * f[0]
            ga += f[0] * f[1]
            gb += f[0] * f[2]
            haa += f[1] * f[1] + f[0] * f[3]
            hab += f[1] * f[2] + f[0] * f[4]
            hbb += f[2] * f[2] + f[0] * f[5]
        if square > least:  # the last step overshot: take back half of it
            a, b = 0.5 * a, 0.5 * b
            theta[0], theta[1] = theta[0] - a, theta[1] - b
            continue
        least = square
        if angles == 1:
            gb, hab, hbb = 0.0, 0.0, abs(haa)
        lowest = 0.5 * (haa + hbb) - math.sqrt(0.25 * (haa - hbb) ** 2 + hab * hab)
        lift = max(0.0, -2.0 * lowest) + 1e-13 * abs(haa + hbb)  # makes the Hessian positive definite
        determinant = (haa + lift) * (hbb + lift) - hab * hab
        a, b = (hab * gb - (hbb + lift) * ga) / determinant, (hab * ga - (haa + lift) * gb) / determinant
        length = math.sqrt(a * a + b * b)
        if not length < math.inf:
            break
        if length > _LONGEST_STEP:
            a, b = a * _LONGEST_STEP / length, b * _LONGEST_STEP / length
        theta[0], theta[1] = theta[0] + a, theta[1] + b
        if length < smallest and lowest > 0.0:
            square = 0.0
            for c in range(3):
                f = after(jets, c * JET)
                square += (f[0] + a * (f[1] + 0.5 * a * f[3] + b * f[4]) + b * (f[2] + 0.5 * b * f[5])) ** 2
            if square > 0.25 * least or length < 1e-3 * smallest:  # else the point is on the surface: close in further
                return math.sqrt(square)
    return math.sqrt(least)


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
    left, right = (j or curves) - 1, j + 1 if j + 1 < curves else 0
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


@kernel("the distance to the torus", INTEGER, reads(4), reads(2), REAL, reads(2), writes(1), writes(2))
def _nearest(
    series: int, tables: Array, spheres: Array, error: float, points: Array, work: Array, found: Array
) -> None:
    """Put the distance and two angles before the phase in found[i]. There is a table for each point, or one for all."""
    nodes, curves, profile, starts, trial = tables.shape[1], tables.shape[3], pointer(work), stack(4), stack(3)
    rings, distances = after(profile, PROFILE * curves), after(profile, DISTANCE * curves)
    for i in range(points.shape[0]):
        point, out = after(pointer(points), 3 * i), after(pointer(found), 4 * i)
        table = after(pointer(tables), ENTRY * nodes * curves * min(i, tables.shape[0] - 1))
        count = list_near_rings(pointer(spheres), nodes, point, rings)
        fill_profile(table, nodes, curves, rings, count, point, profile)
        j, least = 0, math.inf
        for k in range(curves):
            j, least = (k, distances[k]) if distances[k] < least else (j, least)
        out[0], trial[2] = math.inf, out[3]
        for _ in range(curves):  # the deepest dip comes first, and may rule out the others
            following = j + 1 if j + 1 < curves else 0
            if distances[j] <= min(distances[(j or curves) - 1], distances[following]):
                for k in range(_plan_dip(profile, curves, j, out[0] + error, starts)):
                    trial[0], trial[1] = starts[2 * k], starts[2 * k + 1]
                    distance = descend_to_foot(series, point, trial, _FINAL_STEP, 2)
                    if distance < out[0]:
                        out[0], out[1], out[2] = distance, trial[0], trial[1]
            j = following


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
        angles = angles + step * min(1.0, _LONGEST_STEP / max(np.abs(step).max(), 1e-300))
        if np.abs(step).max() < 1e-13:
            break
    return np.asarray(angles)
