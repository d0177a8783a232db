"""From an invariant curve to the torus function: its order, its origin and its second frequency."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from torusphase.numerics.arrays import Array
from torusphase.numerics.fourier import FourierSeries
from torusphase.tori.invariance import INVARIANCE_TOLERANCE, invariance_error
from torusphase.tori.invariant_curve import CurveFamily

_SECTION_COUNTS = (96, 144, 216, 324, 486, 730, 1096)
_NEGLIGIBLE = 0.1 * INVARIANCE_TOLERANCE
"""What the modes that are left out may add to the invariance error."""


@dataclass(frozen=True)
class Fit:
    series: FourierSeries
    frequencies: Array
    error: float


def fit_torus(family: CurveFamily, unknowns: Array, ratio_near: float | None) -> Fit:
    """Sample the torus on ever more sections theta1 = constant, until it is invariant or more of them do not help."""
    period, rotation = family.period_and_rotation(unknowns)
    flights = family.branch.problem.flights(unknowns, family.tolerance)
    fits: list[Fit] = []
    for count in _SECTION_COUNTS:
        fractions = np.arange(count) / count
        samples = family.untwist(unknowns, fractions, np.array([flight(fractions * period) for flight in flights]))
        series, frequencies = FourierSeries.fit(samples), np.array([2 * math.pi, rotation]) / period
        series, frequencies = _relabelled(_centred(_trimmed(series, frequencies)), frequencies, ratio_near)
        fits.append(Fit(series, frequencies, invariance_error(family.orbit.model, series, frequencies, series.order)))
        if fits[-1].error < 0.5 * INVARIANCE_TOLERANCE or (len(fits) > 1 and fits[-1].error > 0.8 * fits[-2].error):
            break
    return min(fits, key=lambda fit: fit.error)


def _trimmed(series: FourierSeries, frequencies: Array) -> FourierSeries:
    """Drop the smallest modes, as many as together leave the rates unchanged."""
    rates = series.sizes * (1.0 + np.abs(frequencies @ series.waves))
    tails = np.sqrt(np.cumsum(rates[::-1] ** 2))
    return series.leading(int((tails > _NEGLIGIBLE).sum()))


def _centred(series: FourierSeries) -> FourierSeries:
    """Move the origin to the point of symmetry with the largest x. The four lie at angles of 0 and pi."""
    corners = math.pi * np.array([[0, 0], [0, 1], [1, 0], [1, 1]])
    return series.shifted(corners[np.argmax(series(corners)[:, 0])])


def _relabelled(series: FourierSeries, frequencies: Array, ratio_near: float | None) -> tuple[FourierSeries, Array]:
    """Choose among the second angles +-(theta2 + j theta1), which all describe the same torus.

    By default j makes the series most compact, with the least mean square of the wave numbers k1 - j k2 over the
    power spectrum. Otherwise it brings omega2 / omega1 nearest to `ratio_near`. The sign makes omega2 positive.
    """
    (k1, k2), ratio = series.waves, frequencies[1] / frequencies[0]
    if ratio_near is None:
        j = round((series.sizes**2 * k1) @ k2 / ((series.sizes**2 * k2) @ k2))
    else:
        candidates = (round(ratio_near - ratio), round(-ratio_near - ratio))
        j = min(candidates, key=lambda j: abs(abs(ratio + j) - ratio_near))
    sign = 1 if ratio + j > 0 else -1
    relabelled = FourierSeries(np.array([k1 - j * k2, sign * k2]), series.coefficients)
    return relabelled, frequencies[0] * np.array([1.0, abs(ratio + j)])
