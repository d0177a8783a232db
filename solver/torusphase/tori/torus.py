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

from torusphase.errors import InputError, NoTorusError, counting_number, finite_tuple
from torusphase.models.elliptic import EllipticModel
from torusphase.models.model import Model
from torusphase.models.systems import System
from torusphase.numerics.arrays import Array, dense, frozen
from torusphase.numerics.fourier import FourierSeries
from torusphase.orbits.orbit import OrbitMatch, PeriodicOrbit, periodic_orbit
from torusphase.tori.curve_distance import Sections
from torusphase.tori.distance import Surface, nearest_in_phase_space
from torusphase.tori.fitting import fit_orbit
from torusphase.tori.invariance import INVARIANCE_TOLERANCE, invariance_error


@dataclass(frozen=True, eq=False, repr=False)
class Torus:
    """The torus function Gamma(theta), position and velocity, on which natural motion is theta' = frequencies.

    It has one angle for a periodic orbit, and two for a torus about one. In the elliptic problem the last angle is
    the true anomaly, which no control can change.
    """

    orbit: PeriodicOrbit
    series: FourierSeries
    frequencies: Array
    invariance_error: float
    """The mean of |dGamma/dtheta omega - f(Gamma)| between the points of the series' grid."""
    amplitude: float
    """The largest distance of the curve theta1 = 0 from its mean position, under the default origin."""
    eccentricity: float | None = None
    """Of the bodies' orbit in the elliptic problem; None in the circular problem."""

    @classmethod
    def from_orbit(cls, orbit: PeriodicOrbit) -> Torus:
        """Return a periodic orbit as a torus of one angle, for rephasing along the orbit itself.

        Raises:
            NoTorusError: The orbit passes so close to a body that no Fourier series resolves it.
        """
        fit = fit_orbit(periodic_orbit("orbit", orbit))
        if not fit.error < INVARIANCE_TOLERANCE:
            raise NoTorusError(
                "orbit",
                f"the orbit of period {orbit.period:.8g} passes too close to a body for a Fourier series: its "
                f"invariance error stays at {fit.error:.1e}, above {INVARIANCE_TOLERANCE:g}. Choose a wider member",
            )
        return cls(orbit, fit.series, frozen(fit.frequencies), fit.error, 0.0)

    @property
    def system(self) -> System:
        return self.orbit.system

    @property
    def model(self) -> Model:
        """The dynamics, with any forcing phase zero at t = 0."""
        return self.orbit.model if self.eccentricity is None else EllipticModel(self.system, self.eccentricity)

    @property
    def controllable(self) -> int:
        """The number of leading angles that thrust can change: all but the forcing phases."""
        return len(self.frequencies) - len(self.model.forcing_frequencies)

    @property
    def order(self) -> tuple[int, ...]:
        """The number of wave numbers that the series spans in each angle."""
        return self.series.order

    @cached_property
    def time_scale(self) -> float:
        """The shortest time over which motion on the torus changes much, set by its closest pass of a body."""
        positions = self.series.above(1e-6 * self.orbit.extent).on_grid(self.order).reshape(-1, 6)[:, :3]
        distances, mu = self.orbit.model.body_distances(np.zeros(len(positions)), positions), self.system.mu
        gains = self.model.gain(np.linspace(0.0, math.tau, self.order[-1], endpoint=False))
        return float(((distances**-3 @ [1 - mu, mu]).reshape(self.order) * gains).max() ** -0.5)

    def __call__(self, angles: ArrayLike) -> Array:
        """Return the states [..., 6] at angles [..., angle]."""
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

    @cached_property
    def _sections(self) -> Sections:
        return Sections(self.series)

    def nearest(self, positions: ArrayLike, anomaly: ArrayLike | None = None) -> tuple[Array, Array]:
        """Return the distance from each of positions[..., 3] to the torus, and all the angles of the nearest point.

        Args:
            anomaly: For a forced torus, the true anomaly at each position. The distance is to the section there.
        """
        points = dense(positions)
        if points.shape[-1:] != (3,) or not np.isfinite(points).all():
            raise InputError("positions", "must be finite, with x, y and z along the last axis")
        if self.eccentricity is not None:
            points, phases = _with_phases(points, anomaly)
            distances, along = self._sections.nearest(points.reshape(-1, 3), phases)
            angles = np.column_stack([along, phases])
        elif anomaly is not None:
            raise InputError("anomaly", "has no meaning in the circular problem; leave it out")
        else:
            shape = self._sections if self.controllable == 1 else self._surface
            distances, angles = shape.nearest(points.reshape(-1, 3))
        return distances.reshape(points.shape[:-1]), wrapped(angles).reshape(*points.shape[:-1], len(self.frequencies))

    def with_origin(self, state: Sequence[float] | Array) -> Torus:
        """Return the same torus with its angles zero at the point nearest `state`, in position and velocity.

        A forcing phase keeps its origin, so on a forced torus the point is one of the section at periapsis.
        """
        section = FourierSeries(self.series.waves[: self.controllable], self.series.coefficients)
        origin = np.zeros(len(self.frequencies))
        origin[: self.controllable] = nearest_in_phase_space(section, np.array(finite_tuple("origin", state, 6)))
        return dataclasses.replace(self, series=self.series.shifted(origin))

    def error_by_order(self, *orders: Sequence[int]) -> Array:
        """Return the invariance error of a fit on every grid, N1 or N1 x N2, given a sequence of orders for each angle.

        The grids sample this torus, so the errors level off near its own.
        """
        if len(orders) != len(self.frequencies):
            raise InputError("orders", f"give {len(self.frequencies)} sequence(s) of orders, one for each angle")
        axes = [[counting_number("orders", order) for order in axis] for axis in orders]
        errors = np.empty([len(axis) for axis in axes])
        for index in np.ndindex(errors.shape):
            order = [axis[k] for axis, k in zip(axes, index, strict=True)]
            fit = FourierSeries.fit(self.series.on_grid(order))
            errors[index] = invariance_error(self.model, fit, self.frequencies, order)
        return errors

    def to_arrays(self) -> dict[str, NDArray[Any]]:
        """Return everything but the system as plain numeric arrays, for `from_arrays`."""
        forcing = {} if self.eccentricity is None else {"eccentricity": np.array(self.eccentricity)}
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
            **forcing,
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
        eccentricity = None
        if "eccentricity" in arrays:
            eccentricity = EllipticModel(system, float(arrays["eccentricity"])).eccentricity
        if len(waves) not in ((1, 2) if eccentricity is None else (2,)):
            raise InputError("arrays", f"a torus has two angles, or one in the circular problem, not {len(waves)}")
        return cls(orbit, FourierSeries(waves, coefficients), frequencies, error, amplitude, eccentricity)

    def __repr__(self) -> str:
        frequencies = ", ".join(f"{omega:.7f}" for omega in self.frequencies)
        forcing = "" if self.eccentricity is None else f"eccentricity={self.eccentricity:g}, "
        return (
            f"Torus(jacobi={self.orbit.jacobi:.8f}, {forcing}frequencies=({frequencies}), "
            f"amplitude={self.amplitude:.5g}, order={self.order}, invariance_error={self.invariance_error:.1e})"
        )


def _with_phases(points: Array, anomaly: ArrayLike | None) -> tuple[Array, Array]:
    """Broadcast points[..., 3] and their anomalies against each other. The anomalies come back flat."""
    if anomaly is None:
        raise InputError("anomaly", "is needed in the elliptic problem, where the torus is a curve at each anomaly")
    try:
        phases = dense(anomaly)
        shape = np.broadcast_shapes(points.shape[:-1], phases.shape)
    except (TypeError, ValueError):
        reason = f"must be a number, or an array that broadcasts against the positions' shape {points.shape[:-1]}"
        raise InputError("anomaly", reason) from None
    if not np.isfinite(phases).all():
        raise InputError("anomaly", "must be finite")
    return np.broadcast_to(points, (*shape, 3)), np.broadcast_to(phases, shape).ravel()


def wrapped(angles: ArrayLike) -> Array:
    """Return angles in [0, 2 pi). One remainder is not enough: it rounds a tiny negative angle up to 2 pi."""
    return dense(angles) % math.tau % math.tau
