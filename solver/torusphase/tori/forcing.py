"""From an orbit or a torus of the circular problem to the torus with one more angle that a forcing makes of it."""

from __future__ import annotations

import math

import numpy as np

from torusphase.errors import InputError
from torusphase.models.elliptic import EllipticModel
from torusphase.models.forced import ForcedModel
from torusphase.numerics.arrays import frozen
from torusphase.orbits.orbit import FINEST_TOLERANCE, PeriodicOrbit
from torusphase.tori.curves import more_nodes, nodes_needed, section_radius
from torusphase.tori.fitting import Fit, fitted
from torusphase.tori.forced_family import End, Span, span_at
from torusphase.tori.invariance import INVARIANCE_TOLERANCE
from torusphase.tori.labelling import default_origin
from torusphase.tori.obstacles import beyond_end, unresolved
from torusphase.tori.sheet_family import grown
from torusphase.tori.torus import Torus

_MOST_NODES = 161
_RESOLVED = 1e-13
"""More nodes cannot improve a curve whose last harmonics are this small."""


def unforced(base: object) -> PeriodicOrbit | Torus:
    """Return `base`, which must be an orbit, or a circular torus of two angles."""
    if isinstance(base, PeriodicOrbit) or (isinstance(base, Torus) and base.controllable == len(base.frequencies) == 2):
        return base
    reason = "must be a PeriodicOrbit, or a circular torus of two angles such as quasi_periodic() returns"
    raise InputError("orbit", f"{reason}, not {base!r}")


def forced(base: PeriodicOrbit | Torus, model: ForcedModel) -> Torus:
    """Return the torus of a forced model. One of three angles keeps the amplitude of the torus that it grew from."""
    if model.strength == 0:
        base = Torus.from_orbit(base) if isinstance(base, PeriodicOrbit) else base
        angles, frequencies = len(base.frequencies), np.append(base.frequencies, model.forcing_frequencies)
        fit = Fit(base.series.remapped(np.eye(angles + 1, angles)), frequencies, base.invariance_error)
    else:
        fit = grown(base, model) if isinstance(base, Torus) else _about_orbit(base, model)
    orbit, amplitude = (base.orbit, base.amplitude) if isinstance(base, Torus) else (base, section_radius(fit.series))
    eccentricity, sun = (model.strength, False) if isinstance(model, EllipticModel) else (None, True)
    return Torus(orbit, fit.series, frozen(fit.frequencies), fit.error, amplitude, eccentricity, sun, model.system)


def _about_orbit(orbit: PeriodicOrbit, model: ForcedModel) -> Fit:
    span = span_at(orbit, model)
    if isinstance(span, End):
        raise beyond_end(span, model)
    return _resolved(span, model).shifted([default_origin(orbit), 0.0])


def _resolved(span: Span, model: ForcedModel) -> Fit:
    """Find the curve between two rough ones, and add nodes there until its torus is invariant."""
    curves, best, most = span.curves, math.inf, _MOST_NODES * model.harmonics
    try:
        member = span.member(model.strength)
        count = max(curves.count, nodes_needed(curves.harmonics(member.unknowns)))
        while True:
            curves, member = curves.with_nodes(member, min(count, most), FINEST_TOLERANCE)
            member.unknowns[curves.strength_index] = model.strength  # least squares lets a rough curve's creep
            member = curves.branch.pin(member.unknowns, curves.strength_index)
            fit = fitted(curves.bundle(member.unknowns, model))
            if fit.error < INVARIANCE_TOLERANCE:
                return fit
            stalled = fit.error > 0.8 * best or curves.harmonics(member.unknowns)[-2:].max() < _RESOLVED
            best, count = min(best, fit.error), more_nodes(count)
            if stalled or curves.count >= most:
                symptom = f"its invariance error stays at {best:.1e}, above {INVARIANCE_TOLERANCE:g}"
                raise unresolved(span, model, symptom, curve_found=True)
    except ArithmeticError as error:
        raise unresolved(span, model, f"with {curves.count} nodes, {error}", curve_found=False) from None
