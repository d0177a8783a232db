"""An invariant torus, as a function of its angles."""

from __future__ import annotations

import dataclasses
import math
import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from torusphase.display import Displayed, Summary, listed, plot_function
from torusphase.errors import InputError, NoTorusError, counting_number, finite_tuple
from torusphase.models.bicircular import BicircularModel
from torusphase.models.circular import CircularModel
from torusphase.models.elliptic import EllipticModel
from torusphase.models.model import Model
from torusphase.models.systems import System
from torusphase.numerics.arrays import Array, dense, frozen
from torusphase.numerics.fourier import FourierSeries
from torusphase.orbits.closure import closed_nodes
from torusphase.orbits.orbit import PeriodicOrbit, checked_orbit
from torusphase.tori.archive import read_archive, write_archive
from torusphase.tori.bundle import Bundle
from torusphase.tori.clearance import collision
from torusphase.tori.curve_distance import Sections
from torusphase.tori.curves import radius, section_radius
from torusphase.tori.distance import Surface, nearest_in_phase_space
from torusphase.tori.fitting import fitted
from torusphase.tori.gridded import fit_to_grid
from torusphase.tori.invariance import INVARIANCE_TOLERANCE, invariance_error
from torusphase.tori.labelling import default_origin
from torusphase.tori.packing import pack_orbit, pack_series, unpack_orbit, unpack_series

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ROUGH_FIT = 1e-9
"""Above this invariance error, a coast drifts off a torus by about what verification allows."""


