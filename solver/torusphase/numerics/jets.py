"""Compiled evaluation of a tabulated series with its derivatives. See `tabulation`.

The *jet* of a component holds its derivatives in the first two angles (a, b), and then any in a third angle c:

    [f,  f_a, f_b,  f_aa, f_ab, f_bb,  f_aaa, f_aab, f_abb, f_bbb],  [f_c, f_ac, f_bc, f_cc].

A block is only read, so threads may share it.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from torusphase.numerics.arrays import Array, dense
from torusphase.numerics.compilation import INTEGER, POINTER, Routine, inner, kernel, reads, routine, writes
from torusphase.numerics.lanes import LANES, load, padded, spread, store
from torusphase.numerics.pointers import (
    Block,
    Pointer,
    after,
    block_at,
    caller,
    doubles_at,
    integers_at,
    layout,
    pointer,
    stack,
)
from torusphase.numerics.tabulation import EXACT, pieces

JET, LONG_JET = 10, 14
"""The length of a jet in one or two angles, and in three."""
SLOPES, BENDS = (1, 2, 10), (3, 4, 11)
"""A jet has the derivative in angle j at SLOPES[j], and that in the angles i <= j at BENDS[j] + i."""
MOST_ANGLES, MOST_COMPONENTS = 3, 2 * LANES
SERIES = layout(
    addresses="evaluate table pieces grid strides", integers="angles components width"
)
"""Any kind of series starts with `evaluate`, the routine behind `jets_at`."""
EVALUATION = (INTEGER, POINTER, INTEGER, POINTER)
_call = caller(EVALUATION)

_ORDERS = 4
_WIDEST = EXACT.width
_WEIGHTS, _RUN = _ORDERS * _WIDEST, _WIDEST * MOST_COMPONENTS + LANES
_ROW = _ORDERS * MOST_COMPONENTS
_PLANE = _ORDERS * _ROW
_ALL_WEIGHTS, _RUNS, _PLANES, _SUMS = MOST_ANGLES * _WEIGHTS, _ORDERS * _RUN, _WIDEST * _PLANE, _ORDERS * _PLANE
_JETS = MOST_COMPONENTS * LONG_JET
_FARTHEST = 1e18
"""Beyond this many cells an angle means nothing, and does not fit an integer."""


def block(nodes: Array, width: int) -> Block:
    """Return the series with these spline coefficients."""
    grid, axes = np.array(nodes.shape[:-1], dtype=np.int64) + 1 - width, [0, 1, 2, 3][: nodes.ndim]
    if len(grid) == MOST_ANGLES:  # the first two angles must span planes of the table
        axes = [2, 0, 1, 3]
    table = dense(nodes.transpose(axes))
    return Block(
        SERIES,
        evaluate=_tabulated_jets,
        table=np.append(table, np.zeros(LANES)),  # idle lanes are loaded too
        pieces=pieces(width),
        grid=grid,
        strides=np.array(table.strides, dtype=np.int64)[np.argsort(axes)] // table.itemsize,
        angles=len(grid),
        components=nodes.shape[-1],
        width=width,
    )


@inner
def jets_at(address: int, theta: Pointer, angles: int, jets: Pointer) -> None:
    """Write the jet of each component in turn. Derivatives beyond the first few `angles` are zero or left out."""
    _call(block_at(address, SERIES).evaluate, (address, theta, angles, jets))


@inner
def _weigh(series: Any, axis: int, angle: float, weights: Pointer) -> int:
    """Fill weights[order, coefficient] for the derivatives along an axis, and return where its coefficients start."""
    count, width = integers_at(series.grid)[axis], series.width
    rate = count / math.tau
    place = angle * rate
    cell = np.floor(place)
    offset = spread(place - cell - 0.5)
    for j in range(0, width, LANES):
        value = slope = bend = twist = spread(0.0)
        for power in range(width - 1, -1, -1):
            twist, bend, slope = twist * offset + bend, bend * offset + slope, slope * offset + value
            value = value * offset + load(doubles_at(series.pieces), power * width + j)
        store(weights, j, value)
        store(weights, _WIDEST + j, slope * rate)
        store(weights, 2 * _WIDEST + j, bend * (2.0 * rate * rate))
        store(weights, 3 * _WIDEST + j, twist * (6.0 * rate * rate * rate))
    start: int = (int(cell) % count if abs(cell) < _FARTHEST else 0) * integers_at(series.strides)[axis]
    return start


@inner
def _blend(rows: Pointer, stride: int, width: int, length: int, weights: Pointer, out: Pointer, step: int) -> None:
    """out[order * step + k] = sum over j of weights[order, j] rows[j * stride + k], for k below the padded length."""
    for k in range(0, length, LANES):
        value = slope = bend = twist = spread(0.0)
        for first in range(0, width, LANES):
            for j in range(LANES):
                row, weight = load(rows, (first + j) * stride + k), after(weights, first + j)
                value += row * weight[0]
                slope += row * weight[_WIDEST]
                bend += row * weight[2 * _WIDEST]
                twist += row * weight[3 * _WIDEST]
        store(out, k, value)
        store(out, step + k, slope)
        store(out, 2 * step + k, bend)
        store(out, 3 * step + k, twist)


@routine("the Fourier series", EVALUATION)
def _tabulated_jets(address: int, theta: Pointer, angles: int, jets: Pointer) -> None:
    """The angles are summed over one at a time, which leaves sums[order in c, in a, in b, component]."""
    series, weights = block_at(address, SERIES), stack(_ALL_WEIGHTS)
    runs, planes, sums = stack(_RUNS), stack(_PLANES), stack(_SUMS)
    width, count, strides, corner = series.width, series.components, integers_at(series.strides), 0
    for axis in range(series.angles):
        corner += _weigh(series, axis, theta[axis], after(weights, axis * _WEIGHTS))
    table = after(doubles_at(series.table), corner)
    if series.angles == 1:
        _blend(table, count, width, count, weights, sums, _ROW)
    elif series.angles == 2:
        _blend_plane(series, table, weights, runs, sums)
    else:
        for j in range(width):
            _blend_plane(series, after(table, j * strides[2]), weights, runs, after(planes, j * _PLANE))
        for k in range(0, _PLANE, MOST_COMPONENTS):
            _blend(after(planes, k), _PLANE, width, count, after(weights, 2 * _WEIGHTS), after(sums, k), _PLANE)
    for c in range(count):
        f, own = after(jets, c * (LONG_JET if angles == 3 else JET)), after(sums, c)
        for order in range(_ORDERS):
            for b in range(order + 1):
                term = own[(order - b) * _ROW + b * MOST_COMPONENTS]
                f[order * (order + 1) // 2 + b] = term if b == 0 or angles > 1 else 0.0
        if angles == 3:
            f[10], f[11], f[12], f[13] = own[_PLANE], own[_PLANE + _ROW], own[_PLANE + MOST_COMPONENTS], own[2 * _PLANE]


@inner
def _blend_plane(series: Any, table: Pointer, weights: Pointer, runs: Pointer, sums: Pointer) -> None:
    width, count = series.width, series.components
    _blend(table, integers_at(series.strides)[0], width, width * count, weights, runs, _RUN)
    for order in range(_ORDERS):
        run = after(runs, order * _RUN)
        store(run, width * count, spread(0.0))
        _blend(run, count, width, count, after(weights, _WEIGHTS), after(sums, order * _ROW), MOST_COMPONENTS)


@kernel("the Fourier series at many points", INTEGER, reads(1), writes(1), writes(1), writes(1))
def evaluate(address: int, theta: Array, values: Array, first: Array, second: Array) -> None:
    """Fill in the flattened values[point, component], and the derivatives for which there is room."""
    series, jets = block_at(address, SERIES), stack(_JETS)
    p, count = series.angles, series.components
    for i in range(len(theta) // p):
        jets_at(address, after(pointer(theta), i * p), p, jets)
        for c in range(count):
            f, row = after(jets, c * (LONG_JET if p == 3 else JET)), i * count + c
            values[row] = f[0]
            if len(first):
                slope = after(pointer(first), row * p)
                slope[0] = f[1]
                if p > 1:
                    slope[1] = f[2]
                if p > 2:
                    slope[2] = f[10]
            if len(second):
                bend = after(pointer(second), row * p * p)
                bend[0] = f[3]
                if p > 1:
                    bend[1], bend[p], bend[p + 1] = f[4], f[4], f[5]
                if p > 2:
                    bend[2], bend[6], bend[5], bend[7], bend[8] = f[11], f[11], f[12], f[12], f[13]
