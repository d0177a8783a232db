"""Flyable transfers with a quadratic cost: (|u|^2 + weight |q - reference(t)|^2) / 2, with |u| limited.

With A = da/dq, C the Coriolis matrix and k the model's gain, Pontryagin's principle gives

    u = -k lambda_v, clipped to the limit,
    lambda_q' = -A lambda_v - weight (q - reference),      lambda_v' = -lambda_q - C^T lambda_v.

The paper's cost is this one times 1 - epsilon, with weight = epsilon / (1 - epsilon). Dividing by 1 - epsilon keeps
the costate of the size of the thrust as epsilon nears 1. The homotopy parameter is sigma = -log(1 - epsilon).
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from torusphase.methods.formulation import CONTROL, OUTPUT_COUNT, RUNNING_COST, STATE, Formulation
from torusphase.methods.problem import Problem
from torusphase.models.model import (
    ACCELERATION,
    CURVATURE,
    FORCES,
    GAIN,
    GRADIENT,
    coasting_jacobian,
    coasting_rates,
    forces,
)
from torusphase.numerics.arrays import Array
from torusphase.numerics.compilation import inner, routine
from torusphase.numerics.descent import DENSITY, DERIVATIVES, LIMITED, PACE, ROWS
from torusphase.numerics.direct import Transcription
from torusphase.numerics.flow import FIELD, JACOBIAN, OUTPUTS, Flow
from torusphase.numerics.fourier import FourierSeries
from torusphase.numerics.piecewise import curve_at
from torusphase.numerics.pointers import Block, Pointer, after, block_at, copy, dot, fill, layout, stack

_QUADRATIC = layout(addresses="model reference", reals="limit weight")
_COLUMNS = 13
_FASTEST_PACE = 30.0
"""Relative to the torus's: that of a pass ten times closer to a body than the torus comes."""


@inner
def _tracking_error(reference: int, t: float, q: Pointer, error: Pointer) -> None:
    """q - reference(t), or zero where there is no reference."""
    copy(q, 3, error)
    if reference != 0:
        curve_at(reference, t, error)
    for i in range(3):
        error[i] = q[i] - error[i]


@routine("the phase-space control law", FIELD)
def _field(t: float, y: Pointer, sigma: float, mode: int, detail: int, data: int, out: Pointer) -> None:
    cost, force, error, costate = block_at(data, _QUADRATIC), stack(FORCES), stack(3), after(y, 9)
    forces(cost.model, t, y, costate, 2 if detail == JACOBIAN else 1, force)
    _tracking_error(cost.reference, t, y, error)
    weight, k, square = math.expm1(sigma) if sigma != 0.0 else 0.0, force[GAIN], dot(costate, costate, 3)
    response = cost.limit / math.sqrt(square) if mode == 1 else k  # u = -response lambda_v

    coasting_rates(y, force, out)
    for i in range(3):
        out[3 + i] -= k * response * costate[i]
        out[6 + i] = -dot(after(force, GRADIENT + 3 * i), costate, 3) - weight * error[i]
        out[9 + i] = -y[6 + i]
    out[9] += 2.0 * costate[1]
    out[10] -= 2.0 * costate[0]
    out[12] = square * (k / cost.limit) ** 2 - 1.0

    more = after(out, 13)
    if detail == OUTPUTS:
        copy(y, 6, after(more, STATE))
        for i in range(3):
            more[CONTROL + i] = -response * costate[i]
        more[RUNNING_COST] = 0.5 * (response**2 * square + weight * dot(error, error, 3)) / (1.0 + weight)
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
                thrust[9 + j] = k * response * costate[i] * costate[j] / square if mode == 1 else 0.0
                position[j], position[9 + j] = -force[CURVATURE + 3 * i + j], -force[GRADIENT + 3 * i + j]
            thrust[9 + i] -= k * response
            position[i] -= weight
            position[12] = -(1.0 + weight) * error[i]
            velocity[6 + i] = -1.0
        more[9 * _COLUMNS + 10], more[10 * _COLUMNS + 9] = 2.0, -2.0


@routine("the phase-space cost", DENSITY)
def _density(t: float, jet: Pointer, derivatives: int, data: int, out: Pointer) -> None:
    """The control that a path needs is u = (q'' - a - C q') / k."""
    cost, force, u = block_at(data, _QUADRATIC), stack(FORCES), after(out, LIMITED)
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


@dataclass(frozen=True)
class QuadraticTransfer(Formulation):
    problem: Problem
    reference: Block | None = None
    """A piecewise curve; needed if sigma is not 0."""
    sigma: float = 0.0
    kinks: tuple[float, ...] = ()
    flyable = True

    @cached_property
    def _data(self) -> Block:
        model, weight = self.problem.torus.model.block(), math.expm1(self.sigma)
        return Block(_QUADRATIC, model=model, reference=self.reference or 0, limit=self.limit, weight=weight)

    @property
    def time_scale(self) -> float:
        """Departures from the reference grow and decay at the rate weight^(1/4)."""
        return min(super().time_scale, 0.5 * math.exp(-self.sigma / 4))

    def flow(self) -> Flow:
        return Flow(_field, self._data, size=12, max_step=0.5 * math.exp(-self.sigma / 4), outputs=OUTPUT_COUNT)

    def end_states(self, shift: Array) -> Array:
        problem = self.problem
        return problem.torus([problem.start, problem.natural_angles(problem.duration) + shift])

    def transcription(self, shift: Array) -> Transcription:
        """The base slides along the torus, gaining the shift smoothly, so that its velocity is natural at both ends."""
        torus, duration = self.problem.torus, self.problem.duration
        smallest_mode = 1e-7 * min(self.limit, torus.orbit.extent)
        positions = FourierSeries(torus.series.waves, torus.series.coefficients[:3]).above(smallest_mode)

        def base(times: Array) -> Array:
            s = times[:, None] / duration
            q, first, second = positions.jet(self.problem.natural_angles(times) + shift * s**2 * (3 - 2 * s))
            rates = torus.frequencies + shift * 6 * s * (1 - s) / duration
            turning = np.einsum("tcab,ta,tb->tc", second, rates, rates)
            speeding = first @ shift * 6 * (1 - 2 * s) / duration**2
            return np.stack([q, np.einsum("tca,ta->tc", first, rates), turning + speeding], axis=1)

        pace = min(1 / self.time_scale, 2 * torus.frequencies[0] + 2 * math.exp(self.sigma / 4))
        return Transcription(_density, self._data, base, duration, pace, _FASTEST_PACE / self.time_scale)
