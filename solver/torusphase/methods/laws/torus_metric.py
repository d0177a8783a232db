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
from torusphase.numerics import lanes
from torusphase.numerics.compilation import inner
from torusphase.numerics.descent import DERIVATIVES, LIMITED, PACE, ROWS
from torusphase.numerics.jets import JET, SERIES, jets_at
from torusphase.numerics.pointers import Pointer, add_scaled, after, block_at, doubles_at, layout, stack

TORUS_SPACE = layout(
    addresses="centre backbone swing start frequencies",
    integers="angles controlled varied",
    reals="length speed limit ridge blend pace smoothing",
)
"""The torus function is `centre` + `backbone` + `swing`, which may be 0; see `torus_layers`.

`length` and `speed` are the scales, and `limit` is the thrust limit over `speed`.
"""

JETS = 6 * JET
VELOCITY = 3 * JET
Form = tuple[float, float, float]
"""A symmetric 2 x 2 matrix, as (aa, ab, bb)."""
_MOST_ANGLES = 4
_PINCH_PACE = 0.2
_TURNING_PACE = 3.0
"""Times the acceleration over the speed."""


@inner
def load_jets(space: Any, t: float, lead: Pointer, jets: Pointer) -> None:
    """Evaluate the scaled torus function, with three derivatives."""
    theta, warped = stack(_MOST_ANGLES), block_at(space.backbone, SERIES).warp != 0
    for i in range(space.angles):
        theta[i] = doubles_at(space.start)[i] + doubles_at(space.frequencies)[i] * t
        if i < space.controlled:
            theta[i] += lead[i]
    # Unless it is warped, the backbone does not depend on theta2, even by rounding.
    jets_at(space.backbone, theta, space.controlled if warped else 1, True, jets)
    if space.swing:
        swing = stack(JETS)
        jets_at(space.swing, theta, space.controlled, True, swing)
        add_scaled(swing, 1.0, JETS, jets)
    for c in range(6):
        jets[c * JET] += doubles_at(space.centre)[c]
    per_length, per_speed = 1.0 / space.length, 1.0 / space.speed
    for k in range(VELOCITY):
        jets[k] *= per_length
        jets[VELOCITY + k] *= per_speed


@inner
def _slopes(f: Pointer, a: float, b: float) -> tuple[float, float, float, float]:
    """The gradient in (theta, Omega) of one component of G Omega, for Omega = (a, b)."""
    return f[3] * a + f[4] * b, f[4] * a + f[5] * b, f[1], f[2]


@inner
def _mapped(jets: Pointer, a: float, b: float, vector: Pointer) -> None:
    """v = G Omega."""
    for c in range(3):
        vector[c] = jets[c * JET + 1] * a + jets[c * JET + 2] * b


@inner
def _differentiate(jets: Pointer, a: float, b: float, vector: Pointer, jacobian: Pointer, bend: Pointer) -> None:
    """The 3 x 4 Jacobian of v in (theta, Omega), and the 4 x 4 sum of v_i Hess v_i."""
    for c in range(3):
        row = after(jacobian, 4 * c)
        row[0], row[1], row[2], row[3] = _slopes(after(jets, c * JET), a, b)
    f = stack(JET)
    for k in range(3, JET):
        f[k] = vector[0] * jets[k] + vector[1] * jets[JET + k] + vector[2] * jets[2 * JET + k]
    for i in range(2):
        for j in range(2):
            bend[4 * i + j], bend[10 + 4 * i + j] = f[6 + i + j] * a + f[7 + i + j] * b, 0.0
            bend[4 * i + 2 + j] = bend[8 + 4 * j + i] = f[3 + i + j]


@inner
def half_square(jets: Pointer, a: float, b: float, vector: Pointer, gradient: Pointer) -> None:
    """v = G Omega, with the gradient of |v|^2 / 2 in (theta, Omega)."""
    _mapped(jets, a, b, vector)
    x, y, z = _slopes(jets, a, b), _slopes(after(jets, JET), a, b), _slopes(after(jets, 2 * JET), a, b)
    for i in range(4):
        gradient[i] = vector[0] * x[i] + vector[1] * y[i] + vector[2] * z[i]


@inner
def half_square_hessian(jets: Pointer, a: float, b: float, vector: Pointer, hessian: Pointer) -> None:
    """The Hessian of |v|^2 / 2 in (theta, Omega), given v."""
    jacobian = stack(12)
    _differentiate(jets, a, b, vector, jacobian, hessian)
    x, y, z = lanes.load(jacobian, 0), lanes.load(jacobian, 4), lanes.load(jacobian, 8)
    for i in range(4):
        row = lanes.load(hessian, 4 * i) + jacobian[i] * x + jacobian[4 + i] * y + jacobian[8 + i] * z
        lanes.store(hessian, 4 * i, row)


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
    load_jets(space, t, jet, jets)
    bend, ridge = after(jacobian, 4 * ROWS), ridge_form(space, space.ridge)
    a, b, velocities, limited = jet[2], jet[3], after(jets, VELOCITY), after(out, LIMITED)
    _mapped(jets, a, b, out)
    _mapped(velocities, a, b, limited)
    if derivatives:
        _differentiate(jets, a, b, out, jacobian, bend)
        _differentiate(velocities, a, b, limited, after(jacobian, 4 * LIMITED), after(bend, 16))
        jacobian[4 * 3 + 2], jacobian[4 * 4 + 3] = math.sqrt(ridge[0]), math.sqrt(ridge[2])
    out[3], out[4] = math.sqrt(ridge[0]) * a, math.sqrt(ridge[2]) * b
    # A pinch is about as wide as the root of the least ratio of cost to load, over the directions of Omega.
    weight, load = combine(gram(jets), 1.0, ridge, 1.0), gram(velocities)
    mixed = weight[0] * load[2] + weight[2] * load[0] - 2.0 * weight[1] * load[1]
    width = math.sqrt(abs(weight[0] * weight[2] - weight[1] ** 2) / mixed + 1e-6)
    rate = max(abs(a), abs(b))
    pace = space.pace
    if block_at(space.backbone, SERIES).warp != 0:  # only the close passes need all of it
        pace = min(pace, _TURNING_PACE * math.sqrt(load[0] / weight[0]) * space.speed / space.length)
    out[PACE] = max(pace, rate, _PINCH_PACE * (rate + doubles_at(space.frequencies)[0]) / width)
