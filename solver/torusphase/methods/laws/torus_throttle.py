"""On-off motion along the torus, at the running cost |G Omega|^2 / (2 |Omega|).

Write Omega = m d, with the unit vector d at the angle psi, and n = dd/dpsi. With P = |G d|^2 / 2 and Q = |G' d|^2 / 2,
full thrust is m = limit / sqrt(2 Q), and adds m s to the Hamiltonian, where s = P + lambda . d. On a burn

    (1 - blend) d(m s)/dpsi / m + blend n . adj(G^T G) lambda / balance = 0,
    lambda' = -m (ds/dtheta + (1 - blend) s dlog(m)/dtheta).

A blend of 0 is Pontryagin's law. A blend of 1 is the paper's, which thrusts along -(G^T G)^-1 lambda and leaves the
limit out of the costate equation. The homotopy parameter is the blend.

The cost is not convex in Omega, so m s may have two minima in psi. Modes are always held: 0 is a coast, and any other
names the sector of the circle from which psi descends to its minimum.
"""

from __future__ import annotations

import math
from typing import Any

from torusphase.methods.laws.outputs import RUNNING_COST
from torusphase.methods.laws.torus_metric import (
    JETS,
    TORUS_SPACE,
    VELOCITY,
    Form,
    apply,
    gram,
    half_square,
    half_square_hessian,
    load_jets,
    quadratic_density,
    write_motion,
)
from torusphase.numerics.compilation import inner, routine
from torusphase.numerics.descent import DENSITY, LIMITED, reweigh
from torusphase.numerics.flow import FIELD, GUARD_GRADIENT, JACOBIAN, OUTPUTS
from torusphase.numerics.jets import JET
from torusphase.numerics.pointers import Pointer, after, block_at, dot, fill, stack

SECTORS = 64
"""Mode k starts from psi = 2 pi (k - 1) / SECTORS."""
BEARINGS = 4096
"""Mode SECTORS + 1 + j holds psi = 2 pi j / BEARINGS. It has no costate, and no derivatives."""
_BALANCE = 10.0
"""A typical P on a burn, so that the two laws weigh alike halfway through the blend."""
_LONGEST_TURN = 0.3
_PSI = 4
"""Derivatives are taken along (theta, lambda, psi)."""


@routine("the torus-space throttle cost", DENSITY)
def throttle_density(t: float, jet: Pointer, derivatives: int, data: int, out: Pointer) -> None:
    """|Omega| is smoothed to sqrt(|Omega|^2 + smoothing^2)."""
    space, slope, curvature = block_at(data, TORUS_SPACE), stack(4), stack(16)
    quadratic_density(space, t, jet, derivatives, out)
    square = jet[2] ** 2 + jet[3] ** 2 + space.smoothing**2
    factor = 1.0 / math.sqrt(math.sqrt(square))
    if derivatives == 0:
        for row in range(LIMITED):
            out[row] *= factor
        return
    fill(slope, 4, 0.0)
    fill(curvature, 16, 0.0)
    for i in range(2, 4):
        slope[i] = -0.5 * jet[i] / square
        for j in range(2, 4):
            curvature[4 * i + j] = (jet[i] * jet[j] / square - (0.5 if i == j else 0.0)) / square
    reweigh(out, 4, factor, slope, curvature)


@inner
def _adjugate(form: Form) -> Form:
    return form[2], -form[1], form[0]


@inner
def _on_circle(form: Form, a: float, b: float) -> tuple[float, float, float]:
    """d . form d / 2 at d = (a, b), and its first two derivatives in psi."""
    x, y = apply(form, a, b)
    return 0.5 * (a * x + b * y), a * y - b * x, form[0] + form[2] - 2.0 * (a * x + b * y)


@inner
def _direction(weight: Form, load: Form, costate: Pointer, blend: float, psi: float) -> float:
    """Descend to the nearest psi at which the law holds, by Newton's method inside a bracket."""
    pa, pb = apply(_adjugate(weight), costate[0], costate[1])
    low, high = -math.inf, math.inf
    for _ in range(80):
        a, b = math.cos(psi), math.sin(psi)
        (p, dp, ddp), (q, dq, ddq) = _on_circle(weight, a, b), _on_circle(load, a, b)
        along, across, dlog = costate[0] * a + costate[1] * b, costate[1] * a - costate[0] * b, -0.5 * dq / q
        value = (1.0 - blend) * (dp + across + (p + along) * dlog) + blend * (a * pb - b * pa) / _BALANCE
        slope = ddp - along + (dp + across) * dlog + (p + along) * (2.0 * dlog * dlog - 0.5 * ddq / q)
        slope = (1.0 - blend) * slope - blend * (a * pa + b * pb) / _BALANCE
        low, high = (low, psi) if value > 0.0 else (psi, high)
        step = math.copysign(min(abs(value / slope), _LONGEST_TURN) if slope > 0.0 else _LONGEST_TURN, -value)
        if not abs(step) > 1e-10:
            return psi + step
        psi = psi + step if low < psi + step < high else 0.5 * (low + high)
    return psi


@inner
def _expand(jets: Pointer, a: float, b: float, vector: Pointer, first: Pointer, second: Pointer) -> float:
    """Return |G d|^2 / 2, with G d, and the gradient and 5 x 5 Hessian along (theta, lambda, psi)."""
    gradient, hessian = stack(4), stack(16)
    half_square(jets, a, b, vector, gradient)
    half_square_hessian(jets, a, b, vector, hessian)
    fill(first, 5, 0.0)
    fill(second, 25, 0.0)
    _, first[_PSI], second[6 * _PSI] = _on_circle(gram(jets), a, b)
    for i in range(2):
        first[i], second[5 * i], second[5 * i + 1] = gradient[i], hessian[4 * i], hessian[4 * i + 1]
        second[5 * i + _PSI] = second[5 * _PSI + i] = a * hessian[4 * i + 3] - b * hessian[4 * i + 2]
    return 0.5 * dot(vector, vector, 3)


