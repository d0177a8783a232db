"""What to tell a caller whose orbit or torus does not survive a forcing."""

from __future__ import annotations

import itertools
from dataclasses import dataclass

import numpy as np

from torusphase.errors import NoTorusError
from torusphase.models.elliptic import EllipticModel
from torusphase.models.forced import ForcedModel
from torusphase.numerics.arrays import Array
from torusphase.tori.forced_family import End, Obstacle, Span

_HIGHEST_ORDER = 8
_NEAR_RATIO = 0.05
"""A frequency is near p / q within this over q squared. Every number is within 1 / q^2 of some such fraction."""
_FLAT = 0.02
"""A torus lower than this fraction of its orbit's height has met the plane."""
_CLOSE_PASS = 100.0
"""Beyond this `Bundle.sharpness`, rounding at the pass may exceed the tolerance."""


@dataclass(frozen=True)
class _Words:
    """How the messages speak of a forcing."""

    key: str
    source: str
    goal: str
    strength: str
    """A format for one number."""
    lower: str
    nearby: str
    """These two begin a piece of advice."""

    @staticmethod
    def of(model: ForcedModel) -> _Words:
        if isinstance(model, EllipticModel):
            lower, nearby = "Choose a lower eccentricity, or", "Try an eccentricity nearby, or"
            return _Words("eccentricity", "the bodies'", f"{model.strength:.10g}", "e = {:.5g}", lower, nearby)
        return _Words("sun", "the Sun's", "the Sun's whole mass", "{:.3%} of the Sun's mass", "Choose", "Try")


def beyond_end(end: End, model: ForcedModel) -> NoTorusError:
    """Explain that an orbit's family does not reach the model's strength."""
    orbit, words = end.curves.orbit, _Words.of(model)
    if end.obstacle is Obstacle.FOLD:
        heights = [np.abs(end.curves.states(v)[..., 2]).max() for v in (end.member.unknowns, end.curves.root())]
        cause = "they meet a fold and turn back"
        cause += ", having flattened into the bodies' plane" if heights[0] < _FLAT * heights[1] else ""
    elif end.obstacle is Obstacle.HARMONICS:
        cause = f"resonances or a close pass wrinkle them more than {end.curves.count} nodes resolve"
    else:
        cause = f"a resonance with {words.source} motion breaks their family"
    return NoTorusError(
        words.key,
        f"the tori of the orbit of period {orbit.period:.8g} do not reach {words.goal}: at "
        f"{words.strength.format(end.reach)} {cause}{_commensurability(orbit.frequency, model)}. "
        f"{words.lower} another member of the family",
    )


def unresolved(span: Span, model: ForcedModel, symptom: str, *, curve_found: bool) -> NoTorusError:
    """Explain that an orbit's family passes the model's strength, but its curve or series there is wanting."""
    orbit, words = span.curves.orbit, _Words.of(model)
    advice, ratio = f"{words.nearby} another member of the family", _commensurability(orbit.frequency, model)
    if span.ends_at_fold:
        cause = f"it is too near the fold at {words.strength.format(span.reach)}"
        advice = f"{words.lower} another member of the family"
    elif curve_found and span.curves.bundle(span.second.unknowns, model).sharpness > _CLOSE_PASS:
        cause, ratio = "it passes too close to a body for a Fourier series", ""
        advice = f"{words.lower} a wider member of the family"
    else:
        cause = f"a resonance with {words.source} motion breaks it"
    return NoTorusError(
        words.key,
        f"the torus of the orbit of period {orbit.period:.8g} could not be resolved at {words.goal} "
        f"({symptom}): {cause}{ratio}. {advice}",
    )


def no_sheet(model: ForcedModel, reached: float, frequencies: Array, symptom: str) -> NoTorusError:
    """Explain that a torus of three angles was lost at a strength, where it had these frequencies."""
    words, span = _Words.of(model), range(-_HIGHEST_ORDER, _HIGHEST_ORDER + 1)
    waves = np.array([k for k in itertools.product(span, repeat=3) if k > (0, 0, 0)])
    nearest = waves[np.argmin(np.abs(waves @ frequencies) * np.abs(waves).sum(axis=1) ** 3)]
    return NoTorusError(
        words.key,
        f"the torus of three angles could not be carried to {words.goal}: at {words.strength.format(reached)} "
        f"{symptom}. The strongest resonance nearby is {tuple(nearest.tolist())} . omega = "
        f"{nearest @ frequencies:.2g}. {words.lower} a smaller torus, or another member of the family",
    )


def _commensurability(frequency: float, model: ForcedModel) -> str:
    """Return a clause that names the simplest ratio near that of the orbit's frequency to the forcing's, if any."""
    ratio = frequency / model.forcing_frequencies[0]
    for q in range(1, _HIGHEST_ORDER + 1):
        p = round(q * ratio)
        if p > 0 and abs(ratio - p / q) < _NEAR_RATIO / q**2:
            return f"; the orbit's frequency, {frequency:.6g}, is near the {p}:{q} resonance"
    return ""
