"""How well a Fourier series is an invariant torus."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from torusphase.models.model import Model
from torusphase.numerics.arrays import Array
from torusphase.numerics.fourier import FourierSeries
from torusphase.numerics.integrator import evaluate

INVARIANCE_TOLERANCE = 1e-10


def invariance_error(model: Model, series: FourierSeries, frequencies: Array, order: Sequence[int]) -> float:
    """Return the mean of |dGamma/dtheta omega - f(Gamma)| over the midpoints of a grid of the given order."""
    midpoints = series.shifted(math.pi / np.array(order))
    times: Array | float = 0.0
    if model.forcing_frequencies:  # the forcing phase is the last angle
        times = 2 * math.pi * (np.arange(order[-1]) + 0.5) / (order[-1] * model.forcing_frequencies[0])
    natural = evaluate(model.natural_flow(), times, midpoints.on_grid(order))
    return float(np.linalg.norm(midpoints.derivative(frequencies).on_grid(order) - natural, axis=-1).mean())
