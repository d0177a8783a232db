"""The interface of a force model. Every model, forced or not, has the form

    q'' = a(t, q) + 2 (y', -x', 0) + k(t) u,      a = grad U(t, q),

and is a routine `gravity(t, q, weights, derivatives, parameters, out)` that writes to `out`:

* always, a at ACCELERATION and k at GAIN;
* if derivatives >= 1, the 3 x 3 matrix da/dq at GRADIENT;
* if derivatives >= 2, the 3 x 3 Hessian of weights . a at CURVATURE.

Natural motion, the costate equations and all their Jacobians follow from those, so a model supplies nothing else.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from torusphase.models.systems import System
from torusphase.numerics.abreast import FIELD_ABREAST
from torusphase.numerics.arrays import Array, Booleans
from torusphase.numerics.compilation import INTEGER, POINTER, REAL, Routine, inner, routine
from torusphase.numerics.flow import FIELD, JACOBIAN, NO_GUARD, Flow
from torusphase.numerics.lanes import LANE_POINTER, VECTOR, Lanes, lane_stack
from torusphase.numerics.pointers import Block, Pointer, after, block_at, caller, dot3, doubles_at, fill, layout, stack

GRAVITY = (REAL, POINTER, POINTER, INTEGER, POINTER, POINTER)
_GRAVITY_ABREAST = (VECTOR, LANE_POINTER, LANE_POINTER, INTEGER, POINTER, LANE_POINTER)
ACCELERATION, GAIN, GRADIENT, CURVATURE, FORCES = 0, 3, 4, 13, 22
MAX_STEP = 0.25
_CLOSE_PACE = 10.0
"""One over the free-fall time at which a close pass begins: 19,000 km from the Moon."""

MODEL = layout(addresses="gravity abreast parameters")
call_gravity, _call_gravity_abreast = caller(GRAVITY), caller(_GRAVITY_ABREAST)
_ABREAST: dict[Routine, Routine] = {}


def gravity_routine(description: str) -> Callable[[Callable[..., None]], Routine]:
    """Compile a model's routine for doubles and for `lanes`, so that its segments are flown four at a time.

    The function must do to t, q and the weights only what `lanes` can. Any other is compiled by `routine` alone.
    """

    def decorate(function: Callable[..., None]) -> Routine:
        gravity = routine(description, GRAVITY)(function)
        _ABREAST[gravity] = routine(f"{description} abreast", _GRAVITY_ABREAST)(function)
        return gravity

    return decorate


class Model(ABC):
    """The dynamics of a spacecraft in a system."""

    system: System

    @property
    def forcing_frequencies(self) -> tuple[float, ...]:
        """The rates of the forcing phases, which are the last angles of a torus and are zero at its model's t = 0."""
        return ()

    @abstractmethod
    def gravity(self) -> tuple[Routine, Array]:
        """Return the model's routine, and the parameters to call it with."""

    def gravity_abreast(self) -> Routine | None:
        """Return the same routine for `lanes`, if `gravity_routine` made it."""
        return _ABREAST.get(self.gravity()[0])

    def later(self, time: float) -> Model:
        """Return the same model with its clock started `time` later. A forced model overrides this."""
        if self.forcing_frequencies:
            raise NotImplementedError(f"{type(self).__name__} is forced, so it must say how its phases advance")
        return self

    def gain(self, times: Array) -> Array:
        """Return k, the factor on the control and on the bodies' pull."""
        return np.ones_like(times)

    def separation(self, times: Array) -> Array:
        """Return the distance between the bodies, in units of `system.length_km`: the scale of a pulsating frame."""
        return np.ones_like(times)

    def block(self) -> Block:
        """Return the model for `forces` to use in compiled code."""
        gravity, parameters = self.gravity()
        return Block(MODEL, gravity=gravity, abreast=self.gravity_abreast() or 0, parameters=parameters)

    def natural_flow(self) -> Flow:
        """Return the motion without thrust."""
        abreast = self.gravity_abreast() and _natural_field_abreast
        return Flow(_natural_field, self.block(), size=6, max_step=MAX_STEP, abreast=abreast, heeds_sigma=False)

    def body_distances(self, times: Array, positions: Array) -> Array:
        """Return the distances from the centres of the larger and the smaller body, as [time, body]."""
        return np.asarray(np.sqrt(self._squared_distances(positions)) * self.separation(times)[:, None])

    def _squared_distances(self, positions: Array) -> Array:
        mu, x, y, z = self.system.mu, positions[..., :1], positions[..., 1:2], positions[..., 2:3]
        return np.asarray(np.square(x - (-mu, 1.0 - mu)) + (y * y + z * z))

    def close(self, states: Array) -> Booleans:
        """Say which of states[..., n], which begin with a position, are on a close pass of a body."""
        return np.asarray(self.squared_paces(states[..., :3]).sum(axis=-1) > _CLOSE_PACE**2)

    def squared_paces(self, positions: Array) -> Array:
        """Return m / r^3 of the two bodies, as [..., body]: one over the square of a free-fall time."""
        return np.asarray(self._squared_distances(positions) ** -1.5 * (1.0 - self.system.mu, self.system.mu))


