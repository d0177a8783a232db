"""What the angles of a torus mean: their origin, and which of the possible second angles is theta2."""

from __future__ import annotations

import dataclasses
import math

import numpy as np

from torusphase.numerics.arrays import Array
from torusphase.numerics.fourier import FourierSeries
from torusphase.orbits.orbit import PeriodicOrbit
from torusphase.tori.bundle import Bundle
from torusphase.tori.fitting import Fit, fitted

_PLAIN_SECTIONS, _PLAIN_SHARPNESS = 1096, 20.0
"""So many sections resolve a series in theta up to this `Bundle.sharpness`."""
_TIE = np.array([1.0, 0.0, 1e-6])
"""Of two points with the same x, as a Lissajous torus has, the higher counts as the farther out."""


def is_symmetric(orbit: PeriodicOrbit) -> bool:
    """Say whether an orbit's state is its own mirror image."""
    return bool(np.abs(orbit.state - orbit.mirror * orbit.state).max() < 1e-6 * orbit.extent)


def default_origin(orbit: PeriodicOrbit) -> float:
    """Return the angle from an orbit's state to its default origin.

    That is a halo's point of symmetry with the larger x. A vertical orbit, or one with no symmetry, keeps its state.
    """
    if is_symmetric(orbit) and not orbit.starts_on_axis and orbit(orbit.period / 2)[0] > orbit.state[0]:
        return math.pi
    return 0.0


def labelled(bundle: Bundle, orbit: PeriodicOrbit, ratio_near: float | None) -> Fit:
    """Fit a torus of two free angles about an orbit, with its default origin and its chosen second angle.

    The angles +-(theta2 + j theta1) all describe the same torus. By default j makes the series most compact. Otherwise
    it brings omega2 / omega1 nearest to `ratio_near`. The sign makes omega2 positive.
    """
    fit, twist = fitted(bundle), bundle.frequencies[1] * bundle.period / 2  # see `CurveFamily.bundle`
    series, ratio = (
        fit.series.shifted(_origin(fit.series, orbit, twist)),
        float(fit.frequencies[1] / fit.frequencies[0]),
    )
    if ratio_near is None:
        j = _most_compact(series, bundle)
    else:
        candidates = (round(ratio_near - ratio), round(-ratio_near - ratio))
        j = min(candidates, key=lambda j: abs(abs(ratio + j) - ratio_near))
    series = series.remapped([[1, -j], [0, 1 if ratio + j > 0 else -1]])
    series = series if series.warp is None else dataclasses.replace(series, lean=abs(ratio + j))
    return Fit(series, fit.frequencies[0] * np.array([1.0, abs(ratio + j)]), fit.error)


def _origin(series: FourierSeries, orbit: PeriodicOrbit, twist: float) -> Array:
    """Return the point of symmetry with the largest x. The four lie at angles of 0 and pi from (0, twist).

    About a vertical orbit only the two upward crossings count.
    """
    corners = math.pi * np.array([[0, 0], [0, 1], [1, 0], [1, 1]])[: 2 if orbit.starts_on_axis else 4] + [0.0, twist]
    reaches = series.turns(series.unwarped(corners)) @ (_TIE @ series.coefficients[:3])
    return np.asarray(corners[reaches.real.argmax()])


def _most_compact(series: FourierSeries, bundle: Bundle) -> int:
    """Return the j with the least mean square of the wave numbers k1 - j k2, over the power spectrum.

    That is the spectrum in theta, unless a pass is so sharp that only the one in the regularised angles is to be had.
    """
    if series.warp is not None and bundle.sharpness < _PLAIN_SHARPNESS:
        series = FourierSeries.fit(bundle.on_grid([_PLAIN_SECTIONS, 2 * bundle.counts[0] + 1]))
    (k1, k2), powers = series.waves, series.sizes**2
    return round(float((powers * k1) @ k2 / ((powers * k2) @ k2)))
