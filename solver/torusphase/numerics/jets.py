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
from torusphase.numerics.compilation import INTEGER, POINTER, inner, kernel, reads, routine, writes
from torusphase.numerics.lanes import LANES, Lanes, load, spread, store, store_pair
from torusphase.numerics.pointers import (
    Block,
    Pointer,
    after,
    aligned,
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
    addresses="evaluate table pieces grid strides shape warp", integers="angles components width", reals="lean"
)
"""`evaluate` is the routine behind `jets_at`. A warped series has two others in place of a table; see `warping`."""
EVALUATION = (INTEGER, POINTER, INTEGER, INTEGER, POINTER)
_call = caller(EVALUATION)

_ORDERS = 4
_WIDEST = EXACT.width
_WEIGHTS, _RUN = _ORDERS * _WIDEST, _WIDEST * MOST_COMPONENTS + 2 * LANES
_PLANE = _ORDERS * _RUN
_SLACK = 8
"""For alignment."""
_ALL_WEIGHTS, _RUNS = MOST_ANGLES * _WEIGHTS + _SLACK, _PLANE + _SLACK
_PLANES, _SUMS = _WIDEST * _PLANE + _SLACK, _ORDERS * _PLANE + _SLACK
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
        table=np.append(table, np.zeros(MOST_COMPONENTS)),  # idle lanes are loaded too
        pieces=pieces(width),
        grid=grid,
        strides=np.array(table.strides, dtype=np.int64)[np.argsort(axes)] // table.itemsize,
        angles=len(grid),
        components=nodes.shape[-1],
        width=width,
        shape=0,
        warp=0,
        lean=0.0,
    )


@inner
def jets_at(address: int, theta: Pointer, angles: int, third: int, jets: Pointer) -> None:
    """Write the jet of each component in turn. Derivatives beyond the first few `angles` are zero or left out.

    Without `third`, the third derivatives may be wrong, which saves a fifth of the time.
    """
    _call(block_at(address, SERIES).evaluate, (address, theta, angles, third, jets))


@inner
def _weigh(series: Any, axis: int, angle: float, third: int, weights: Pointer) -> int:
    """Fill weights[order, coefficient] for the derivatives along an axis, and return where its coefficients start."""
    count, width = integers_at(series.grid)[axis], series.width
    rate = count / math.tau
    place = angle * rate
    cell = np.floor(place)
    offset = spread(place - cell - 0.5)
    for j in range(0, width, LANES):
        value = slope = bend = twist = spread(0.0)
        for power in range(width - 1, -1, -1):
            if third:
                twist = twist * offset + bend
            bend, slope = bend * offset + slope, slope * offset + value
            value = value * offset + load(doubles_at(series.pieces), power * width + j)
        _store_orders(after(weights, j), _WIDEST, value, slope * rate, bend * (2.0 * rate**2), twist * (6.0 * rate**3))
    start: int = (int(cell) % count if abs(cell) < _FARTHEST else 0) * integers_at(series.strides)[axis]
    return start


@inner
def _blend(
    rows: Pointer, stride: int, gap: int, width: int, weights: Pointer, out: Pointer, step: int, third: int
) -> None:
    """out[order * step + k] = sum over j of weights[order, j] rows[j * stride + k], for the lanes at k = 0 and gap."""
    a0 = a1 = a2 = a3 = b0 = b1 = b2 = b3 = spread(0.0)
    for first in range(0, width, LANES):
        for j in range(LANES):
            row, weight = after(rows, (first + j) * stride), after(weights, first + j)
            a, b = load(row, 0), load(row, gap)
            w0, w1, w2 = weight[0], weight[_WIDEST], weight[2 * _WIDEST]
            a0, a1, a2 = a0 + a * w0, a1 + a * w1, a2 + a * w2
            b0, b1, b2 = b0 + b * w0, b1 + b * w1, b2 + b * w2
            if third:
                a3, b3 = a3 + a * weight[3 * _WIDEST], b3 + b * weight[3 * _WIDEST]
    _store_orders(out, step, a0, a1, a2, a3)
    _store_orders(after(out, gap), step, b0, b1, b2, b3)


