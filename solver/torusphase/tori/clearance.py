"""Whether a torus enters a body."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from torusphase.models.model import Model
from torusphase.numerics.arrays import Array

_PHASES, _CLOSER_LOOKS = 25, 3

Nearest = Callable[[Array, Array | None], tuple[Array, Array]]


def collision(model: Model, nearest: Nearest) -> str | None:
    """Return a sentence on each body that a torus enters, given its `Torus.nearest`."""
    system, entries = model.system, []
    if system.radii_km is None or system.length_km is None:
        return None
    for name, x, radius in zip(("larger", "smaller"), (-system.mu, 1 - system.mu), system.radii_km, strict=True):
        distance = _least_distance(model, nearest, np.array([x, 0.0, 0.0])) * system.length_km
        if distance < radius:
            entries.append(
                f"comes within {distance:.6g} km of the centre of the {name} body, whose radius is {radius:g} km"
            )
    return f"the torus {', and '.join(entries)}" if entries else None


def _least_distance(model: Model, nearest: Nearest, centre: Array) -> float:
    if not model.forcing_frequencies:
        return float(nearest(centre, None)[0])
    middle, reach = math.pi, math.pi
    for _ in range(_CLOSER_LOOKS):
        phases = middle + reach * np.linspace(-1.0, 1.0, _PHASES)
        distances = nearest(centre, phases)[0] * model.separation(phases / model.forcing_frequencies[0])
        middle, reach = phases[distances.argmin()], phases[1] - phases[0]
    return float(distances.min())
