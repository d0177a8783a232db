"""The nearest point of a torus.

In position a torus may be a flattened tube whose two sheets nearly touch, so a local search alone finds the wrong
sheet. Instead each curve theta2 = constant of a table gives its own nearest point. That leaves a profile of distance
against theta2, and Newton's method starts on both sides of every dip in it that could hold the minimum.
"""

from __future__ import annotations

import math

import numpy as np

from torusphase.numerics.arrays import Array, dense
from torusphase.numerics.compilation import INTEGER, inner, kernel, reads, writes
from torusphase.numerics.fourier import FourierSeries
from torusphase.numerics.jets import JET, jets_at
from torusphase.numerics.pointers import Pointer, after, pointer, stack
from torusphase.tori.curves import interpolating

_TABLE_MODES = 1e-3
_PHASE_MODES = 1e-5
"""Smaller modes, as fractions of the extent, shape neither the table, its change with the forcing, nor the search."""
_BATCH = 16
"""Tables held in memory at a time."""
_SEARCH_STEP = 1e-2
_FINAL_STEP = 2e-4
"""A Newton step this small, in radians, ends the search or the polish. The error left is of the order of its cube."""
_LONGEST_STEP = 0.3
_POSITION_JETS = 3 * JET


class Surface:
    """The positions of a torus of two controllable angles, prepared for distance queries."""

    def __init__(self, series: FourierSeries, extent: float) -> None:
        self._exact = series.components(3).above(1e-13)
        order1, order2 = self._exact.above(_TABLE_MODES * extent).order[:2]
        phases = self._exact.above(_PHASE_MODES * extent).order[2:]
        grid, along = (max(48, 3 * order1), max(32, 3 * order2), *phases), np.eye(len(series.waves))[0]
        tangent = self._exact.derivative(along)
        parts = [part.on_grid(grid) for part in (self._exact, tangent, tangent.derivative(along))]
        self._tables = dense(np.concatenate(parts, axis=-1).reshape(*grid[:2], -1, 9).transpose(2, 1, 3, 0))
        """One for each of a few evenly spaced forcing phases, between which they are interpolated."""

    def nearest(self, positions: Array, phases: Array | None = None) -> tuple[Array, Array]:
        """Return the distance from each position to the surface at its forcing phase, and the two angles there."""
        rough, exact = self._exact.block(rough=True), self._exact.block(rough=True)
        found, profile = np.zeros((len(positions), 4)), np.empty((self._tables.shape[1], 5))
        found[:, 3] = 0.0 if phases is None else phases
        size = max(1, len(positions)) if phases is None else _BATCH
        for first in range(0, len(positions), size):
            batch, tables = slice(first, first + size), self._tables
            if phases is not None:
                tables = np.tensordot(interpolating(len(tables), phases[batch]), tables, axes=1)
            _nearest(rough.address, exact.address, tables, dense(positions[batch]), profile, found[batch])
        return found[:, 0], found[:, 1:3]


@inner
def _nearest_on_curve(curve: Pointer, count: int, point: Pointer, out: Pointer) -> None:
    """out = (distance, theta1, position), from curve[position, tangent, bend; node]."""
    node, least = 0, math.inf
    for k in range(count):
        square = (
            (curve[k] - point[0]) ** 2 + (curve[count + k] - point[1]) ** 2 + (curve[2 * count + k] - point[2]) ** 2
        )
        if square < least:
            node, least = k, square
    spacing, s, square = 2.0 * math.pi / count, 0.0, 0.0
    for _ in range(3):
        slope, speed, curvature, square = 0.0, 0.0, 0.0, 0.0
        for c in range(3):
            tangent, bend = curve[(3 + c) * count + node], curve[(6 + c) * count + node]
            out[2 + c] = curve[c * count + node] + s * (tangent + 0.5 * s * bend)
            gap = out[2 + c] - point[c]
            square += gap * gap
            slope += gap * (tangent + s * bend)
            speed += (tangent + s * bend) ** 2
            curvature += gap * bend
        s = min(spacing, max(-spacing, s - slope / max(speed + curvature, 0.1 * speed)))
    out[0], out[1] = math.sqrt(square), node * spacing + s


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
def _apart(first: Pointer, second: Pointer) -> float:
    return math.sqrt((first[2] - second[2]) ** 2 + (first[3] - second[3]) ** 2 + (first[4] - second[4]) ** 2)


@kernel("the distance to the torus", INTEGER, INTEGER, reads(4), reads(2), writes(2), writes(2))
def _nearest(rough: int, exact: int, tables: Array, points: Array, profile: Array, found: Array) -> None:
    """Put the distance and two angles before the phase in found[i]. There is a table for each point, or one for all."""
    curves, count = tables.shape[1], tables.shape[3]
    trial = stack(3)
    for i in range(points.shape[0]):
        point, theta = after(pointer(points), 3 * i), after(pointer(found), 4 * i + 1)
        table = after(pointer(tables), 9 * count * curves * (i % tables.shape[0]))
        bound, trial[2] = math.inf, theta[2]
        for j in range(curves):
            _nearest_on_curve(after(table, 9 * count * j), count, point, after(pointer(profile), 5 * j))
            bound = min(bound, profile[j, 0])
        best = math.inf
        for j in range(curves):
            here = after(pointer(profile), 5 * j)
            left, right = (
                after(pointer(profile), 5 * ((j - 1) % curves)),
                after(pointer(profile), 5 * ((j + 1) % curves)),
            )
            if here[0] > min(left[0], right[0]) or here[0] - max(_apart(here, left), _apart(here, right)) > bound:
                continue
            for side in range(-1, 2, 2):
                trial[0], trial[1] = (left if side < 0 else right)[1], 2.0 * math.pi * (j + side) / curves
                distance = descend_to_foot(rough, point, trial, _SEARCH_STEP, 2)
                if distance < best:
                    best, theta[0], theta[1] = distance, trial[0], trial[1]
        found[i, 0] = descend_to_foot(exact, point, theta, _FINAL_STEP, 2)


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
