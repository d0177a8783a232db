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
from torusphase.tori.curves import nodes_needed, radius
from torusphase.tori.fitting import Fit, fit_forced_torus
from torusphase.tori.forced_family import End, Span, span_at
from torusphase.tori.invariance import INVARIANCE_TOLERANCE
from torusphase.tori.torus import Torus

_MOST_NODES = 161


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
        raise NoTorusError("eccentricity", f"the family ends at {span.reach:.6g}: {span.obstacle.name.lower()}")
    fit = _resolved(span, eccentricity)
    amplitude = radius(FourierSeries(fit.series.waves[1:], fit.series.coefficients[:3]))
    return Torus(orbit, fit.series, frozen(fit.frequencies), fit.error, amplitude, eccentricity)


def _resolved(span: Span, eccentricity: float) -> Fit:
    """Find the curve between two rough ones, and add nodes there until its torus is invariant."""
    curves, best = span.curves, math.inf
    try:
        member = curves.branch.land(span.first, span.second, curves.eccentricity_index, eccentricity)
        count = max(curves.count, nodes_needed(curves.harmonics(member.unknowns)))
        while True:
            curves, member = curves.with_nodes(member, min(count, _MOST_NODES), FINEST_TOLERANCE)
            member = curves.branch.pin(member.unknowns, curves.eccentricity_index)
            fit = fit_forced_torus(curves, member.unknowns, eccentricity)
            if fit.error < INVARIANCE_TOLERANCE:
                return fit
            best, count = min(best, fit.error), 2 * int(0.65 * count) + 1
            if curves.count >= _MOST_NODES:
                cause = f"its invariance error stays at {best:.1e}, above {INVARIANCE_TOLERANCE:g}"
                break
    except ArithmeticError as error:
        cause = f"with {curves.count} nodes, {error}"
    raise NoTorusError("eccentricity", f"a resonance breaks the torus at {eccentricity:g}: {cause}")
