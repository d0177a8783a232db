"""The library's figures of a torus."""

from __future__ import annotations

from collections.abc import Sequence

from matplotlib.figure import Figure

from torusphase.methods.request import checked_torus, forcing_phases
from torusphase.orbits.orbit import PeriodicOrbit
from torusphase.plots.in_angles import draw_fourier_error, draw_torus_function
from torusphase.plots.in_space import draw_orbit, draw_torus
from torusphase.plots.style import Sheet
from torusphase.tori.torus import Torus


def torus(torus: Torus | PeriodicOrbit, *, views: str | Sequence[str] | None = None, physical: bool = True) -> Figure:
    """Draw a torus or an orbit in space, with the bodies that are near it.

    Args:
        views: Any of "3d", "xy", "xz" and "yz". By default all four, or "xy" alone if all lies in that plane.
    """
    if isinstance(torus, PeriodicOrbit):
        return draw_orbit(Sheet(), torus, physical, views)
    return draw_torus(Sheet(), checked_torus(torus), physical, views)


def torus_function(torus: Torus | PeriodicOrbit, *, anomaly: float | None = None, physical: bool = True) -> Figure:
    """Draw each component of position and velocity over the torus's angles.

    Args:
        anomaly: The forcing phase at which a torus of three angles is cut; zero by default.
    """
    checked = checked_torus(torus)
    return draw_torus_function(Sheet(), checked, physical, float(sum(forcing_phases("anomaly", anomaly, checked))))


def fourier_error(torus: Torus | PeriodicOrbit) -> Figure:
    """Draw the invariance error of a Fourier series against the size of its grid, from `Torus.error_by_order`."""
    return draw_fourier_error(Sheet(), checked_torus(torus))
