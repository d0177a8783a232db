"""From an orbit or an invariant curve to the torus function: its order, its origin and its second frequency."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from torusphase.models.elliptic import EllipticModel
from torusphase.models.model import Model
from torusphase.numerics.arrays import Array
from torusphase.numerics.fourier import FourierSeries
from torusphase.numerics.integrator import Flight, fly
from torusphase.orbits.closure import REVOLUTION_MESH, closed_nodes
from torusphase.orbits.orbit import FINEST_TOLERANCE, PeriodicOrbit
from torusphase.tori.curves import harmonics, interpolated, more_nodes, untwisted
from torusphase.tori.forced_curve import ForcedCurves
from torusphase.tori.invariance import INVARIANCE_TOLERANCE, invariance_error
from torusphase.tori.invariant_curve import CurveFamily

_SECTION_COUNTS = (96, 144, 216, 324, 486, 730, 1096)
_CLOSE_PASS_COUNTS = (1620, 2430, 3600, 5400, 8100)
_MOST_SAMPLES = 450_000
"""Sections times arcs of a forced torus. This bounds the memory of a fit, at under a kilobyte each."""
_MOST_ARCS = 400
_ARC_TAIL = 1e-11
"""Arcs are added until the last harmonics in the anomaly are this small at every section."""
_UNRESOLVED = 1e-4
"""Above this error the sections miss a close pass, and more of them may not help at first."""
_NEGLIGIBLE = 0.1 * INVARIANCE_TOLERANCE
"""What the modes that are left out may add to the invariance error."""


@dataclass(frozen=True)
class Fit:
    series: FourierSeries
    frequencies: Array
    error: float


def fit_orbit(orbit: PeriodicOrbit) -> Fit:
    """Return a periodic orbit as a series in one angle, with the default origin."""
    times, frequencies = REVOLUTION_MESH * orbit.period, np.array([orbit.frequency])
    flight = fly(orbit.model.natural_flow(), times, closed_nodes(orbit)[:-1], FINEST_TOLERANCE)

    def fit(fractions: Array) -> tuple[FourierSeries, Array]:
        series = _trimmed(FourierSeries.fit(flight(fractions * orbit.period)), frequencies)
        return series.shifted([default_origin(orbit)]), frequencies

    return _refined(orbit.model, fit, _SECTION_COUNTS + _CLOSE_PASS_COUNTS)


def fit_torus(family: CurveFamily, unknowns: Array, ratio_near: float | None) -> Fit:
    """Return the torus through an invariant curve of the circular problem."""
    period, rotation = family.period_and_rotation(unknowns)
    flights = family.branch.problem.flights(unknowns, family.tolerance)

    def fit(fractions: Array) -> tuple[FourierSeries, Array]:
        samples = untwisted(np.array([flight(fractions * period) for flight in flights]), fractions, rotation)
        series, frequencies = FourierSeries.fit(samples), np.array([2 * math.pi, rotation]) / period
        return _relabelled(_centred(_trimmed(series, frequencies), family.orbit), frequencies, ratio_near)

    return _refined(family.orbit.model, fit, _SECTION_COUNTS)


def fit_forced_torus(family: ForcedCurves, unknowns: Array, eccentricity: float) -> Fit:
    """Return the torus through an invariant curve of the elliptic problem, with its orbit's default origin."""
    orbit = family.orbit
    frequencies, origin = np.array([orbit.frequency, 1.0]), [default_origin(orbit), 0.0]
    flights = _forced_flights(family, unknowns)

    def fit(fractions: Array) -> tuple[FourierSeries, Array]:
        states = np.array([flight(fractions * orbit.period)[:, :6] for flight in flights])
        series = FourierSeries.fit(untwisted(states, fractions, orbit.period))
        return _trimmed(series, frequencies).shifted(origin), frequencies

    model = EllipticModel(orbit.system, eccentricity)
    counts = [count for count in _SECTION_COUNTS + _CLOSE_PASS_COUNTS if count * len(flights) <= _MOST_SAMPLES]
    return _refined(model, fit, counts)


def _forced_flights(family: ForcedCurves, unknowns: Array) -> list[Flight]:
    """Fly as many arcs from a curve as its torus needs.

    A close pass comes earlier or later with the anomaly, so there the torus has far more harmonics than at the
    sections of the mesh. The extra arcs start from interpolated nodes, and cost no larger Newton matrix.
    """
    problem, count = family.branch.problem, family.count
    _, times, nodes = problem.nodes(unknowns)
    probes = np.linspace(0.0, times[-1], _SECTION_COUNTS[2], endpoint=False)
    while True:
        flights = [fly(problem.flow, times, arc[:-1], family.tolerance) for arc in interpolated(nodes, count)]
        tail = harmonics(np.array([flight(probes) for flight in flights]))[-2:].max()
        count = more_nodes(count)
        if tail < _ARC_TAIL or count > _MOST_ARCS:
            return flights


def _refined(model: Model, fit: Callable[[Array], tuple[FourierSeries, Array]], counts: Sequence[int]) -> Fit:
    """Fit on ever more sections theta1 = 2 pi fraction, until the torus is invariant or more of them do not help."""
    fits: list[Fit] = []
    for count in counts:
        series, frequencies = fit(np.arange(count) / count)
        error = invariance_error(model, series, frequencies, series.order)
        stalled = bool(fits) and 0.8 * fits[-1].error < error < _UNRESOLVED
        fits.append(Fit(series, frequencies, error))
        if error < 0.5 * INVARIANCE_TOLERANCE or stalled:
            break
    return min(fits, key=lambda fit: fit.error)


def _trimmed(series: FourierSeries, frequencies: Array) -> FourierSeries:
    """Drop the smallest modes, as many as together leave the rates unchanged."""
    rates = series.sizes * (1.0 + np.abs(frequencies @ series.waves))
    tails = np.sqrt(np.cumsum(rates[::-1] ** 2))
    return series.leading(int((tails > _NEGLIGIBLE).sum()))


def default_origin(orbit: PeriodicOrbit) -> float:
    """Return the angle from an orbit's state to its default origin.

    That is a halo's point of symmetry with the larger x. A vertical orbit, or one with no symmetry, keeps its state.
    """
    symmetric = np.abs(orbit.state - orbit.mirror * orbit.state).max() < 1e-6 * orbit.extent
    if symmetric and not orbit.starts_on_axis and orbit(orbit.period / 2)[0] > orbit.state[0]:
        return math.pi
    return 0.0


def _centred(series: FourierSeries, orbit: PeriodicOrbit) -> FourierSeries:
    """Move the origin to the point of symmetry with the largest x. The four lie at angles of 0 and pi.

    About a vertical orbit only the two upward crossings count.
    """
    corners = math.pi * np.array([[0, 0], [0, 1], [1, 0], [1, 1]])[: 2 if orbit.starts_on_axis else 4]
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
