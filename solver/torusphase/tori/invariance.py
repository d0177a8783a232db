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


def natural_rates(model: Model, states: Array, offset: float) -> Array:
    """Return f(states) on a grid that starts `offset` of a cell from zero. A forcing phase is its last angle."""
    times: Array | float = 0.0
    if model.forcing_frequencies:
        count = states.shape[-2]
        times = 2 * math.pi * (np.arange(count) + offset) / (count * model.forcing_frequencies[0])
    return evaluate(model.natural_flow(), times, states)


def invariance_error(model: Model, series: FourierSeries, frequencies: Array, order: Sequence[int]) -> float:
    """Return the mean of |dGamma/dtheta omega - f(Gamma)| over the midpoints of a grid of the given order.

    Under a warp the grid is even in the regularised angles, and each point counts for the volume of theta about it.
    """
    midpoints = series.shifted(math.pi / np.array(order))
    stacked = np.concatenate([midpoints.coefficients, midpoints.derivative(frequencies).coefficients])
    states, rates = np.split(FourierSeries(midpoints.waves, stacked).on_grid(order), 2, axis=-1)
    misses = rates - natural_rates(model, states, 0.5)
    if midpoints.warp is not None:
        along = midpoints.warp_direction
        misses *= 1 + midpoints.warp.derivative(along).on_grid(order)
        misses -= midpoints.warp.derivative(frequencies).on_grid(order) * midpoints.derivative(along).on_grid(order)
    return float(np.sqrt(np.einsum("...i,...i", misses, misses)).mean())
