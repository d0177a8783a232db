"""Smooth motion along the torus, at the running cost |G Omega|^2 / 2.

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

from torusphase.methods.laws.outputs import RUNNING_COST
from torusphase.methods.laws.torus_metric import (
    JETS,
    TORUS_SPACE,
    VELOCITY,
    Form,
    apply,
    combine,
    gram,
    half_square,
    half_square_hessian,
    load_jets,
    quadratic_density,
    ridge_form,
    write_motion,
)
from torusphase.numerics.compilation import inner, routine
from torusphase.numerics.descent import DENSITY
from torusphase.numerics.flow import FIELD, JACOBIAN, OUTPUTS
from torusphase.numerics.pointers import Pointer, after, block_at, dot, stack

VARY_RIDGE, VARY_BLEND = 0, 1
"""What the homotopy parameter does: multiply the ridge by exp(-sigma), or add sigma to the blend."""


@routine("the torus-space cost", DENSITY)
def energy_density(t: float, jet: Pointer, derivatives: int, data: int, out: Pointer) -> None:
    quadratic_density(block_at(data, TORUS_SPACE), t, jet, derivatives, out)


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
        matrix = combine(weight, 1.0, shape, nu)
        if nu < 0.0 and (matrix[0] <= 0.0 or matrix[0] * matrix[2] <= matrix[1] ** 2):
            nu = 0.5 * (nu + safe)
            continue
        a, b = _solve(matrix, costate[0], costate[1])
        (la, lb), (sa, sb) = apply(load, a, b), apply(shape, a, b)
        da, db = _solve(matrix, sa, sb)
        square = a * la + b * lb
        excess = math.sqrt(square) / limit - 1.0
        safe, nu = nu, nu + excess * square / (la * da + lb * db)
        if abs(excess) < 1e-9:
            break
    return nu


@routine("the torus-space control laws", FIELD)
def energy_field(t: float, y: Pointer, sigma: float, mode: int, detail: int, data: int, out: Pointer) -> None:
    space, jets, costate = block_at(data, TORUS_SPACE), stack(JETS), after(y, 2)
    load_jets(space, t, y, jets)
    ridge = space.ridge * math.exp(-sigma) if sigma and space.varied == VARY_RIDGE else space.ridge
    blend = space.blend + sigma if space.varied == VARY_BLEND else space.blend
    load, share = gram(after(jets, VELOCITY)), 1.0 - blend
    extra = ridge_form(space, ridge)
    weight = combine(gram(jets), 1.0, extra, 1.0)
    shape = combine(load, share, weight, blend)

    # The unlimited control blows up where G loses rank, so the guard compares it to the limit as a bounded ratio.
    a, b = _solve(weight, -y[2], -y[3])
    la, lb = apply(load, a, b)
    out[4] = 1.0 - 2.0 / (1.0 + (a * la + b * lb) / space.limit**2)
    nu, matrix = 0.0, weight
    if mode == 1:
        nu = _multiplier(weight, load, shape, costate, space.limit)
        matrix = combine(weight, 1.0, shape, nu)
        a, b = _solve(matrix, -y[2], -y[3])

    velocity, dp, acceleration, dq = stack(3), stack(4), stack(3), stack(4)
    half_square(jets, a, b, velocity, dp)
    half_square(after(jets, VELOCITY), a, b, acceleration, dq)
    dp[2], dp[3] = dp[2] + extra[0] * a, dp[3] + extra[2] * b
    out[0], out[1] = a, b
    for i in range(2):
        out[2 + i] = -dp[i] - share * nu * dq[i]

    more = after(out, 5)
    if detail == OUTPUTS:
        write_motion(space, jets, acceleration, 1.0, more)
        more[RUNNING_COST] = 0.5 * dot(velocity, velocity, 3) * space.length**2
    elif detail == JACOBIAN:
        # Differentiate the stationarity condition, and Q = constant if saturated, along theta, lambda and sigma.
        pull, ddp, ddq = stack(2), stack(16), stack(16)
        half_square_hessian(jets, a, b, velocity, ddp)
        half_square_hessian(after(jets, VELOCITY), a, b, acceleration, ddq)
        na, nb = _solve(matrix, share * dq[2] + blend * dp[2], share * dq[3] + blend * dp[3])
        dridge, dblend = (-ridge, 0.0) if space.varied == VARY_RIDGE else (0.0, 1.0)
        for j in range(5):
            for i in range(2):
                if j < 2:
                    pull[i] = (1.0 + blend * nu) * ddp[4 * (2 + i) + j] + share * nu * ddq[4 * (2 + i) + j]
                elif j < 4:
                    pull[i] = 1.0 if j == 2 + i else 0.0
                else:
                    ridged = out[i] if i == space.controlled - 1 else 0.0
                    pull[i] = dridge * (1.0 + blend * nu) * ridged + dblend * nu * (dp[2 + i] - dq[2 + i])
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
