"""What a control frequency stands for, on the torus: theta' = omega + Omega.

With G and G' the Jacobians of the torus's position and velocity in the controllable angles, Omega stands for a
velocity G Omega, which no engine can supply and which is what costs, and for an acceleration G' Omega, which is
limited. The state is the lead phi = theta - theta0 - omega t. Positions and velocities are scaled by the torus's size,
so that the costate is not small in any system, and the integrator controls its relative error.

The laws are written for two controllable angles. Where there is one, the second is a dummy that moves nothing.
"""

from __future__ import annotations

import math
from typing import Any

from torusphase.methods.laws.outputs import CONTROL, STATE
from torusphase.numerics.compilation import inner
from torusphase.numerics.descent import DERIVATIVES, LIMITED, PACE, ROWS
from torusphase.numerics.jets import JET, SERIES, jets_at
from torusphase.numerics.pointers import Pointer, after, block_at, doubles_at, fill, layout, stack

TORUS_SPACE = layout(
    addresses="series start frequencies",
    integers="controlled varied",
    reals="length speed limit ridge blend pace smoothing",
)
"""`length` and `speed` are the scales, and `limit` is the thrust limit over `speed`."""

JETS = 6 * JET
VELOCITY = 3 * JET
Form = tuple[float, float, float]
"""A symmetric 2 x 2 matrix, as (aa, ab, bb)."""
_MOST_ANGLES = 4
_PINCH_PACE = 0.2
_TURNING_PACE = 3.0
"""Times the acceleration over the speed."""


@inner
def load_jets(space: Any, t: float, lead: Pointer, order: int, jets: Pointer) -> None:
    """Evaluate the scaled torus function, with three derivatives."""
    series, theta = block_at(space.series, SERIES), stack(_MOST_ANGLES)
    for i in range(series.angles):
        theta[i] = doubles_at(space.start)[i] + doubles_at(space.frequencies)[i] * t
        if i < space.controlled:
            theta[i] += lead[i]
    jets_at(space.series, theta, space.controlled, jets)
    for c in range(6):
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


@inner
def half_square(jets: Pointer, a: float, b: float, vector: Pointer, gradient: Pointer, hessian: Pointer) -> None:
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
def gram(jets: Pointer) -> Form:
    aa, ab, bb = 0.0, 0.0, 0.0
    for c in range(3):
        along_a, along_b = jets[c * JET + 1], jets[c * JET + 2]
        aa, ab, bb = aa + along_a * along_a, ab + along_a * along_b, bb + along_b * along_b
    return aa, ab, bb


@inner
def ridge_form(space: Any, ridge: float) -> Form:
    """The ridge is on the last controllable angle. A dummy has a price too, which keeps it still."""
    return (0.0, 0.0, ridge) if space.controlled == 2 else (ridge, 0.0, 1.0)


@inner
def combine(first: Form, p: float, second: Form, q: float) -> Form:
    return p * first[0] + q * second[0], p * first[1] + q * second[1], p * first[2] + q * second[2]


@inner
def apply(form: Form, a: float, b: float) -> tuple[float, float]:
    return form[0] * a + form[1] * b, form[1] * a + form[2] * b


@inner
def write_motion(space: Any, jets: Pointer, acceleration: Pointer, factor: float, outputs: Pointer) -> None:
    """Write the state, and the control that is `factor` times a scaled acceleration."""
    for c in range(3):
        outputs[STATE + c] = jets[c * JET] * space.length
        outputs[STATE + 3 + c] = jets[(3 + c) * JET] * space.speed
        outputs[CONTROL + c] = factor * acceleration[c] * space.speed


@inner
def quadratic_density(space: Any, t: float, jet: Pointer, derivatives: int, out: Pointer) -> None:
    """Write the density of |G Omega|^2 / 2 and the ridge."""
    jets, jacobian = stack(JETS), after(out, DERIVATIVES)
    load_jets(space, t, jet, 2 + derivatives, jets)
    bend, ridge = after(jacobian, 4 * ROWS), ridge_form(space, space.ridge)
    _mapped(jets, jet[2], jet[3], out, jacobian, bend)
    _mapped(after(jets, VELOCITY), jet[2], jet[3], after(out, LIMITED), after(jacobian, 4 * LIMITED), after(bend, 16))
    jacobian[4 * 3 + 2], jacobian[4 * 4 + 3] = math.sqrt(ridge[0]), math.sqrt(ridge[2])
    out[3], out[4] = math.sqrt(ridge[0]) * jet[2], math.sqrt(ridge[2]) * jet[3]
    # A pinch is about as wide as the root of the least ratio of cost to load, over the directions of Omega.
    weight, load = combine(gram(jets), 1.0, ridge, 1.0), gram(after(jets, VELOCITY))
    mixed = weight[0] * load[2] + weight[2] * load[0] - 2.0 * weight[1] * load[1]
    width = math.sqrt(abs(weight[0] * weight[2] - weight[1] ** 2) / mixed + 1e-6)
    rate = max(abs(jet[2]), abs(jet[3]))
    pace = space.pace
    if block_at(space.series, SERIES).warp != 0:  # only the close passes need all of it
        pace = min(pace, _TURNING_PACE * math.sqrt(load[0] / weight[0]) * space.speed / space.length)
    out[PACE] = max(pace, rate, _PINCH_PACE * (rate + doubles_at(space.frequencies)[0]) / width)
