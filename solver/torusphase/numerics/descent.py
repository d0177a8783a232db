"""The compiled inner loop of the direct method: banded Newton descent on an augmented Lagrangian.

A *density* is a routine `density(t, jet, derivatives, data, out)`, where the jet holds a path's coordinates and
their derivatives at t, d values in all. It writes six residuals r, whose |r|^2 / 2 is the running cost; a 3-vector w,
whose length is limited; and the pace, the reciprocal of the time in which the motion there changes much. If
`derivatives` is not 0 there follow the 9 x d Jacobian of (r, w), then the d x d matrices sum r_i Hess r_i and
sum w_i Hess w_i. The driver zeroes `out` beforehand.

From jet[NOTES] on, a density may keep NOTE_COUNT numbers for each interval, such as the start of an inner search.
What it writes there is kept if it was asked for derivatives, which is at each point that the descent moves to.
"""

from __future__ import annotations

import math
from typing import Any

from torusphase.numerics.arrays import Array
from torusphase.numerics.banded import band_row, cholesky, substitute
from torusphase.numerics.compilation import INTEGER, POINTER, REAL, inner, kernel, writes
from torusphase.numerics.pointers import (
    Pointer,
    add_scaled,
    after,
    block_at,
    caller,
    copy,
    dot,
    doubles_at,
    fill,
    layout,
    pointer,
    stack,
)

DENSITY = (REAL, POINTER, INTEGER, INTEGER, POINTER)
ROWS = 9
LIMITED, PACE, DERIVATIVES = 6, 9, 10
"""Where w, the pace and the Jacobian start in `out`."""
call_density = caller(DENSITY)

MESH = layout(
    addresses="density data times lengths base stencils multipliers costs loads paces momenta notes",
    integers="intervals dimension span loose",
    reals="limit penalty resolution",
)
SETTLED, UNFINISHED, COARSE = 0, 1, 2
"""How a descent ends."""

_TOO_COARSE, _UNRESOLVED = 2.0, 3.5
"""An interval this many times too long ends the descent; one this many times too long is never stepped into."""
_LONGEST_JET = 9
NOTE_COUNT = 3
NOTES, _ANNOTATED_JET = _LONGEST_JET, _LONGEST_JET + NOTE_COUNT
_MATRIX = _LONGEST_JET**2
_OUTPUT = DERIVATIVES + ROWS * _LONGEST_JET + 2 * _MATRIX
_LEAST_GAIN = 1e-7
"""Descent ends when a step promises less than this fraction of the merit."""
_IMMOVABLE = 1e100


@inner
def _to_coefficients(mesh: Any, stencil: Pointer, by_jet: Pointer, result: Pointer) -> None:
    """Turn a gradient with respect to the jet into one with respect to the interval's spline coefficients."""
    n = mesh.dimension
    for k in range(mesh.span):
        for c in range(n):
            total = 0.0
            for order in range(mesh.span):
                total += stencil[order * mesh.span + k] * by_jet[order * n + c]
            result[k * n + c] = total


