"""Flyable motion, under a thrust u = -response lambda_v whose length is limited.

With A = da/dq, C the Coriolis matrix and k the model's gain, Pontryagin's principle gives

    lambda_q' = -A lambda_v - weight (q - reference),      lambda_v' = -lambda_q - C^T lambda_v.

* The *quadratic* law is for the cost (|u|^2 + weight |q - reference(t)|^2) / 2. The response is k, or less at the
  limit. The paper's cost is this one times 1 - epsilon, with weight = epsilon / (1 - epsilon). Dividing by 1 - epsilon
  keeps the costate of the size of the thrust as epsilon nears 1. The homotopy parameter is sigma = -log(1 - epsilon).
* The *on-off* law is for the cost |u|, and for least time. Modes are held: 0 is a coast, and 1 is full thrust. On the
  way to a solution, sigma softens that to the response limit / sqrt(|lambda_v|^2 + sigma^2).
"""

from __future__ import annotations

import math
from typing import Any

from torusphase.methods.laws.outputs import CONTROL, RUNNING_COST, STATE
from torusphase.models.model import (
    ACCELERATION,
    CURVATURE,
    FORCES,
    GAIN,
    GRADIENT,
    coasting_jacobian,
    coasting_rates,
    forces,
    forces_abreast,
)
from torusphase.numerics.abreast import FIELD_ABREAST
from torusphase.numerics.compilation import inner, routine
from torusphase.numerics.descent import DENSITY, DERIVATIVES, LIMITED, PACE, ROWS
from torusphase.numerics.flow import FIELD, GUARD_GRADIENT, JACOBIAN, OUTPUTS
from torusphase.numerics.lanes import LANES, Lanes, gathered, if_less, lane, lane_stack, load, spread, store
from torusphase.numerics.piecewise import curve_at
from torusphase.numerics.pointers import Pointer, add_scaled, after, block_at, copy, dot, dot3, fill, layout, stack

PHASE_SPACE = layout(addresses="model reference", integers="on_off", reals="limit weight smoothing")
_COLUMNS = 13
_PLACES = 3 * LANES


@inner
def _tracking_error(reference: int, t: float, q: Pointer, error: Pointer) -> None:
    """q - reference(t), or zero where there is no reference."""
    copy(q, 3, error)
    if reference != 0:
        curve_at(reference, t, error)
    for i in range(3):
        error[i] = q[i] - error[i]


@inner
def _response(law: Any, mode: int, k: float, square: float, sigma: float) -> tuple[float, float]:
    """Return the response to a costate of the given square, and minus twice the derivative of its log in that."""
    if mode == 0:
        return (0.0 if law.on_off else k), 0.0
    softened = square + sigma * sigma if law.on_off else square
    return law.limit / math.sqrt(softened), 1.0 / softened


@inner
def _costate_rates(costate: Pointer, pull: Pointer, rates: Pointer) -> None:
    for i in range(3):
        rates[i], rates[3 + i] = -pull[i], -costate[i]
    rates[3] += 2.0 * costate[4]
    rates[4] -= 2.0 * costate[3]


