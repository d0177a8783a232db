"""A periodic orbit: its path, its stability, and whether it clears the bodies."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from torusphase.display import Displayed, Summary, listed, plot_function
from torusphase.errors import InputError
from torusphase.models.circular import CircularModel
from torusphase.models.systems import System
from torusphase.numerics.arrays import Array, frozen
from torusphase.orbits.centred import CentredModel
from torusphase.orbits.floquet import Floquet
from torusphase.orbits.revolution import AXIS_MIRROR, PLANE_MIRROR, Revolution
from torusphase.orbits.revolution import FINEST_TOLERANCE as FINEST_TOLERANCE

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class OrbitMatch(NamedTuple):
    """Another member of the family that fits the same request; ask for it with `match`."""

    match: int
    jacobi: float
    period: float


@dataclass(frozen=True, eq=False, repr=False)
class PeriodicOrbit(Displayed):
    """A periodic orbit of the circular problem, in non-dimensional units of the rotating frame."""

    system: System
    """The two bodies."""
    state: Array
    """(x, y, z, vx, vy, vz) at time zero."""
    period: float
    """In TU."""
    other_matches: tuple[OrbitMatch, ...] = ()
    """The other members of the family that have the value asked for; `match` chooses among them."""
    correction: float = 0.0
    """How far `periodic_orbit` moved the state that it was given. Zero for a member of a family."""

    @cached_property
    def model(self) -> CircularModel:
        """The equations of motion."""
        return CircularModel(self.system)

    @property
    def frequency(self) -> float:
        """2 pi over the period."""
        return 2 * math.pi / self.period

    @property
    def jacobi(self) -> float:
        """The Jacobi constant."""
        return float(self.model.jacobi(self.state))

    @property
    def starts_on_axis(self) -> bool:
        """Whether the state leaves the plane z = 0 from the x axis, as a vertical orbit's does."""
        return bool(np.abs(self.state[1:4]).max() < 1e-6 * abs(self.state[5]))

    @property
    def mirror(self) -> Array:
        """The signs that reversing time gives the states of a symmetric orbit: it reflects in y = 0, or the x axis."""
        return AXIS_MIRROR if self.starts_on_axis else PLANE_MIRROR

    @cached_property
    def _path(self) -> Revolution:
        model = CentredModel(self.system)
        return Revolution(model, self.state - model.origin, self.period)

    @property
    def extent(self) -> float:
        """The largest distance from the mean position: the length against which tori about the orbit are measured."""
        return self._path.extent

    @cached_property
    def monodromy(self) -> Array:
        """The state transition matrix over one period."""
        return frozen(self.transitions(self._path.mesh)[-1])

    @cached_property
    def floquet(self) -> Floquet:
        """The modes of motion near the orbit."""
        return Floquet.of(self._path)

    @property
    def multipliers(self) -> NDArray[np.complex128]:
        """The six eigenvalues of the monodromy matrix, by falling modulus. The trivial pair is given as exactly 1."""
        values = self.floquet.values
        return np.insert(values, (np.abs(values) > 1)[~self.floquet.oscillating].sum(), [1.0, 1.0])

    @property
    def stability_index(self) -> float:
        """(|l| + 1 / |l|) / 2 for the largest multiplier l, as in JPL's catalogue: 1 if the orbit is stable."""
        largest = max(float(np.abs(self.floquet.values[0])), 1.0)
        return (largest + 1 / largest) / 2

    @cached_property
    def collision(self) -> str | None:
        """A sentence on each body that the orbit enters. None if it clears both, or their radii are not known."""
        if self.system.radii_km is None or self.system.length_km is None:
            return None
        entries = []
        for body, (name, radius) in enumerate(zip(("larger", "smaller"), self.system.radii_km, strict=True)):
            distance = self._path.closest_approach(body) * self.system.length_km
            if distance < radius:
                entries.append(
                    f"passes {distance:.6g} km from the centre of the {name} body, "
                    f"{radius - distance:.6g} km below its surface"
                )
        return f"the orbit {', and '.join(entries)}" if entries else None

    def transitions(self, times: Array) -> Array:
        """Return the state transition matrices from the first of the rising `times` to each of them."""
        return self._path.transitions(times)

    def __call__(self, times: ArrayLike) -> Array:
        """Return the states at `times`."""
        return self._path(times) + self._path.model.origin

    def plot(self, *, views: str | Sequence[str] | None = None, physical: bool = True) -> Figure:
        """Draw the orbit in space. See `plots.torus`."""
        return plot_function("torus")(self, views=views, physical=physical)

    def __getstate__(self) -> dict[str, object]:
        """Leave out what is cached: a flight holds addresses that mean nothing in another process."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def _summary(self) -> Summary:
        rows = [
            ("system", self.system._label()),
            ("period", self.system._in_days(self.period)),
            ("Jacobi constant", f"{self.jacobi:.10g}"),
            ("stability index", f"{self.stability_index:.6g}"),
            ("position at time 0", listed(self.state[:3], "LU")),
            ("velocity at time 0", listed(self.state[3:], "LU/TU")),
        ]
        rows += [("collision", self.collision)] if self.collision else []
        others = ((each.match, each.jacobi, each.period) for each in self.other_matches)
        rows += [
            (f"also, as match={n}", f"Jacobi constant {jacobi:.8g}, period {period:.8g} TU")
            for n, jacobi, period in others
        ]
        return "Periodic orbit", rows

    def __repr__(self) -> str:
        return f"PeriodicOrbit(mu={self.system.mu:.8g}, jacobi={self.jacobi:.8f}, period={self.period:.8f})"


def checked_orbit(key: str, value: object) -> PeriodicOrbit:
    """Return `value`, which must be a PeriodicOrbit."""
    if not isinstance(value, PeriodicOrbit):
        raise InputError(key, f"must be a PeriodicOrbit, such as halo() or periodic_orbit() returns, not {value!r}")
    return value
