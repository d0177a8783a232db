"""An invariant torus, as a function of its angles."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from torusphase.errors import InputError, counting_number, finite_tuple
from torusphase.models.model import Model
from torusphase.models.systems import System
from torusphase.numerics.arrays import Array, dense, frozen
from torusphase.numerics.fourier import FourierSeries
from torusphase.orbits.orbit import OrbitMatch, PeriodicOrbit
from torusphase.tori.distance import Surface, nearest_in_phase_space
from torusphase.tori.invariance import invariance_error


@dataclass(frozen=True, eq=False, repr=False)
class Torus:
    """The torus function Gamma(theta), position and velocity, on which natural motion is theta' = frequencies."""

    orbit: PeriodicOrbit
    series: FourierSeries
    frequencies: Array
    invariance_error: float
    """The mean of |dGamma/dtheta omega - f(Gamma)| between the points of the series' grid."""
    amplitude: float
    """The largest distance of the curve theta1 = 0 from its mean position, under the default origin."""

    @property
    def system(self) -> System:
        return self.orbit.system

    @property
    def model(self) -> Model:
        return self.orbit.model

    @property
    def order(self) -> tuple[int, ...]:
        """The number of wave numbers that the series spans in each angle."""
        return self.series.order

    @cached_property
    def time_scale(self) -> float:
        """The shortest time over which motion on the torus changes much, set by its closest pass of a body."""
        positions = self.series.above(1e-6 * self.orbit.extent).on_grid(self.order).reshape(-1, 6)[:, :3]
        distances, mu = self.model.body_distances(np.zeros(len(positions)), positions), self.system.mu
        return float((distances**-3 @ [1 - mu, mu]).max() ** -0.5)

    def __call__(self, angles: ArrayLike) -> Array:
        """Return the states [..., 6] at angles [..., 2]."""
        return self.series(angles)

    def jacobian(self, angles: ArrayLike) -> Array:
        """Return dGamma/dtheta, as [..., 6, angle]."""
        return self.series.jet(angles, 1)[1]

    def hessian(self, angles: ArrayLike) -> Array:
        """Return the second derivatives of Gamma, as [..., 6, angle, angle]."""
        return self.series.jet(angles, 2)[2]

    @cached_property
    def _surface(self) -> Surface:
        return Surface(self.series, self.orbit.extent)

    def nearest(self, positions: ArrayLike) -> tuple[Array, Array]:
        """Return the distance from each of positions[..., 3] to the torus, and the angles of the nearest point."""
        points = dense(positions)
        if points.shape[-1:] != (3,) or not np.isfinite(points).all():
            raise InputError("positions", "must be finite, with x, y and z along the last axis")
        distances, angles = self._surface.nearest(points.reshape(-1, 3))
        return distances.reshape(points.shape[:-1]), wrapped(angles).reshape(*points.shape[:-1], -1)

    def with_origin(self, state: Sequence[float] | Array) -> Torus:
        """Return the same torus with its angles zero at the point nearest `state`, in position and velocity."""
        origin = nearest_in_phase_space(self.series, np.array(finite_tuple("origin", state, 6)))
        return dataclasses.replace(self, series=self.series.shifted(origin))

    def error_by_order(self, *orders: Sequence[int]) -> Array:
        """Return the invariance error of a fit on every grid N1 x N2, given a sequence of orders for each angle.

        The grids sample this torus, so the errors level off near its own.
        """
        if len(orders) != len(self.frequencies):
            raise InputError("orders", f"give {len(self.frequencies)} sequences of orders, one for each angle")
        axes = [[counting_number("orders", order) for order in axis] for axis in orders]
        errors = np.empty([len(axis) for axis in axes])
        for index in np.ndindex(errors.shape):
            order = [axis[k] for axis, k in zip(axes, index, strict=True)]
            fit = FourierSeries.fit(self.series.on_grid(order))
            errors[index] = invariance_error(self.model, fit, self.frequencies, order)
        return errors

    def to_arrays(self) -> dict[str, NDArray[Any]]:
        """Return everything but the system as plain numeric arrays, for `from_arrays`."""
        return {
            "waves": self.series.waves,
            "cosine": self.series.coefficients.real,
            "sine": -self.series.coefficients.imag,
            "frequencies": self.frequencies,
            "invariance_error": np.array(self.invariance_error),
            "amplitude": np.array(self.amplitude),
            "orbit_state": self.orbit.state,
            "orbit_period": np.array(self.orbit.period),
            "orbit_other_matches": np.array(self.orbit.other_matches, dtype=float).reshape(-1, 3),
        }

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Any], system: System) -> Torus:
        """Rebuild a torus from the result of `to_arrays`."""
        others = tuple(OrbitMatch(int(k), float(c), float(t)) for k, c, t in arrays["orbit_other_matches"])
        orbit = PeriodicOrbit(system, frozen(arrays["orbit_state"]), float(arrays["orbit_period"]), others)
        waves, frequencies = np.array(arrays["waves"], dtype=np.int64), frozen(arrays["frequencies"])
        coefficients = dense(arrays["cosine"]) - 1j * dense(arrays["sine"])
        if waves.ndim != 2 or len(waves) != len(frequencies) or coefficients.shape != (6, waves.shape[1]):
            raise InputError("arrays", "waves must be (angles, modes), and cosine and sine (6, modes)")
        error, amplitude = float(arrays["invariance_error"]), float(arrays["amplitude"])
        return cls(orbit, FourierSeries(waves, coefficients), frequencies, error, amplitude)

    def __repr__(self) -> str:
        frequencies = ", ".join(f"{omega:.7f}" for omega in self.frequencies)
        return (
            f"Torus(jacobi={self.orbit.jacobi:.8f}, frequencies=({frequencies}), amplitude={self.amplitude:.5g}, "
            f"order={self.order}, invariance_error={self.invariance_error:.1e})"
        )


def wrapped(angles: ArrayLike) -> Array:
    """Return angles in [0, 2 pi). One remainder is not enough: it rounds a tiny negative angle up to 2 pi."""
    return dense(angles) % math.tau % math.tau
