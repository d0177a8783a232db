"""A torus from a user's own grid of states."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from torusphase.errors import InputError, finite_tuple
from torusphase.models.model import Model
from torusphase.numerics.arrays import Array, dense
from torusphase.numerics.fourier import FourierSeries
from torusphase.tori.fitting import Fit, trimmed
from torusphase.tori.invariance import invariance_error, natural_rates

_FEWEST_POINTS = 3
_REPEATED = 1e-6
"""The last points along an angle repeat the first if they are this much nearer to them than the second are."""


def fit_to_grid(model: Model, states: ArrayLike, frequencies: ArrayLike | None) -> Fit:
    samples = _checked(states, len(model.forcing_frequencies))
    series, grid = FourierSeries.fit(samples), samples.shape[:-1]
    rates = _estimated(model, series, samples) if frequencies is None else _given(model, frequencies, len(grid))
    if not rates[0] > 0:
        reason = f"must run along the motion in the first angle, whose frequency is {rates[0]:.6g}; reverse that axis"
        raise InputError("states", reason)
    series = trimmed(series, rates)
    return Fit(series, rates, invariance_error(model, series, rates, grid))


def _checked(states: ArrayLike, forcing: int) -> Array:
    try:
        samples = dense(states)
    except (TypeError, ValueError):
        raise InputError("states", "must be an array of numbers, with the same count along each row") from None
    if samples.shape[-1:] != (6,) or samples.ndim - 1 - forcing not in (1, 2):
        axes = "one or two axes of angles" + (", then one of the forcing phase" if forcing else "")
        raise InputError("states", f"must have {axes}, then x, y, z, vx, vy, vz; the shape is {samples.shape}")
    if not np.isfinite(samples).all():
        raise InputError("states", f"must be finite, but not so at {np.argwhere(~np.isfinite(samples))[0].tolist()}")
    for axis in range(samples.ndim - 1):
        along = np.moveaxis(samples, axis, 0)
        if axis < samples.ndim - 1 - forcing and (len(along) < _FEWEST_POINTS or not np.ptp(along, axis=0).any()):
            raise InputError("states", f"needs at least {_FEWEST_POINTS} different points along axis {axis}")
        if len(along) > 2 and np.abs(along[-1] - along[0]).max() < _REPEATED * np.abs(along[1] - along[0]).max():
            samples = np.moveaxis(along[:-1], 0, axis)
    return samples


def _given(model: Model, frequencies: ArrayLike, angles: int) -> Array:
    """The forcing's own frequency may be left out."""
    forcing, listed = model.forcing_frequencies, np.ravel(np.array(frequencies, dtype=object)).tolist()
    if forcing and len(listed) == angles:
        if not math.isclose(finite_tuple("frequencies", listed, angles)[-1], forcing[0], rel_tol=1e-6):
            raise InputError("frequencies", f"must end with that of the forcing, {forcing[0]:.9g}, not {listed[-1]!r}")
        listed.pop()
    return np.array(finite_tuple("frequencies", listed, angles - len(forcing)) + forcing)


def _estimated(model: Model, series: FourierSeries, samples: Array) -> Array:
    """Return the frequencies that make the series most nearly invariant, by least squares."""
    grid, forcing = samples.shape[:-1], np.array(model.forcing_frequencies)
    slopes = np.stack([series.derivative(axis).on_grid(grid).ravel() for axis in np.eye(len(grid))], axis=1)
    free = len(grid) - len(forcing)
    wanted = natural_rates(model, samples, 0.0).ravel() - slopes[:, free:] @ forcing
    return np.append(np.linalg.lstsq(slopes[:, :free], wanted)[0], forcing)
