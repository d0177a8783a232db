"""A collinear libration point as an orbit of no size, heading along one of its two linear oscillations."""

from __future__ import annotations

import math

import numpy as np

from torusphase.errors import NoTorusError
from torusphase.models.circular import CircularModel
from torusphase.models.systems import System
from torusphase.numerics.arrays import Array
from torusphase.orbits.centred import CentredModel
from torusphase.orbits.symmetric import AXIS_TO_PLANE, PHASES, PLANAR, Arcs, Chart

_LEAST_MASS_RATIO = 1e-30


def _at_rest(mu: float, point: str) -> tuple[CentredModel, Array, float]:
    """Return the model, nodes that all lie at the point, and the stiffness there."""
    if mu < _LEAST_MASS_RATIO:
        raise NoTorusError("mu", f"at {mu:g} the smaller body's pull is lost in rounding; try a larger mass ratio")
    circular, model = CircularModel(System(mu)), CentredModel(System(mu))
    x, nodes = circular.libration_point(point)[0], np.zeros((*PHASES.shape, 6))
    nodes[..., 0] = x - model.origin[0]
    return model, nodes, circular.stiffness(x)


def planar_start(mu: float, point: str) -> tuple[Chart, Arcs]:
    """The oscillation in the plane, from the side away from the smaller body."""
    model, rest, stiffness = _at_rest(mu, point)
    frequency = math.sqrt((2 - stiffness + math.sqrt(9 * stiffness**2 - 8 * stiffness)) / 2)
    aspect = (frequency**2 + 1 + 2 * stiffness) / (2 * frequency)
    cos, sin, zero = np.cos(math.pi * PHASES), np.sin(math.pi * PHASES), np.zeros_like(PHASES)
    swing = np.stack([cos, -aspect * sin, zero, -frequency * sin, -aspect * frequency * cos, zero], axis=-1)
    return Chart(model, PLANAR, Arcs(rest, 2 * math.pi / frequency)), Arcs(np.sign(rest[..., :1]) * swing, 0.0)


def vertical_start(mu: float, point: str) -> tuple[Chart, Arcs]:
    """The oscillation across the plane, from its upward crossing."""
    model, rest, stiffness = _at_rest(mu, point)
    frequency, phases, swing = math.sqrt(stiffness), 0.5 * math.pi * PHASES, np.zeros_like(rest)
    swing[..., 2], swing[..., 5] = np.sin(phases), frequency * np.cos(phases)
    return Chart(model, AXIS_TO_PLANE, Arcs(rest, 2 * math.pi / frequency)), Arcs(swing, 0.0)
