"""Motion along the torus under a control frequency: theta' = omega + Omega.

With G and G' the Jacobians of the torus's position and velocity, the control stands for a velocity G Omega, which
no engine can supply and whose square is the cost, and for an acceleration G' Omega, which is limited. The state is
the lead phi = theta - theta0 - omega t. Positions and velocities are scaled by the torus's size, so that the costate
is not small in any system, and the integrator controls its relative error.

With Q = |G' Omega|^2 / 2, P = (|G Omega|^2 + ridge Omega_2^2) / 2, and nu the limit's multiplier, both control laws are

    dP/dOmega + nu ((1 - blend) dQ/dOmega + blend dP/dOmega) + lambda = 0,
    lambda' = -dP/dtheta - (1 - blend) nu dQ/dtheta.

A blend of 0 is Pontryagin's. A blend of 1 is the paper's, which clips the unlimited control along its own direction
and leaves the limit out of the costate equation. They agree wherever the limit is not reached.

The true problem has no ridge. But G loses rank where the torus pinches in position, cheap paths are drawn to those
points, and there the control turns too fast for any fixed mesh. On a thin torus, theta2 also slips
whole turns in short bursts. A ridge smooths both, and is then continued away.
"""

from __future__ import annotations

import math
from typing import Any

from torusphase.methods.formulation import CONTROL, RUNNING_COST, STATE
from torusphase.numerics.compilation import inner, routine
from torusphase.numerics.descent import DENSITY, DERIVATIVES, LIMITED, PACE, ROWS
from torusphase.numerics.flow import FIELD, JACOBIAN, OUTPUTS
from torusphase.numerics.jets import JET, SERIES, load_phases, plane_jet
from torusphase.numerics.pointers import Pointer, after, block_at, doubles_at, fill, layout, stack

TORUS_SPACE = layout(
    addresses="series start frequencies", integers="varied", reals="length speed limit ridge blend pace"
)
"""`length` and `speed` are the scales, and `limit` is the thrust limit over `speed`."""
VARY_RIDGE, VARY_BLEND = 0, 1
"""What the homotopy parameter does: multiply the ridge by exp(-sigma), or add sigma to the blend."""

_JETS = 6 * JET
_VELOCITY = 3 * JET
_PINCH_PACE = 0.2
Form = tuple[float, float, float]
"""A symmetric 2 x 2 matrix, as (aa, ab, bb)."""


@inner
def _load_jets(space: Any, t: float, lead: Pointer, position_order: int, velocity_order: int, jets: Pointer) -> None:
    """Evaluate the scaled torus function, with as many derivatives as asked; the rest are zero."""
    series, theta = block_at(space.series, SERIES), stack(2)
    for i in range(2):
        theta[i] = doubles_at(space.start)[i] + doubles_at(space.frequencies)[i] * t + lead[i]
    load_phases(series, theta)
    fill(jets, _JETS, 0.0)
    for c in range(6):
        plane_jet(series, c, 0, 1, position_order if c < 3 else velocity_order, after(jets, c * JET))
        for k in range(JET):
            jets[c * JET + k] /= space.length if c < 3 else space.speed


@inner
def _mapped(jets: Pointer, a: float, b: float, vector: Pointer, jacobian: Pointer, bend: Pointer) -> None:
    """v = G Omega for Omega = (a, b), its 3 x 4 Jacobian in (theta, Omega), and the 4 x 4 sum of v_i Hess v_i."""
    fill(bend, 16, 0.0)
    for c in range(3):
        f, row = after(jets, c * JET), after(jacobian, 4 * c)
        vector[c] = f[1] * a + f[2] * b
        for i in range(2):
            row[i], row[2 + i] = f[3 + i] * a + f[4 + i] * b, f[1 + i]
            for j in range(2):
                bend[4 * i + j] += vector[c] * (f[6 + i + j] * a + f[7 + i + j] * b)
                bend[4 * i + 2 + j] += vector[c] * f[3 + i + j]
                bend[4 * (2 + j) + i] += vector[c] * f[3 + i + j]