@routine("the phase-space control laws", FIELD)
def thrust_field(t: float, y: Pointer, sigma: float, mode: int, detail: int, data: int, out: Pointer) -> None:
    cost, force, error, pull, costate = block_at(data, PHASE_SPACE), stack(FORCES), stack(3), stack(3), after(y, 9)
    forces(cost.model, t, y, costate, 2 if detail == JACOBIAN else 1, force)
    _tracking_error(cost.reference, t, y, error)
    weight = 0.0 if cost.on_off or sigma == 0.0 else math.expm1(sigma)
    k, square = force[GAIN], dot(costate, costate, 3)
    response, decline = _response(cost, mode, k, square, sigma)

    coasting_rates(y, force, out)
    for i in range(3):
        out[3 + i] -= k * response * costate[i]
        pull[i] = dot3(after(force, GRADIENT + 3 * i), costate) + weight * error[i]
    _costate_rates(after(y, 6), pull, after(out, 6))
    out[12] = mode * (k * math.sqrt(square) - 1.0) if cost.on_off else square * (k / cost.limit) ** 2 - 1.0

    more = after(out, 13)
    if detail == OUTPUTS:
        copy(y, 6, after(more, STATE))
        for i in range(3):
            more[CONTROL + i] = -response * costate[i]
        quadratic = 0.5 * (response**2 * square + weight * dot(error, error, 3)) / (1.0 + weight)
        more[RUNNING_COST] = response * math.sqrt(square) if cost.on_off else quadratic
    elif detail == GUARD_GRADIENT:
        fill(more, _COLUMNS, 0.0)
        add_scaled(costate, k / math.sqrt(square) if mode == 1 else 0.0, 3, after(more, 9))
    elif detail == JACOBIAN:
        fill(more, 12 * _COLUMNS, 0.0)
        coasting_jacobian(force, _COLUMNS, more)
        for i in range(3):
            thrust, position, velocity = (
                after(more, (3 + i) * _COLUMNS),
                after(more, (6 + i) * _COLUMNS),
                after(more, (9 + i) * _COLUMNS),
            )
            for j in range(3):
                thrust[9 + j] = k * response * decline * costate[i] * costate[j]
                position[j], position[9 + j] = -force[CURVATURE + 3 * i + j], -force[GRADIENT + 3 * i + j]
            thrust[9 + i] -= k * response
            position[i] -= weight
            position[12] = -(1.0 + weight) * error[i]
            thrust[12] = k * response * decline * sigma * costate[i] if cost.on_off else 0.0
            velocity[6 + i] = -1.0
        more[9 * _COLUMNS + 10], more[10 * _COLUMNS + 9] = 2.0, -2.0


@routine("the phase-space control laws abreast", FIELD_ABREAST)
def thrust_field_abreast(
    t: Lanes, y: Pointer, sigma: float, mode: Lanes, varied: int, data: int, rates: Pointer, guard: Pointer
) -> None:
    cost, force, costate = block_at(data, PHASE_SPACE), lane_stack(FORCES), after(y, 9)
    error, push, pull, places = lane_stack(3), lane_stack(3), lane_stack(3), stack(_PLACES)
    forces_abreast(cost.model, t, y, costate, 1 + varied, force)
    for j in range(LANES if cost.reference != 0 else 0):
        curve_at(cost.reference, lane(t, j), after(places, 3 * j))
    for i in range(3):
        error[i] = y[i] - gathered(after(places, i), 3) if cost.reference != 0 else spread(0.0)
    weight = 0.0 if cost.on_off or sigma == 0.0 else math.expm1(sigma)
    k, square, softening = force[GAIN], dot3(costate, costate), sigma if cost.on_off else 0.0
    decline = if_less(spread(0.0), mode, 1.0 / (square + softening * softening), spread(0.0))
    thrust = k * if_less(spread(0.0), mode, cost.limit * math.sqrt(decline), 0.0 * k if cost.on_off else k)
    guard[0] = mode * (k * math.sqrt(square) - 1.0) if cost.on_off else square * k * k / cost.limit**2 - 1.0
    for i in range(3):
        push[i] = force[ACCELERATION + i] - thrust * costate[i]
        pull[i] = dot3(after(force, GRADIENT + 3 * i), costate) + weight * error[i]
    coasting_rates(y, push, rates)
    _costate_rates(after(y, 6), pull, after(rates, 6))
    for first in range(12, 12 + 12 * _COLUMNS * varied, 12):
        column, by_sigma = after(y, first), 1.0 if first == 12 * _COLUMNS else 0.0
        along = decline * (dot3(costate, after(column, 9)) + by_sigma * softening)
        for i in range(3):
            tide, bend = after(force, GRADIENT + 3 * i), after(force, CURVATURE + 3 * i)
            push[i] = dot3(tide, column) - thrust * (column[9 + i] - along * costate[i])
            pull[i] = dot3(tide, after(column, 9)) + dot3(bend, column) + weight * column[i]
            pull[i] += by_sigma * (1.0 + weight) * error[i]
        coasting_rates(column, push, after(rates, first))
        _costate_rates(after(column, 6), pull, after(rates, first + 6))