@dataclass(frozen=True, eq=False, repr=False)
class Torus(Displayed):
    """The torus function Gamma(theta), position and velocity, on which natural motion is theta' = frequencies.

    It has one angle for a periodic orbit, and two for a torus about one. A forced model adds a last angle, which no
    control can change: the true anomaly in the elliptic problem, and the Sun's phase in the bicircular.
    """

    orbit: PeriodicOrbit | None
    """That it grew from. A torus of `fit` has none."""
    series: FourierSeries
    """Of the torus function."""
    frequencies: Array
    """The rate of each angle, in rad/TU."""
    invariance_error: float
    """The mean of |dGamma/dtheta omega - f(Gamma)| between the points of the series' grid."""
    amplitude: float
    """The largest distance of the curve theta1 = 0 from its mean position, under the default origin."""
    eccentricity: float | None = None
    """Of the bodies' orbit in the elliptic problem; None in the others."""
    sun: bool = False
    """Whether this is the bicircular problem."""
    _system: System | None = None
    """Needed where there is no orbit."""

    @classmethod
    def from_orbit(cls, orbit: PeriodicOrbit) -> Torus:
        """Return a periodic orbit as a torus of one angle, for rephasing along the orbit itself.

        Raises:
            NoTorusError: The orbit passes so close to a body that no Fourier series resolves it.
        """
        orbit = checked_orbit("orbit", orbit)
        fit = fitted(Bundle(orbit.model, np.array([orbit.frequency]), closed_nodes(orbit)[:-1]))
        if not fit.error < INVARIANCE_TOLERANCE:
            raise NoTorusError(
                "orbit",
                f"the orbit of period {orbit.period:.8g} passes too close to a body for a Fourier series: its "
                f"invariance error stays at {fit.error:.1e}, above {INVARIANCE_TOLERANCE:g}. Choose a wider member",
            )
        return cls(orbit, fit.series.shifted([default_origin(orbit)]), frozen(fit.frequencies), fit.error, 0.0)

    @classmethod
    def fit(
        cls,
        system: System | float,
        states: ArrayLike,
        frequencies: ArrayLike | None = None,
        *,
        eccentricity: float | None = None,
        sun: bool = False,
    ) -> Torus:
        """Return the torus through a grid of states, uncorrected. Warns if its invariance error is above 1e-9.

        Args:
            system: A System, or a mass ratio.
            states: [j1, ..., jp, 6], at the angles 2 pi j / count. A forcing phase is the last angle. If the last
                points along an angle repeat the first, they are dropped.
            frequencies: Of the angles. By default, those that make the grid most nearly invariant.
        """
        model = _model(system if isinstance(system, System) else System(system), eccentricity, sun)
        fit = fit_to_grid(model, states, frequencies)
        if not fit.error < _ROUGH_FIT:
            doubt = "the grid is coarse, or is not a torus of this model and these frequencies"
            warnings.warn(f"the torus's invariance error is {fit.error:.1e}: {doubt}", stacklevel=2)
        size = section_radius(fit.series)
        return cls(None, fit.series, frozen(fit.frequencies), fit.error, size, eccentricity, sun, model.system)

    @property
    def system(self) -> System:
        """The two bodies."""
        system = self._system if self.orbit is None else self.orbit.system
        assert system is not None
        return system

    @cached_property
    def model(self) -> Model:
        """The dynamics, with any forcing phase zero at t = 0."""
        return _model(self.system, self.eccentricity, self.sun)

    @property
    def period(self) -> float:
        """Of the orbit, or else of theta1."""
        return float(math.tau / self.frequencies[0]) if self.orbit is None else self.orbit.period

    @cached_property
    def extent(self) -> float:
        """How far the orbit, or else the curve along theta1, reaches from its mean position."""
        if self.orbit is not None:
            return self.orbit.extent
        return radius(self.series.section(1).components(3))

    @cached_property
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
        positions = self.series.shape.components(3).above(1e-6 * self.extent).on_grid(self.order)
        gains = self.model.gain(np.linspace(0.0, math.tau, self.order[-1], endpoint=False))
        return float((self.model.squared_paces(positions).sum(axis=-1) * gains).max() ** -0.5)

    @property
    def passes_close(self) -> bool:
        """Whether it passes a body so sharply that its series is in regularised angles."""
        return self.series.warp is not None

    @cached_property
    def collision(self) -> str | None:
        """A sentence on each body that the torus enters. None if it clears both, or their radii are not known."""
        return collision(self.model, self.nearest)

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
        return Surface(self.series.shape, self.extent)

    @cached_property
    def _sections(self) -> Sections:
        return Sections(self.series.shape)

    def nearest(self, positions: ArrayLike, anomaly: ArrayLike | None = None) -> tuple[Array, Array]:
        """Return the distance from each of positions[..., 3] to the torus, and all the angles of the nearest point.

        Args:
            anomaly: For a forced torus, the forcing phase at each position. The distance is to the section there.
        """
        points = dense(positions)
        if points.shape[-1:] != (3,) or not np.isfinite(points).all():
            raise InputError("positions", "must be finite, with x, y and z along the last axis")
        shape = self._sections if self.controllable == 1 else self._surface
        if self.model.forcing_frequencies:
            points, phases = _with_phases(points, anomaly)
            distances, along = shape.nearest(points.reshape(-1, 3), phases)
            angles = np.column_stack([along, phases])
        elif anomaly is not None:
            raise InputError("anomaly", "has no meaning in the circular problem; leave it out")
        else:
            distances, angles = shape.nearest(points.reshape(-1, 3))
        angles = self.series.warped(angles.reshape(*points.shape[:-1], len(self.frequencies)))
        return distances.reshape(points.shape[:-1]), wrapped(angles)

    def with_origin(self, state: Sequence[float] | Array) -> Torus:
        """Return the same torus with its angles zero at the point nearest `state`, in position and velocity.

        A forcing phase keeps its origin, so on a forced torus the point is one of the section at phase zero.
        """
        section = self.series.section(self.controllable)
        origin = np.zeros(len(self.frequencies))
        nearest = nearest_in_phase_space(section.shape, np.array(finite_tuple("origin", state, 6)))
        origin[: self.controllable] = section.warped(nearest)
        return dataclasses.replace(self, series=self.series.shifted(origin))

    def error_by_order(self, *orders: Sequence[int], regularised: bool = False) -> Array:
        """Return the invariance error of a fit on every grid, N1 or N1 x N2, given a sequence of orders for each angle.

        The grids sample this torus, so the errors level off near its own. They are even in theta or, if
        `regularised`, in the angles of the series itself, which differ only where the torus `passes_close`.
        """
        if len(orders) != len(self.frequencies):
            raise InputError("orders", f"give {len(self.frequencies)} sequence(s) of orders, one for each angle")
        axes = [[counting_number("orders", order) for order in axis] for axis in orders]
        errors = np.empty([len(axis) for axis in axes])
        for index in np.ndindex(errors.shape):
            order = [axis[k] for axis, k in zip(axes, index, strict=True)]
            fit = FourierSeries.fit((self.series.shape if regularised else self.series).on_grid(order))
            if regularised:
                fit = dataclasses.replace(fit, warp=self.series.warp, lean=self.series.lean)
            errors[index] = invariance_error(self.model, fit, self.frequencies, order)
        return errors

    def to_arrays(self) -> dict[str, NDArray[Any]]:
        """Return everything but the system as plain numeric arrays, for `from_arrays`."""
        numbers = {"invariance_error": self.invariance_error, "amplitude": self.amplitude}
        numbers |= {} if self.eccentricity is None else {"eccentricity": self.eccentricity}
        numbers |= {"sun": 1.0} if self.sun else {}
        scalars = {name: np.array(value) for name, value in numbers.items()}
        return {**pack_series(self.series), "frequencies": self.frequencies, **scalars, **pack_orbit(self.orbit)}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Any], system: System) -> Torus:
        """Rebuild a torus from the result of `to_arrays`."""
        try:
            frequencies, orbit = frozen(arrays["frequencies"]), unpack_orbit(arrays, system)
            series = unpack_series(arrays, len(frequencies))
            error, amplitude = float(arrays["invariance_error"]), float(arrays["amplitude"])
        except KeyError as missing:
            raise InputError("arrays", f"has no {missing}; give the result of Torus.to_arrays") from None
        eccentricity = float(arrays["eccentricity"]) if "eccentricity" in arrays else None
        torus = cls(orbit, series, frequencies, error, amplitude, eccentricity, bool(arrays.get("sun")), system)
        if torus.controllable not in (1, 2):
            reason = f"a torus has one or two angles beside any forcing phase, not {torus.controllable}"
            raise InputError("arrays", reason)
        return torus

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the torus and its system to a NetCDF file, for `load`."""
        write_archive(path, self.system, self.to_arrays())

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Torus:
        """Read a torus that `save` wrote, with this version or an earlier one."""
        system, arrays = read_archive(path)
        return cls.from_arrays(arrays, system)

    def plot(self, *, views: str | Sequence[str] | None = None, physical: bool = True) -> Figure:
        """Draw the torus in space. See `plots.torus`, and also `plots.torus_function` and `plots.fourier_error`."""
        return plot_function("torus")(self, views=views, physical=physical)

    def _summary(self) -> Summary:
        system, count, e = self.system, len(self.frequencies), self.eccentricity
        rows = [
            ("system", system._label()),
            ("model", "bicircular" if self.sun else "circular" if e is None else f"elliptic, eccentricity {e:g}"),
            *([] if self.orbit is None else [("Jacobi constant", f"{self.orbit.jacobi:.10g}, of its orbit")]),
            ("period", system._in_days(self.period)),
            ("frequencies", listed(self.frequencies, "rad/TU")),
            *([("amplitude", system._in_km(self.amplitude))] if self.amplitude else []),
            ("Fourier order", " x ".join(map(str, self.order)) + (", regularised" if self.passes_close else "")),
            ("invariance error", f"{self.invariance_error:.1e}"),
        ]
        return f"Torus of {count} angle{'s' * (count > 1)}", rows

    def __repr__(self) -> str:
        frequencies = ", ".join(f"{omega:.7f}" for omega in self.frequencies)
        about = "" if self.orbit is None else f"jacobi={self.orbit.jacobi:.8f}, "
        about += (
            "sun=True, " if self.sun else "" if self.eccentricity is None else f"eccentricity={self.eccentricity:g}, "
        )
        return (
            f"Torus({about}frequencies=({frequencies}), "
            f"amplitude={self.amplitude:.5g}, order={self.order}, invariance_error={self.invariance_error:.1e})"
        )


def _model(system: System, eccentricity: float | None, sun: bool) -> Model:
    if sun and eccentricity is not None:
        raise InputError("sun", "cannot go with an eccentricity: the bicircular problem's orbits are circles")
    if sun:
        return BicircularModel(system)
    return CircularModel(system) if eccentricity is None else EllipticModel(system, eccentricity)


def _with_phases(points: Array, anomaly: ArrayLike | None) -> tuple[Array, Array]:
    """Broadcast points[..., 3] and their anomalies against each other. The anomalies come back flat."""
    if anomaly is None:
        raise InputError("anomaly", "is needed in a forced model, where the torus has a section at each forcing phase")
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
    """Return angles in [0, 2 pi). A remainder is not enough: it rounds a tiny negative angle up to 2 pi."""
    remainders = dense(angles) % math.tau
    return np.where(remainders == math.tau, 0.0, remainders)