@routine("the torus-space cost", DENSITY)
def energy_density(t: float, jet: Pointer, derivatives: int, data: int, out: Pointer) -> None:
    space, jets, jacobian = block_at(data, TORUS_SPACE), stack(_JETS), after(out, DERIVATIVES)
    _load_jets(space, t, jet, 2 + derivatives, 2 + derivatives, jets)
    bend = after(jacobian, 4 * ROWS)
    _mapped(jets, jet[2], jet[3], out, jacobian, bend)
    _mapped(after(jets, _VELOCITY), jet[2], jet[3], after(out, LIMITED), after(jacobian, 4 * LIMITED), after(bend, 16))
    out[3], jacobian[15] = math.sqrt(space.ridge) * jet[3], math.sqrt(space.ridge)
    # A pinch is about as wide as the square root of the least ratio of P to Q over the directions of Omega.
    weight, load = _combine(_gram(jets), 1.0, (0.0, 0.0, 1.0), space.ridge), _gram(after(jets, _VELOCITY))
    mixed = weight[0] * load[2] + weight[2] * load[0] - 2.0 * weight[1] * load[1]
    width = math.sqrt(abs(weight[0] * weight[2] - weight[1] ** 2) / mixed + 1e-6)
    rate = max(abs(jet[2]), abs(jet[3]))
    out[PACE] = max(space.pace, rate, _PINCH_PACE * (rate + doubles_at(space.frequencies)[0]) / width)


@inner
def _half_square(jets: Pointer, a: float, b: float, vector: Pointer, gradient: Pointer, hessian: Pointer) -> None:
    """v = G Omega, with the gradient and Hessian of |v|^2 / 2 in (theta, Omega)."""
    jacobian = stack(12)
    _mapped(jets, a, b, vector, jacobian, hessian)
    for i in range(4):
        gradient[i] = 0.0
        for c in range(3):
            gradient[i] += vector[c] * jacobian[4 * c + i]
            for j in range(4):
                hessian[4 * i + j] += jacobian[4 * c + i] * jacobian[4 * c + j]


@inner
def _gram(jets: Pointer) -> Form:
    aa, ab, bb = 0.0, 0.0, 0.0
    for c in range(3):
        aa, ab, bb = (
            aa + jets[c * JET + 1] ** 2,
            ab + jets[c * JET + 1] * jets[c * JET + 2],
            bb + jets[c * JET + 2] ** 2,
        )
    return aa, ab, bb


@inner
def _combine(first: Form, p: float, second: Form, q: float) -> Form:
    return p * first[0] + q * second[0], p * first[1] + q * second[1], p * first[2] + q * second[2]


@inner
def _times(form: Form, a: float, b: float) -> tuple[float, float]:
    return form[0] * a + form[1] * b, form[1] * a + form[2] * b


@inner
def _solve(form: Form, a: float, b: float) -> tuple[float, float]:
    determinant = form[0] * form[2] - form[1] * form[1]
    return (form[2] * a - form[1] * b) / determinant, (form[0] * b - form[1] * a) / determinant


@inner
def _multiplier(weight: Form, load: Form, shape: Form, costate: Pointer, limit: float) -> float:
    """The nu at which Omega = -(weight + nu shape)^-1 lambda has Omega . load Omega = limit^2.

    Newton's method on 1 / sqrt(Omega . load Omega), which is concave in nu. Just short of saturation nu is negative.
    """
    nu, safe = 0.0, 0.0
    for _ in range(60):
        matrix = _combine(weight, 1.0, shape, nu)
        if nu < 0.0 and (matrix[0] <= 0.0 or matrix[0] * matrix[2] <= matrix[1] ** 2):
            nu = 0.5 * (nu + safe)
            continue
        a, b = _solve(matrix, costate[0], costate[1])
        (la, lb), (sa, sb) = _times(load, a, b), _times(shape, a, b)
        da, db = _solve(matrix, sa, sb)
        square = a * la + b * lb
        excess = math.sqrt(square) / limit - 1.0
        safe, nu = nu, nu + excess * square / (la * da + lb * db)
        if abs(excess) < 1e-9:
            break
    return nu