@inner
def _papers_law(jets: Pointer, costate: Pointer, a: float, b: float, gradient: Pointer) -> float:
    """Return n . adj(G^T G) lambda, with its gradient along (theta, lambda, psi)."""
    for i in range(2):
        aa, ab, bb = 0.0, 0.0, 0.0
        for c in range(3):
            f = after(jets, c * JET)
            aa, ab, bb = aa + 2.0 * f[1] * f[3 + i], ab + f[1] * f[4 + i] + f[2] * f[3 + i], bb + 2.0 * f[2] * f[4 + i]
        x, y = apply(_adjugate((aa, ab, bb)), costate[0], costate[1])
        gradient[i] = a * y - b * x
    adjugate = _adjugate(gram(jets))
    gradient[2], gradient[3] = apply(adjugate, -b, a)
    x, y = apply(adjugate, costate[0], costate[1])
    gradient[_PSI] = -a * x - b * y
    return a * y - b * x


@inner
def _burn(space: Any, jets: Pointer, costate: Pointer, psi: float, blend: float, detail: int, out: Pointer) -> None:
    a, b, share, more = math.cos(psi), math.sin(psi), 1.0 - blend, after(out, 5)
    velocity, ds, dds, acceleration, dlog, ddlog = stack(3), stack(5), stack(25), stack(3), stack(5), stack(25)
    p, q = _expand(jets, a, b, velocity, ds, dds), _expand(after(jets, VELOCITY), a, b, acceleration, dlog, ddlog)
    m, s = space.limit / math.sqrt(2.0 * q), p + costate[0] * a + costate[1] * b
    ds[2], ds[3], ds[_PSI] = a, b, ds[_PSI] + costate[1] * a - costate[0] * b
    dds[5 * _PSI + 2], dds[5 * _PSI + 3], dds[6 * _PSI] = -b, a, dds[6 * _PSI] - (s - p)
    for i in range(5):
        dlog[i] *= -0.5 / q
    out[0], out[1], out[4] = m * a, m * b, -m * s
    for i in range(2):
        out[2 + i] = -m * (ds[i] + share * s * dlog[i])
    if detail == OUTPUTS:
        write_motion(space, jets, acceleration, m, more)
        more[RUNNING_COST] = m * p * space.length**2
    if detail != JACOBIAN and detail != GUARD_GRADIENT:
        return

    # Each row of `dds` becomes the gradient of ds + share s dlog. The last is the optimal part of the direction's law.
    paper = stack(5)
    stationarity = _papers_law(jets, costate, a, b, paper) / _BALANCE - (ds[_PSI] + s * dlog[_PSI])
    for i in range(5):
        for j in range(5):
            bend = ds[j] * dlog[i] + s * (2.0 * dlog[i] * dlog[j] - 0.5 * ddlog[5 * i + j] / q)
            dds[5 * i + j] += bend if i == _PSI else share * bend
    stiffness = share * dds[6 * _PSI] + blend * paper[_PSI] / _BALANCE
    for j in range(5):  # along theta, lambda and the blend, with psi following
        moved = 1.0 if j < 4 else 0.0
        pull = share * dds[5 * _PSI + j] + blend * paper[j] / _BALANCE if j < 4 else stationarity
        turn = -pull / stiffness if space.controlled == 2 else 0.0
        growth = moved * dlog[j] + turn * dlog[_PSI]
        if detail == GUARD_GRADIENT:
            more[j] = out[4] * growth - m * (moved * ds[j] + turn * ds[_PSI])
            continue
        more[j], more[5 + j] = m * (a * growth - b * turn), m * (b * growth + a * turn)
        for i in range(2):
            change = moved * dds[5 * i + j] + turn * dds[5 * i + _PSI] - (1.0 - moved) * s * dlog[i]
            more[5 * (2 + i) + j] = out[2 + i] * growth - m * change


@routine("the torus-space throttle laws", FIELD)
def throttle_field(t: float, y: Pointer, sigma: float, mode: int, detail: int, data: int, out: Pointer) -> None:
    space, jets, costate = block_at(data, TORUS_SPACE), stack(JETS), after(y, 2)
    if mode != 0 or detail == OUTPUTS:
        load_jets(space, t, y, jets)
    if mode == 0:
        fill(out, 5 + (20 if detail == JACOBIAN else 5 if detail == GUARD_GRADIENT else 0), 0.0)
        if detail == OUTPUTS:
            write_motion(space, jets, out, 0.0, after(out, 5))
            out[5 + RUNNING_COST] = 0.0
        return
    held = mode > SECTORS
    psi = 2.0 * math.pi * ((mode - SECTORS - 1) / BEARINGS if held else (mode - 1) / SECTORS)
    if space.controlled == 2 and not held:
        psi = _direction(gram(jets), gram(after(jets, VELOCITY)), costate, sigma, psi)
    _burn(space, jets, costate, psi, sigma, detail, out)
    if held:
        out[2], out[3] = 0.0, 0.0
    if space.controlled == 1:  # the dummy answers to its costate, or that would be undetermined
        out[1] = -costate[1]
        if detail == JACOBIAN:
            out[5 + 5 + 3] = -1.0
