"""The compiled inner loop of the direct method: banded Newton descent on an augmented Lagrangian.

A *density* is a routine `density(t, jet, derivatives, data, out)`, where the jet holds a path's coordinates and
their derivatives at t, d values in all. It writes six residuals r, whose |r|^2 / 2 is the running cost, and a
3-vector w, whose length is limited. If `derivatives` is not 0 there follow the 9 x d Jacobian of (r, w), then the
d x d matrices sum r_i Hess r_i and sum w_i Hess w_i. The driver zeroes `out` beforehand.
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
LIMITED, ROWS = 6, 9
"""Where w starts in `out`, and where the Jacobian does."""
_call_density = caller(DENSITY)

MESH = layout(
    addresses="density data times base stencil multipliers costs loads momenta",
    integers="intervals dimension span",
    reals="limit penalty",
)

_LONGEST_JET = 9
_MATRIX = _LONGEST_JET**2
_OUTPUT = ROWS + ROWS * _LONGEST_JET + 2 * _MATRIX
_SETTLED = 1e-7
"""Descent ends when a step promises less than this fraction of the merit."""


@inner
def _to_coefficients(mesh: Any, by_jet: Pointer, result: Pointer) -> None:
    """Turn a gradient with respect to the jet into one with respect to the interval's spline coefficients."""
    stencil, n = doubles_at(mesh.stencil), mesh.dimension
    for k in range(mesh.span):
        for c in range(n):
            total = 0.0
            for order in range(mesh.span):
                total += stencil[order * mesh.span + k] * by_jet[order * n + c]
            result[k * n + c] = total


@inner
def _add_to_band(mesh: Any, by_jet: Pointer, first: int, band: Pointer) -> None:
    """Add a Hessian with respect to the jet to the band, at the coefficients from `first` on."""
    stencil, n, d = doubles_at(mesh.stencil), mesh.dimension, mesh.dimension * mesh.span
    mixed, row = stack(_LONGEST_JET), stack(_LONGEST_JET)
    for i in range(d):
        fill(mixed, d, 0.0)
        for order in range(mesh.span):
            add_scaled(after(by_jet, (order * n + i % n) * d), stencil[order * mesh.span + i // n], d, mixed)
        _to_coefficients(mesh, mixed, row)
        add_scaled(row, 1.0, i + 1, after(band_row(band, d, first + i), first))


@inner
def _add_outer(vector: Pointer, factor: float, d: int, matrix: Pointer) -> None:
    for i in range(d):
        if vector[i] != 0.0:
            add_scaled(vector, factor * vector[i], d, after(matrix, i * d))


@inner
def _merit(mesh: Any, x: Pointer, derivatives: int, gradient: Pointer, convex: Pointer, curved: Pointer) -> float:
    """Sum cost and penalty over the intervals. The Hessian comes in two bands: Gauss-Newton's, and the remainder."""
    n, d = mesh.dimension, mesh.dimension * mesh.span
    stencil, multipliers = doubles_at(mesh.stencil), doubles_at(mesh.multipliers)
    jet, radial, out, hessian = stack(_LONGEST_JET), stack(_LONGEST_JET), stack(_OUTPUT), stack(_MATRIX)
    w, jacobian = after(out, LIMITED), after(out, ROWS)
    bend = after(jacobian, ROWS * d)
    total = 0.0
    for i in range(mesh.intervals):
        copy(after(doubles_at(mesh.base), i * d), d, jet)
        for order in range(mesh.span):
            for k in range(mesh.span):
                add_scaled(after(x, (i + k) * n), stencil[order * mesh.span + k], n, after(jet, order * n))
        fill(out, ROWS + derivatives * (ROWS + 2 * d) * d, 0.0)
        _call_density(mesh.density, (doubles_at(mesh.times)[i], jet, derivatives, mesh.data, out))
        cost, load = 0.5 * dot(out, out, LIMITED), math.sqrt(dot(w, w, 3))
        doubles_at(mesh.costs)[i], doubles_at(mesh.loads)[i] = cost, load
        force = max(0.0, multipliers[i] + mesh.penalty * (load / mesh.limit - 1.0))
        total += cost + (0.5 * force * force / mesh.penalty if force > 0.0 else 0.0)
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
        _to_coefficients(mesh, momentum, radial)
        add_scaled(radial, 1.0, d, after(gradient, i * n))
        _add_to_band(mesh, hessian, i * n, convex)
        _add_to_band(mesh, bend, i * n, curved)
    return total


def workspace_size(coefficients: int, jet: int) -> int:
    return 3 * coefficients * (1 + jet)


@kernel("the direct method", INTEGER, INTEGER, writes(2), writes(1))
def minimise(address: int, iterations: int, coefficients: Array, work: Array) -> bool:
    """Lower the merit by moving all but the span - 1 coefficients at each end, and say whether it has settled.

    Each step takes as much of the exact Hessian as stays positive definite. The mesh is left holding the costs,
    loads and momenta of the result.
    """
    mesh = block_at(address, MESH)
    size, d, x = coefficients.size, mesh.dimension * mesh.span, pointer(coefficients)
    first, last = d - mesh.dimension, size - (d - mesh.dimension)
    step, trial, factor = pointer(work), after(pointer(work), size), after(pointer(work), 2 * size)
    gradient = after(factor, size * d)
    convex = after(gradient, size)
    curved = after(convex, size * d)
    for iteration in range(iterations + 1):
        fill(gradient, size * (1 + 2 * d), 0.0)
        merit = _merit(mesh, x, 1, gradient, convex, curved)
        if iteration == iterations:
            break
        for attempt in range(8):
            share, ridge = max(0.0, 1.0 - 0.02 * 2.3**attempt) if attempt else 1.0, 1e-7 if attempt == 7 else 0.0
            copy(convex, size * d, factor)
            add_scaled(curved, share, size * d, factor)
            for i in range(size):
                band_row(factor, d, i)[i] *= 1.0 + ridge
            if cholesky(factor, d, first, last):
                break
        else:
            return True
        fill(step, size, 0.0)
        add_scaled(after(gradient, first), -1.0, last - first, after(step, first))
        substitute(factor, d, first, last, step)
        promise = -dot(gradient, step, size)
        if promise <= _SETTLED * merit + 1e-24:
            return True
        length = 1.0
        for _ in range(20):
            copy(x, size, trial)
            add_scaled(step, length, size, trial)
            if _merit(mesh, trial, 0, gradient, convex, curved) < merit - 0.05 * length * promise:
                break
            length *= 0.4
        else:
            _merit(mesh, x, 0, gradient, convex, curved)
            return True
        copy(trial, size, x)
    return False
