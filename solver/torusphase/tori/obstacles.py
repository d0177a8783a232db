"""What to tell a caller whose orbit has no torus at the eccentricity asked for."""

from __future__ import annotations

import math

import numpy as np

from torusphase.tori.forced_family import End, Obstacle, Span

_HIGHEST_ORDER = 8
_NEAR_RATIO = 0.05
"""A frequency is near p / q within this over q squared. Every number is within 1 / q^2 of some such fraction."""
_FLAT = 0.02
"""A torus lower than this fraction of its orbit's height has met the plane."""
_CLOSE_PASS = 0.1
"""An orbit that passes a body in less than this fraction of a radian of theta1 is hard for a Fourier series."""


def beyond_end(end: End, eccentricity: float) -> str:
    """Explain that the family does not reach an eccentricity."""
    orbit = end.curves.orbit
    if end.obstacle is Obstacle.FOLD:
        heights = [np.abs(end.curves.states(v)[..., 2]).max() for v in (end.member.unknowns, end.curves.root())]
        cause = "they meet a fold and turn back"
        cause += ", having flattened into the bodies' plane" if heights[0] < _FLAT * heights[1] else ""
    elif end.obstacle is Obstacle.HARMONICS:
        cause = f"resonances or a close pass wrinkle them more than {end.curves.count} nodes resolve"
    else:
        cause = "a resonance with the bodies' motion breaks their family"
    return (
        f"the tori of the orbit of period {orbit.period:.8g} do not reach {eccentricity:.10g}: at e = {end.reach:.5g} "
        f"{cause}{_commensurability(orbit.frequency)}. Choose a lower eccentricity, or another member of the family"
    )


def unresolved(span: Span, eccentricity: float, symptom: str, *, curve_found: bool) -> str:
    """Explain that the family passes an eccentricity, but its curve there, or the series through it, is wanting."""
    orbit = span.curves.orbit
    advice = "Try an eccentricity nearby, or another member of the family"
    ratio = _commensurability(orbit.frequency)
    if span.ends_at_fold:
        cause, advice = f"it is too near the fold at e = {span.reach:.5g}", "Choose a lower eccentricity"
    elif curve_found and _passing_angle(span) < _CLOSE_PASS:
        cause, ratio = "it passes too close to a body for a Fourier series", ""
        advice = "Choose a lower eccentricity, or a wider member of the family"
    else:
        cause = "a resonance with the bodies' motion breaks it"
    return (
        f"the torus of the orbit of period {orbit.period:.8g} could not be resolved at {eccentricity:.10g} "
        f"({symptom}): {cause}{ratio}. {advice}"
    )


def _commensurability(frequency: float) -> str:
    """Return a clause that names the simplest ratio near the orbit's frequency, if there is one."""
    for q in range(1, _HIGHEST_ORDER + 1):
        p = round(q * frequency)
        if p > 0 and abs(frequency - p / q) < _NEAR_RATIO / q**2:
            return f"; the orbit's frequency, {frequency:.6g}, is near the {p}:{q} resonance"
    return ""


def _passing_angle(span: Span) -> float:
    """Return the change in theta1 over the free-fall time scale of the orbit's closest pass."""
    orbit = span.curves.orbit
    times, mu = np.linspace(0.0, orbit.period, 1024, endpoint=False), orbit.system.mu
    distances = orbit.model.body_distances(times, orbit(times)[:, :3])
    return orbit.frequency / math.sqrt((distances**-3 @ [1 - mu, mu]).max())