@inner
def _to_fuel(out: Pointer, smoothing: float) -> None:
    """Turn the density of c = |u|^2 / 2 into that of sqrt(|u|^2 + smoothing^2) - smoothing, by a factor on u.

    This is `reweigh` for a factor that depends on c alone, whose derivatives are then sums of a few outer products.
    """
    jacobian, gradient, square = after(out, DERIVATIVES), stack(9), dot(out, out, 3)
    root, bend = math.sqrt(square + smoothing * smoothing), after(jacobian, 9 * ROWS)
    factor = math.sqrt(2.0 / (root + smoothing))
    slope = -0.5 / (root * (root + smoothing))  # of the factor's log in c
    across = factor * factor * square * slope
    along = factor * factor * slope * (2.0 + square * slope * (5.0 + 2.0 * smoothing / root))
    for j in range(9):
        gradient[j] = out[0] * jacobian[j] + out[1] * jacobian[9 + j] + out[2] * jacobian[18 + j]
    for i in range(9):
        a, b, c, g = across * jacobian[i], across * jacobian[9 + i], across * jacobian[18 + i], along * gradient[i]
        row, own = after(bend, 9 * i), factor * factor + across
        row[8] = own * row[8] + a * jacobian[8] + b * jacobian[17] + c * jacobian[26] + g * gradient[8]
        for j in range(0, 8, LANES):
            squares = a * load(jacobian, j) + b * load(jacobian, 9 + j) + c * load(jacobian, 18 + j)
            store(row, j, own * load(row, j) + squares + g * load(gradient, j))
    for i in range(3):
        for j in range(9):
            jacobian[9 * i + j] = factor * (jacobian[9 * i + j] + out[i] * slope * gradient[j])
        out[i] *= factor


@routine("the phase-space costs", DENSITY)
def thrust_density(t: float, jet: Pointer, derivatives: int, data: int, out: Pointer) -> None:
    """The control that a path needs is u = (q'' - a - C q') / k."""
    cost, force, u = block_at(data, PHASE_SPACE), stack(FORCES), after(out, LIMITED)
    forces(cost.model, t, jet, u, 1, force)
    k, root = force[GAIN], math.sqrt(cost.weight)
    _tracking_error(cost.reference, t, jet, after(out, 3))
    for i in range(3):
        coriolis = 2.0 * jet[4] if i == 0 else -2.0 * jet[3] if i == 1 else 0.0
        out[i] = u[i] = (jet[6 + i] - force[ACCELERATION + i] - coriolis) / k
        out[3 + i] *= root
    tides = dot(after(force, GRADIENT), after(force, GRADIENT), 9) / 6.0  # (mass / r^3)^2 near a body
    out[PACE] = max(math.sqrt(math.sqrt(tides)), 2.0 * math.sqrt(root))
    if derivatives == 0:
        for i in range(3 if cost.on_off else 0):
            out[i] *= math.sqrt(2.0 / (math.sqrt(dot(u, u, 3) + cost.smoothing**2) + cost.smoothing))
        return
    forces(cost.model, t, jet, u, 2, force)
    jacobian = after(out, DERIVATIVES)
    bend = after(jacobian, 9 * ROWS)
    for i in range(3):
        for j in range(3):
            jacobian[9 * i + j] = -force[GRADIENT + 3 * i + j] / k
            bend[9 * i + j] = bend[81 + 9 * i + j] = -force[CURVATURE + 3 * i + j] / k
        jacobian[9 * i + 6 + i], jacobian[9 * (3 + i) + i] = 1.0 / k, root
    jacobian[4], jacobian[9 + 3] = -2.0 / k, 2.0 / k
    copy(jacobian, 27, after(jacobian, 9 * LIMITED))
    if cost.on_off:
        _to_fuel(out, cost.smoothing)
