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
from torusphase.numerics.block_band import BAND, add_to_rows, solve
from torusphase.numerics.compilation import INTEGER, POINTER, REAL, inner, kernel, writes
from torusphase.numerics.lanes import LANES, Lanes, add_to, lane, load, magnitude, spread, store, total
from torusphase.numerics.pointers import (
    Pointer,
    add_scaled,
    after,
    aligned,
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
from torusphase.numerics.spline import STENCIL, write_stencil

DENSITY = (REAL, POINTER, INTEGER, INTEGER, POINTER)
ROWS = 9
LIMITED, PACE, DERIVATIVES = 6, 9, 10
"""Where w, the pace and the Jacobian start in `out`."""
call_density = caller(DENSITY)

MESH = layout(
    addresses="density data knots base multipliers costs loads paces momenta notes",
    integers="intervals dimension span loose",
)
"""`base` and `momenta` hold a jet for each interval, and room for LANES more."""
SETTLED, UNFINISHED, COARSE = 0, 1, 2
"""How a descent ends."""

_TOO_COARSE, _UNRESOLVED = 2.0, 3.5
"""An interval this many times too long ends the descent; one this many times too long is never stepped into."""
_LONGEST_JET = 9
NOTE_COUNT = 3
NOTES, _ANNOTATED_JET = _LONGEST_JET, _LONGEST_JET + NOTE_COUNT
_MATRIX = _LONGEST_JET**2
_OUTPUT = (DERIVATIVES + ROWS * _LONGEST_JET + 2 * _MATRIX + 2 * LANES) & -LANES
_LEAST_GAIN = 1e-7
"""Descent ends when a step promises less than this fraction of the merit."""
_IMMOVABLE = 1e100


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
def _combined(weights: Pointer, stride: int, a: Lanes, b: Lanes, c: Lanes) -> Lanes:
    return weights[0] * a + weights[stride] * b + weights[2 * stride] * c


@inner
def _by_coefficient(stencil: Pointer, by_jet: Pointer, n: int, used: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """Turn a gradient in the jet into one in the interval's three spline coefficients, a coordinate to a lane.

    What is read beyond the gradient falls on a zero of `used` or of a linear spline's stencil.
    """
    a, b, c = used * load(by_jet, 0), used * load(by_jet, n), used * load(by_jet, 2 * n)
    return (
        _combined(stencil, 3, a, b, c),
        _combined(after(stencil, 1), 3, a, b, c),
        _combined(after(stencil, 2), 3, a, b, c),
    )


@inner
def _add_square(stencil: Pointer, by_jet: Pointer, n: int, used: Lanes, weight: float, rows: Pointer) -> None:
    """Add a multiple of a gradient's outer product to the band."""
    a, b, c = _by_coefficient(stencil, by_jet, n, used)
    if total(magnitude(a) + magnitude(b) + magnitude(c)) != 0.0:
        for i in range(n):
            add_to_rows(
                after(rows, i * BAND), n, lane(a, i), lane(b, i), lane(c, i), weight * a, weight * b, weight * c
            )


@inner
def _add_hessian(stencil: Pointer, by_jet: Pointer, n: int, span: int, weight: Lanes, rows: Pointer) -> None:
    """Add a multiple of a Hessian in the jet to the band."""
    for order in range(span):
        first, second, third = stencil[3 * order], stencil[3 * order + 1], stencil[3 * order + 2]
        for i in range(n):
            a, b, c = _by_coefficient(stencil, after(by_jet, (order * n + i) * span * n), n, weight)
            if total(magnitude(a) + magnitude(b) + magnitude(c)) != 0.0:
                add_to_rows(after(rows, i * BAND), n, first, second, third, a, b, c)


@inner
def _merit(mesh: Any, limit: float, penalty: float, x: Pointer, derivatives: int, size: int, model: Pointer) -> float:
    """Sum cost and penalty over the intervals.

    The quadratic `model` is the gradient, of `size` doubles, then two bands: Gauss-Newton's Hessian, and the remainder.
    """
    n, span, knots = mesh.dimension, mesh.span, doubles_at(mesh.knots)
    jet, stencil, out, mixed = stack(_ANNOTATED_JET), stack(STENCIL), stack(_OUTPUT), stack(_ANNOTATED_JET)
    d, w, jacobian = n * span, after(out, LIMITED), after(out, DERIVATIVES)
    bend, convex, curved = after(jacobian, ROWS * d), after(model, size), after(model, size * (1 + 3 * n))
    for k in range(LANES):
        mixed[k] = k < n
    used, merit = load(mixed, 0), 0.0
    fill(out, _OUTPUT, 0.0)
    fill(model, derivatives * size * (1 + 6 * n), 0.0)
    for i in range(mesh.intervals):
        write_stencil(knots, mesh.intervals, span - 1, i, stencil)
        length, notes = knots[i + 1] - knots[i], after(doubles_at(mesh.notes), NOTE_COUNT * i)
        a, b, c = load(x, i * LANES), load(x, (i + 1) * LANES), load(x, (i + 2) * LANES)
        for order in range(span):
            deviation = _combined(after(stencil, 3 * order), 1, a, b, c)
            store(jet, order * n, load(doubles_at(mesh.base), i * d + order * n) + deviation)
        fill(out, DERIVATIVES + derivatives * (ROWS + 2 * d) * d, 0.0)
        copy(notes, NOTE_COUNT, after(jet, NOTES))
        call_density(mesh.density, (0.5 * (knots[i] + knots[i + 1]), jet, derivatives, mesh.data, out))
        cost, thrust = 0.5 * dot(out, out, LIMITED), math.sqrt(dot(w, w, 3))
        doubles_at(mesh.costs)[i], doubles_at(mesh.loads)[i], doubles_at(mesh.paces)[i] = cost, thrust, out[PACE]
        force = max(0.0, doubles_at(mesh.multipliers)[i] + penalty * (thrust / limit - 1.0))
        merit += length * (cost + (0.5 * force * force / penalty if force > 0.0 else 0.0))
        if derivatives == 0:
            continue
        copy(after(jet, NOTES), NOTE_COUNT, notes)
        pressure, rows = force / (limit * thrust) if force > 0.0 else 0.0, after(convex, n * i * BAND)
        momentum = after(doubles_at(mesh.momenta), i * d)
        for order in range(3):
            of_cost, of_thrust = spread(0.0), spread(0.0)
            for row in range(LIMITED):
                of_cost += out[row] * load(jacobian, row * d + order * n)
            for row in range(ROWS - LIMITED if force > 0.0 else 0):
                of_thrust += w[row] * load(jacobian, (LIMITED + row) * d + order * n)
            store(momentum, order * n, of_cost + pressure * of_thrust)
            store(mixed, order * n, of_thrust)
        a, b, c = _by_coefficient(stencil, momentum, n, length * used)
        for k, part in ((0, a), (1, b), (2, c)):
            add_to(model, (i + k) * LANES, part)
        for row in range(ROWS + 1 if force > 0.0 else LIMITED):  # the last is the gradient of |w|^2 / 2
            weight = 1.0 if row < LIMITED else pressure if row < ROWS else (penalty / limit**2 - pressure) / thrust**2
            _add_square(stencil, after(jacobian, row * d) if row < ROWS else mixed, n, used, length * weight, rows)
        add_scaled(after(bend, d * d), pressure, d * d if force > 0.0 else 0, bend)
        _add_hessian(stencil, bend, n, span, length * used, after(curved, n * i * BAND))
    return merit


@inner
def _coarseness(mesh: Any) -> float:
    """The largest product of an interval's length and its pace. It is infinite if any is NaN."""
    knots, largest = doubles_at(mesh.knots), 0.0
    for i in range(mesh.intervals):
        product = (knots[i + 1] - knots[i]) * doubles_at(mesh.paces)[i]
        largest = max(largest, product) if product < math.inf else math.inf
    return largest


@inner
def _newton_step(mesh: Any, size: int, model: Pointer, step: Pointer, side: Pointer) -> bool:
    """Take as much of the exact Hessian as stays positive definite. Room for a band must follow `side`."""
    n, count, band = mesh.dimension, mesh.intervals + mesh.span - 1, after(side, size)
    for attempt in range(8):
        share = max(0.0, 1.0 - 0.02 * 2.3**attempt) if attempt else 1.0
        for i in range(0, size, LANES):
            store(side, i, -load(model, i))
            store(step, i, spread(0.0))
        for i in range(0, 3 * n * size, LANES):
            store(band, i, load(model, size + i) + share * load(model, size * (1 + 3 * n) + i))
        for row in range(n * count if attempt == 7 else 0):
            band[row * BAND + row % n] *= 1.0 + 1e-7
        for c in range(n):
            if not mesh.loose >> c & 1:
                band[(n * (count - 1) + c) * BAND + c] = _IMMOVABLE
        if solve(band, n, mesh.span - 1, count if mesh.loose else mesh.intervals, side, step):
            return True
    return False


def workspace_size(count: int, dimension: int) -> int:
    """The number of doubles that `minimise` needs, for this many spline coefficients of a dimension."""
    return (count + 3) * LANES * (6 + 9 * dimension)


@kernel("the direct method", INTEGER, REAL, REAL, REAL, INTEGER, writes(2), writes(1))
def minimise(
    address: int, limit: float, penalty: float, resolution: float, iterations: int, coefficients: Array, work: Array
) -> int:
    """Lower the merit by moving all but the span - 1 coefficients at each end, and say how that ended.

    The coordinates of a linear spline whose bits are set in `loose` move at the last end too. The mesh is left holding
    the costs, loads, paces and momenta of the result.
    """
    mesh, (count, n) = block_at(address, MESH), coefficients.shape
    size, x, notes = (count + 2) * LANES, aligned(pointer(work)), NOTE_COUNT * mesh.intervals
    trial, step, kept, model = after(x, size), after(x, 2 * size), after(x, 3 * size), after(x, 4 * size)
    fill(x, size, 0.0)
    for k in range(count * n):
        x[k // n * LANES + k % n] = pointer(coefficients)[k]
    outcome, merit, current, hopeful = UNFINISHED, 0.0, False, False
    for iteration in range(iterations + 1):
        if not current:
            merit = _merit(mesh, limit, penalty, x, 1, size, model)
        if not _coarseness(mesh) < _TOO_COARSE * resolution:
            outcome = COARSE
        if outcome != UNFINISHED or iteration == iterations:
            break
        found = _newton_step(mesh, size, model, step, after(model, size * (1 + 6 * n)))
        promise = -dot(model, step, size)
        if not found or promise <= _LEAST_GAIN * merit + 1e-24:
            outcome = SETTLED
            break
        # After a whole step the next is likely to be whole too, so its first trial brings its derivatives along.
        length, current = 1.0, hopeful
        copy(doubles_at(mesh.notes), notes, kept)
        for _ in range(20):
            for k in range(0, size, LANES):
                store(trial, k, load(x, k) + length * load(step, k))
            value = _merit(mesh, limit, penalty, trial, int(current), size, model)
            if value < merit - 0.05 * length * promise and _coarseness(mesh) < _UNRESOLVED * resolution:
                x, trial, merit, hopeful = trial, x, value, length == 1.0
                break
            copy(kept, notes, doubles_at(mesh.notes))
            length, current = 0.4 * length, False
        else:
            outcome = SETTLED
    for k in range(count * n):
        pointer(coefficients)[k] = x[k // n * LANES + k % n]
    return outcome