@inner
def forces(address: int, t: float, q: Pointer, weights: Pointer, derivatives: int, out: Pointer) -> None:
    """Run the gravity routine of the model whose block is at `address`. `out` has room for FORCES values."""
    model = block_at(address, MODEL)
    call_gravity(model.gravity, (t, q, weights, derivatives, doubles_at(model.parameters), out))


@inner
def forces_abreast(address: int, t: Lanes, q: Pointer, weights: Pointer, derivatives: int, out: Pointer) -> None:
    model = block_at(address, MODEL)
    _call_gravity_abreast(model.abreast, (t, q, weights, derivatives, doubles_at(model.parameters), out))


@inner
def start_rotating_frame(q: Pointer, out: Pointer) -> None:
    """Begin a gravity routine's output with the centrifugal term and a gain of 1."""
    fill(out, FORCES, 0.0)
    out[ACCELERATION], out[ACCELERATION + 1], out[GAIN] = q[0], q[1], 1.0
    out[GRADIENT], out[GRADIENT + 4] = 1.0, 1.0


@inner
def add_point_mass(mass: float, d: tuple[float, float, float], w: Pointer, derivatives: int, out: Pointer) -> None:
    """Add -mass d / |d|^3, the pull of a body from which the spacecraft is offset by d, and its derivatives."""
    inverse_square = 1.0 / (d[0] * d[0] + d[1] * d[1] + d[2] * d[2])
    third = mass * inverse_square * math.sqrt(inverse_square)
    fifth, weights = 3.0 * third * inverse_square, (w[0], w[1], w[2])  # read once: `out` might overlap them
    for i in range(3):
        out[ACCELERATION + i] -= third * d[i]
    if derivatives >= 1:
        for i in range(3):
            out[GRADIENT + 4 * i] -= third
            for j in range(3):
                out[GRADIENT + 3 * i + j] += fifth * d[i] * d[j]
    if derivatives >= 2:
        along = weights[0] * d[0] + weights[1] * d[1] + weights[2] * d[2]
        for i in range(3):
            out[CURVATURE + 4 * i] += fifth * along
            for j in range(3):
                bend = weights[i] * d[j] + d[i] * weights[j] - 5.0 * inverse_square * along * d[i] * d[j]
                out[CURVATURE + 3 * i + j] += fifth * bend


@inner
def coasting_rates(state: Pointer, force: Pointer, rates: Pointer) -> None:
    for i in range(3):
        rates[i], rates[3 + i] = state[3 + i], force[ACCELERATION + i]
    rates[3] += 2.0 * state[4]
    rates[4] -= 2.0 * state[3]


@inner
def coasting_jacobian(force: Pointer, columns: int, jacobian: Pointer) -> None:
    """Write the entries of d(rates)/d(state) that are not zero into rows of `columns` values."""
    for i in range(3):
        jacobian[i * columns + 3 + i] = 1.0
        for j in range(3):
            jacobian[(3 + i) * columns + j] = force[GRADIENT + 3 * i + j]
    jacobian[3 * columns + 4], jacobian[4 * columns + 3] = 2.0, -2.0


@routine("the equations of motion", FIELD)
def _natural_field(t: float, y: Pointer, sigma: float, mode: int, detail: int, data: int, out: Pointer) -> None:
    force = stack(FORCES)
    forces(data, t, y, y, 1 if detail == JACOBIAN else 0, force)
    coasting_rates(y, force, out)
    out[6] = NO_GUARD
    if detail == JACOBIAN:
        fill(after(out, 7), 42, 0.0)
        coasting_jacobian(force, 7, after(out, 7))


@routine("the equations of motion abreast", FIELD_ABREAST)
def _natural_field_abreast(
    t: Lanes, y: Pointer, sigma: float, mode: Lanes, varied: int, data: int, rates: Pointer, guard: Pointer
) -> None:
    force, tide = lane_stack(FORCES), lane_stack(3)
    forces_abreast(data, t, y, y, varied, force)
    coasting_rates(y, force, rates)
    guard[0] = NO_GUARD
    for first in range(6, 6 + 36 * varied, 6):
        for i in range(3):
            tide[i] = dot3(after(force, GRADIENT + 3 * i), after(y, first))
        coasting_rates(after(y, first), tide, after(rates, first))
