"""The torus that a periodic orbit becomes in the elliptic problem."""

from __future__ import annotations

import dataclasses
import math

import numpy as np

from torusphase.errors import NoTorusError
from torusphase.models.elliptic import EllipticModel
from torusphase.numerics.arrays import frozen
from torusphase.numerics.fourier import FourierSeries
from torusphase.orbits.orbit import FINEST_TOLERANCE, PeriodicOrbit, periodic_orbit
from torusphase.tori.curves import more_nodes, nodes_needed, radius
from torusphase.tori.fitting import Fit, fit_forced_torus
from torusphase.tori.forced_family import End, Span, span_at
from torusphase.tori.invariance import INVARIANCE_TOLERANCE
from torusphase.tori.obstacles import beyond_end, unresolved
from torusphase.tori.torus import Torus

_MOST_NODES = 161
_RESOLVED = 1e-13
"""More nodes cannot improve a curve whose last harmonics are this small."""


def elliptic(orbit: PeriodicOrbit, eccentricity: float) -> Torus:
    """Return the torus of the elliptic problem that grows from `orbit` as the eccentricity rises from 0.

    Its angles are theta1, which runs along the orbit at the orbit's frequency, and the bodies' true anomaly. Thrust
    can change only the first. The way up from 0 is kept for each orbit, so a sweep follows it once, in any order.

    Raises:
        NoTorusError: The family folds back before this eccentricity, or a resonance breaks it there.
    """
    orbit = periodic_orbit("orbit", orbit)
    eccentricity = EllipticModel(orbit.system, eccentricity).eccentricity
    if eccentricity == 0:
        ring = Torus.from_orbit(orbit)
        series = FourierSeries(np.pad(ring.series.waves, ((0, 1), (0, 0))), ring.series.coefficients)
        return dataclasses.replace(ring, series=series, frequencies=frozen([orbit.frequency, 1.0]), eccentricity=0.0)
    span = span_at(orbit, eccentricity)
    if isinstance(span, End):
        raise NoTorusError("eccentricity", beyond_end(span, eccentricity))
    fit = _resolved(span, eccentricity)
    amplitude = radius(FourierSeries(fit.series.waves[1:], fit.series.coefficients[:3]))
    return Torus(orbit, fit.series, frozen(fit.frequencies), fit.error, amplitude, eccentricity)


def _resolved(span: Span, eccentricity: float) -> Fit:
    """Find the curve between two rough ones, and add nodes there until its torus is invariant."""
    curves, best = span.curves, math.inf
    try:
        member = span.member(eccentricity)
        count = max(curves.count, nodes_needed(curves.harmonics(member.unknowns)))
        while True:
            curves, member = curves.with_nodes(member, min(count, _MOST_NODES), FINEST_TOLERANCE)
            member.unknowns[curves.eccentricity_index] = eccentricity  # least squares lets a rough curve's e creep
            member = curves.branch.pin(member.unknowns, curves.eccentricity_index)
            fit = fit_forced_torus(curves, member.unknowns, eccentricity)
            if fit.error < INVARIANCE_TOLERANCE:
                return fit
            stalled = fit.error > 0.8 * best or curves.harmonics(member.unknowns)[-2:].max() < _RESOLVED
            best, count = min(best, fit.error), more_nodes(count)
            if stalled or curves.count >= _MOST_NODES:
                symptom = f"its invariance error stays at {best:.1e}, above {INVARIANCE_TOLERANCE:g}"
                raise NoTorusError("eccentricity", unresolved(span, eccentricity, symptom, curve_found=True))
    except ArithmeticError as error:
        symptom = f"with {curves.count} nodes, {error}"
        raise NoTorusError("eccentricity", unresolved(span, eccentricity, symptom, curve_found=False)) from None