@inner
def _store_orders(out: Pointer, step: int, value: Lanes, slope: Lanes, bend: Lanes, twist: Lanes) -> None:
    store(out, 0, value)
    store(out, step, slope)
    store(out, 2 * step, bend)
    store(out, 3 * step, twist)


@inner
def _blend_plane(series: Any, table: Pointer, weights: Pointer, third: int, sums: Pointer) -> None:
    """Sum over the first angle, which leaves a run of coefficients for each order, and then over the second."""
    width, count, runs = series.width, series.components, aligned(stack(_RUNS))
    for k in range(0, width * count, 2 * LANES):
        _blend(after(table, k), integers_at(series.strides)[0], LANES, width, weights, after(runs, k), _RUN, third)
    for order in range(_ORDERS):
        store_pair(runs, order * _RUN + width * count, spread(0.0), spread(0.0))
    if not third:  # the second order in the first angle is then alone, and pairs its own lanes
        at = 2 * _RUN
        _blend(after(runs, at), count, LANES, width, after(weights, _WEIGHTS), after(sums, at), MOST_COMPONENTS, False)
        store_pair(sums, 3 * _RUN, spread(0.0), spread(0.0))
    for k in range(0, count, LANES):
        for order in range(0, _ORDERS if third else 2, 2):
            at = order * _RUN + k
            _blend(
                after(runs, at), count, _RUN, width, after(weights, _WEIGHTS), after(sums, at), MOST_COMPONENTS, third
            )


@routine("the Fourier series", EVALUATION)
def _tabulated_jets(address: int, theta: Pointer, angles: int, third: int, jets: Pointer) -> None:
    """The angles are summed over one at a time, which leaves sums[order in c, in a, in b, component]."""
    series, weights = block_at(address, SERIES), aligned(stack(_ALL_WEIGHTS))
    width, count, corner, sums = series.width, series.components, 0, aligned(stack(_SUMS))
    for axis in range(series.angles):
        corner += _weigh(series, axis, theta[axis], third, after(weights, axis * _WEIGHTS))
    table = after(doubles_at(series.table), corner)
    if series.angles == 1:
        _blend(table, count, LANES, width, weights, sums, _RUN, third)
    else:
        planes = sums if series.angles == 2 else aligned(stack(_PLANES))
        for j in range(1 if series.angles == 2 else width):
            _blend_plane(
                series, after(table, j * integers_at(series.strides)[2]), weights, third, after(planes, j * _PLANE)
            )
        for order in range(_ORDERS if series.angles == 3 else 0):
            for b in range(_ORDERS - order):
                at = order * _RUN + b * MOST_COMPONENTS
                _blend(
                    after(planes, at),
                    _PLANE,
                    LANES,
                    width,
                    after(weights, 2 * _WEIGHTS),
                    after(sums, at),
                    _PLANE,
                    third,
                )
    for c in range(count):
        f, own = after(jets, c * (LONG_JET if angles == 3 else JET)), after(sums, c)
        for order in range(_ORDERS):
            for b in range(order + 1):
                term = own[(order - b) * _RUN + b * MOST_COMPONENTS]
                f[order * (order + 1) // 2 + b] = term if b == 0 or angles > 1 else 0.0
        if angles == 3:
            f[10], f[11], f[12], f[13] = own[_PLANE], own[_PLANE + _RUN], own[_PLANE + MOST_COMPONENTS], own[2 * _PLANE]


@kernel("the Fourier series at many points", INTEGER, reads(1), writes(1), writes(1), writes(1))
def evaluate(address: int, theta: Array, values: Array, first: Array, second: Array) -> None:
    """Fill in the flattened values[point, component], and the derivatives for which there is room."""
    series, jets = block_at(address, SERIES), stack(_JETS)
    p, count = series.angles, series.components
    for i in range(len(theta) // p):
        jets_at(address, after(pointer(theta), i * p), p, False, jets)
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