@inner
def _add_to_band(mesh: Any, stencil: Pointer, by_jet: Pointer, length: float, first: int, band: Pointer) -> None:
    """Add an interval's length times a Hessian in the jet to the band, at the coefficients from `first` on."""
    n, d = mesh.dimension, mesh.dimension * mesh.span
    mixed, row = stack(_LONGEST_JET), stack(_LONGEST_JET)
    for i in range(d):
        fill(mixed, d, 0.0)
        for order in range(mesh.span):
            add_scaled(after(by_jet, (order * n + i % n) * d), stencil[order * mesh.span + i // n], d, mixed)
        _to_coefficients(mesh, stencil, mixed, row)
        add_scaled(row, length, i + 1, after(band_row(band, d, first + i), first))


@inner
def _add_outer(vector: Pointer, factor: float, d: int, matrix: Pointer) -> None:
    for i in range(d):
        if vector[i] != 0.0:
            add_scaled(vector, factor * vector[i], d, after(matrix, i * d))


@inner
def reweigh(out: Pointer, d: int, factor: float, slope: Pointer, curvature: Pointer) -> None:
    """Multiply a density's residuals and their derivatives by a factor, given the gradient and Hessian of its log."""
    jacobian, gradient, square = after(out, DERIVATIVES), stack(_LONGEST_JET), dot(out, out, LIMITED)
    bend = after(jacobian, ROWS * d)
    fill(gradient, d, 0.0)
    for row in range(LIMITED):
        add_scaled(after(jacobian, row * d), out[row], d, gradient)
        for j in range(d):
            jacobian[row * d + j] = factor * (jacobian[row * d + j] + out[row] * slope[j])
        out[row] *= factor
    for i in range(d):
        for j in range(d):
            mixed = gradient[i] * slope[j] + slope[i] * gradient[j]
            bend[i * d + j] += mixed + square * (curvature[i * d + j] + slope[i] * slope[j])
            bend[i * d + j] *= factor * factor


@inner
def _merit(mesh: Any, x: Pointer, derivatives: int, gradient: Pointer, convex: Pointer, curved: Pointer) -> float:
    """Sum cost and penalty over the intervals. The Hessian comes in two bands: Gauss-Newton's, and the remainder."""
    n, d = mesh.dimension, mesh.dimension * mesh.span
    multipliers = doubles_at(mesh.multipliers)
    jet, radial, out, hessian = stack(_ANNOTATED_JET), stack(_LONGEST_JET), stack(_OUTPUT), stack(_MATRIX)
    w, jacobian = after(out, LIMITED), after(out, DERIVATIVES)
    bend = after(jacobian, ROWS * d)
    total = 0.0
    for i in range(mesh.intervals):
        stencil, length = after(doubles_at(mesh.stencils), i * mesh.span**2), doubles_at(mesh.lengths)[i]
        copy(after(doubles_at(mesh.base), i * d), d, jet)
        for order in range(mesh.span):
            for k in range(mesh.span):
                add_scaled(after(x, (i + k) * n), stencil[order * mesh.span + k], n, after(jet, order * n))
        fill(out, DERIVATIVES + derivatives * (ROWS + 2 * d) * d, 0.0)
        copy(after(doubles_at(mesh.notes), NOTE_COUNT * i), NOTE_COUNT, after(jet, NOTES))
        call_density(mesh.density, (doubles_at(mesh.times)[i], jet, derivatives, mesh.data, out))
        copy(after(jet, NOTES), NOTE_COUNT * derivatives, after(doubles_at(mesh.notes), NOTE_COUNT * i))
        cost, load = 0.5 * dot(out, out, LIMITED), math.sqrt(dot(w, w, 3))
        doubles_at(mesh.costs)[i], doubles_at(mesh.loads)[i], doubles_at(mesh.paces)[i] = cost, load, out[PACE]
        force = max(0.0, multipliers[i] + mesh.penalty * (load / mesh.limit - 1.0))
        total += length * (cost + (0.5 * force * force / mesh.penalty if force > 0.0 else 0.0))
        if derivatives == 0:
            continue
        momentum = after(doubles_at(mesh.momenta), i * d)
        fill(momentum, d, 0.0)
        fill(hessian, d * d, 0.0)
        for row in range(LIMITED):
            add_scaled(after(jacobian, row * d), out[row], d, momentum)
            _add_outer(after(jacobian, row * d), 1.0, d, hessian)
        if force > 0.0:
            pressure = force / (mesh.limit * load)
            fill(radial, d, 0.0)
            for row in range(3):
                add_scaled(after(jacobian, (LIMITED + row) * d), w[row] / load, d, radial)
                _add_outer(after(jacobian, (LIMITED + row) * d), pressure, d, hessian)
            add_scaled(radial, force / mesh.limit, d, momentum)
            _add_outer(radial, mesh.penalty / mesh.limit**2 - pressure, d, hessian)
            add_scaled(after(bend, d * d), pressure, d * d, bend)
        _to_coefficients(mesh, stencil, momentum, radial)
        add_scaled(radial, length, d, after(gradient, i * n))
        _add_to_band(mesh, stencil, hessian, length, i * n, convex)
        _add_to_band(mesh, stencil, bend, length, i * n, curved)
    return total


@inner
def _resolved(mesh: Any, slack: float) -> bool:
    for i in range(mesh.intervals):
        if not doubles_at(mesh.lengths)[i] * doubles_at(mesh.paces)[i] < slack * mesh.resolution:
            return False
    return True


def workspace_size(coefficients: int, jet: int) -> int:
    return 3 * coefficients * (1 + jet)


@kernel("the direct method", INTEGER, INTEGER, writes(2), writes(1))
def minimise(address: int, iterations: int, coefficients: Array, work: Array) -> int:
    """Lower the merit by moving all but the span - 1 coefficients at each end, and say how that ended.

    The coordinates of a linear spline whose bits are set in `loose` move at the last end too.

    Each step takes as much of the exact Hessian as stays positive definite. The mesh is left holding the costs,
    loads, paces and momenta of the result.
    """
    mesh = block_at(address, MESH)
    size, d, x = coefficients.size, mesh.dimension * mesh.span, pointer(coefficients)
    first, last = d - mesh.dimension, size - (0 if mesh.loose else d - mesh.dimension)
    step, trial, factor = pointer(work), after(pointer(work), size), after(pointer(work), 2 * size)
    gradient = after(factor, size * d)
    convex = after(gradient, size)
    curved = after(convex, size * d)
    for iteration in range(iterations + 1):
        fill(gradient, size * (1 + 2 * d), 0.0)
        merit = _merit(mesh, x, 1, gradient, convex, curved)
        if not _resolved(mesh, _TOO_COARSE):
            return COARSE
        if iteration == iterations:
            break
        for attempt in range(8):
            share, ridge = max(0.0, 1.0 - 0.02 * 2.3**attempt) if attempt else 1.0, 1e-7 if attempt == 7 else 0.0
            copy(convex, size * d, factor)
            add_scaled(curved, share, size * d, factor)
            for i in range(size):
                band_row(factor, d, i)[i] *= 1.0 + ridge
            for c in range(mesh.dimension if mesh.loose else 0):
                if not mesh.loose >> c & 1:
                    row = size - mesh.dimension + c
                    band_row(factor, d, row)[row] = _IMMOVABLE
            if cholesky(factor, d, first, last):
                break
        else:
            return SETTLED
        fill(step, size, 0.0)
        add_scaled(after(gradient, first), -1.0, last - first, after(step, first))
        substitute(factor, d, first, last, step)
        promise = -dot(gradient, step, size)
        if promise <= _LEAST_GAIN * merit + 1e-24:
            return SETTLED
        length = 1.0
        for _ in range(20):
            copy(x, size, trial)
            add_scaled(step, length, size, trial)
            lower = _merit(mesh, trial, 0, gradient, convex, curved) < merit - 0.05 * length * promise
            if lower and _resolved(mesh, _UNRESOLVED):
                break
            length *= 0.4
        else:
            _merit(mesh, x, 0, gradient, convex, curved)
            return SETTLED
        copy(trial, size, x)
    return UNFINISHED