@routine("the torus-space control laws", FIELD)
def energy_field(t: float, y: Pointer, sigma: float, mode: int, detail: int, data: int, out: Pointer) -> None:
    space, jets, costate = block_at(data, TORUS_SPACE), stack(_JETS), after(y, 2)
    order = 3 if detail == JACOBIAN else 2
    _load_jets(space, t, y, order, order, jets)
    ridge = space.ridge * math.exp(-sigma) if space.varied == VARY_RIDGE else space.ridge
    blend = space.blend + sigma if space.varied == VARY_BLEND else space.blend
    load, share = _gram(after(jets, _VELOCITY)), 1.0 - blend
    weight = _combine(_gram(jets), 1.0, (0.0, 0.0, 1.0), ridge)
    shape = _combine(load, share, weight, blend)

    # The unlimited control blows up where G loses rank, so the guard compares it to the limit as a bounded ratio.
    a, b = _solve(weight, -y[2], -y[3])
    la, lb = _times(load, a, b)
    out[4] = 1.0 - 2.0 / (1.0 + (a * la + b * lb) / space.limit**2)
    nu = _multiplier(weight, load, shape, costate, space.limit) if mode == 1 else 0.0
    matrix = _combine(weight, 1.0, shape, nu)
    a, b = _solve(matrix, -y[2], -y[3])

    velocity, dp, ddp, acceleration, dq, ddq = stack(3), stack(4), stack(16), stack(3), stack(4), stack(16)
    _half_square(jets, a, b, velocity, dp, ddp)
    _half_square(after(jets, _VELOCITY), a, b, acceleration, dq, ddq)
    dp[3] += ridge * b
    ddp[15] += ridge
    out[0], out[1] = a, b
    for i in range(2):
        out[2 + i] = -dp[i] - share * nu * dq[i]

    more = after(out, 5)
    if detail == OUTPUTS:
        more[RUNNING_COST] = 0.0
        for c in range(3):
            more[STATE + c], more[STATE + 3 + c] = jets[c * JET] * space.length, jets[(3 + c) * JET] * space.speed
            more[CONTROL + c] = acceleration[c] * space.speed
            more[RUNNING_COST] += 0.5 * (velocity[c] * space.length) ** 2
    elif detail == JACOBIAN:
        # Differentiate the stationarity condition, and Q = constant if saturated, along theta, lambda and sigma.
        pull = stack(2)
        na, nb = _solve(matrix, share * dq[2] + blend * dp[2], share * dq[3] + blend * dp[3])
        dridge, dblend = (-ridge, 0.0) if space.varied == VARY_RIDGE else (0.0, 1.0)
        for j in range(5):
            for i in range(2):
                if j < 2:
                    pull[i] = (1.0 + blend * nu) * ddp[4 * (2 + i) + j] + share * nu * ddq[4 * (2 + i) + j]
                elif j < 4:
                    pull[i] = 1.0 if j == 2 + i else 0.0
                else:
                    pull[i] = dridge * (1.0 + blend * nu) * b * i + dblend * nu * (dp[2 + i] - dq[2 + i])
            da, db = _solve(matrix, -pull[0], -pull[1])
            overload = (dq[j] if j < 2 else 0.0) + dq[2] * da + dq[3] * db
            dnu = overload / (dq[2] * na + dq[3] * nb) if mode == 1 else 0.0
            da, db = da - dnu * na, db - dnu * nb
            more[j], more[5 + j] = da, db
            for i in range(2):
                change = (share * dnu + (-dblend * nu if j == 4 else 0.0)) * dq[i]
                for k in range(4):
                    along = da if k == 2 else db if k == 3 else 1.0 if k == j else 0.0
                    change += (ddp[4 * i + k] + share * nu * ddq[4 * i + k]) * along
                more[5 * (2 + i) + j] = -change
