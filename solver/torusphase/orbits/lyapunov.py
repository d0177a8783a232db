"""Planar Lyapunov orbits, grown from the linear oscillation about a collinear libration point."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from torusphase.models.circular import CircularModel
from torusphase.numerics.continuation import Branch, Member
from torusphase.orbits.symmetric import MESH, PLANE_TO_PLANE

_FIRST_AMPLITUDE = 0.01


def lyapunov_members(model: CircularModel, point: str, branch: Branch) -> Iterator[Member]:
    """Yield ever larger orbits. Their first crossing is the one farther from the smaller body."""
    x, scale = model.libration_point(point)
    mu, stiffness = model.system.mu, model.stiffness(x)
    frequency = math.sqrt((2 - stiffness + math.sqrt(9 * stiffness**2 - 8 * stiffness)) / 2)
    aspect = (frequency**2 + 1 + 2 * stiffness) / (2 * frequency)
    cos, sin, zero = np.cos(math.pi * MESH), np.sin(math.pi * MESH), np.zeros_like(MESH)
    mode = np.column_stack([cos, -aspect * sin, zero, -frequency * sin, -aspect * frequency * cos, zero])
    mode *= math.copysign(_FIRST_AMPLITUDE * scale, x - (1 - mu))
    guess = PLANE_TO_PLANE.pack(mode + np.array([x, 0, 0, 0, 0, 0]), 2 * math.pi / frequency)
    first = branch.correct(guess, PLANE_TO_PLANE.pack(mode, 0.0))
    yield first
    yield from branch.follow(first, 2 * _FIRST_AMPLITUDE, shortest=1e-6, longest=0.1)
