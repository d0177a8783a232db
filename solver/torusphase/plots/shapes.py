"""The geometry behind a picture of a torus, for any way of drawing it. Nothing here imports Matplotlib."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from torusphase.ephemeris.frames import body_names
from torusphase.models.systems import System
from torusphase.numerics.arrays import Array
from torusphase.tori.torus import Torus


class Body(NamedTuple):
    name: str
    x: float
    radius: float
    """In units of the bodies' mean distance; 0 where it is not known."""


def bodies(system: System) -> tuple[Body, Body]:
    """Return the larger body, then the smaller."""
    larger, smaller = (radius / (system.length_km or 1.0) for radius in system.radii_km or (0.0, 0.0))
    names = [name.capitalize() for name in body_names(system) or ("larger body", "smaller body")]
    return Body(names[0], -system.mu, larger), Body(names[1], 1 - system.mu, smaller)


def mesh(torus: Torus, along: int, around: int, anomaly: float = 0.0) -> Array:
    """Return positions [along, around, 3] that cover the torus once, in the series' own angles.

    Those crowd the points into a close pass, where even steps of theta1 would cut its corner. A periodic orbit has one
    point around, and a torus of three angles is cut at the forcing phase `anomaly`.
    """
    shape = torus.series.shape.components(3)
    if len(torus.frequencies) == 1:
        return shape.on_grid([along])[:, None]
    if len(torus.frequencies) == 3:
        shape = shape.shifted([0.0, 0.0, anomaly]).section(2)
    return np.asarray(shape.on_grid([along, around]))
