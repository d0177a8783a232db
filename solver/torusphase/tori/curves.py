"""Closed curves held at an odd number of evenly spaced nodes, which run along the first axis of an array."""

from __future__ import annotations

import math

import numpy as np

from torusphase.numerics.arrays import Array
from torusphase.numerics.fourier import FourierSeries

_FINE_TAIL = 1e-12


def phases(count: int) -> Array:
    return 2 * math.pi * np.arange(count) / count


def _waves(count: int) -> Array:
    return np.asarray(np.fft.rfftfreq(count, 1 / count)[:, None])


def turning(count: int, angle: float) -> Array:
    """Return the matrix that takes the nodes of u(phi) to those of u(phi + angle)."""
    return np.fft.irfft(np.exp(1j * _waves(count) * angle) * np.fft.rfft(np.eye(count), axis=0), count, axis=0)


def slopes(curve: Array) -> Array:
    """Return du/dphi at the nodes of curve[node, component]."""
    return np.fft.irfft(1j * _waves(len(curve)) * np.fft.rfft(curve, axis=0), len(curve), axis=0)


def harmonics(nodes: Array) -> Array:
    """Return the size of each harmonic of nodes[node, section, component], the largest over all the sections."""
    return np.asarray(2 * np.abs(np.fft.rfft(nodes, axis=0, norm="forward")).max(axis=(1, 2)))


def nodes_needed(sizes: Array) -> int:
    """Extrapolate the geometric decay of a curve's harmonics down to _FINE_TAIL."""
    sizes = np.maximum(sizes, 1e-16)
    decay = math.log(sizes[-2:].max() / sizes[1]) / (len(sizes) - 2.5)
    return 2 * math.ceil(1 + math.log(_FINE_TAIL / sizes[1]) / min(decay, -0.1)) + 1


def more_nodes(count: int) -> int:
    """Return the next count to try: odd, and about a third higher."""
    return 2 * int(0.65 * count) + 1


def interpolated(nodes: Array, count: int) -> Array:
    """Return the same curve at another count of nodes."""
    return np.fft.irfft(np.fft.rfft(nodes, axis=0, norm="forward"), count, axis=0, norm="forward")


def resampled(vector: Array, scalars: int, count: int, new_count: int) -> Array:
    """Carry shooting unknowns (six states a node, `scalars` numbers, the arcs' interiors) to another count of nodes."""
    curve, kept, interiors = np.split(vector, [6 * count, 6 * count + scalars])
    curve, interiors = (interpolated(part.reshape(count, -1), new_count).ravel() for part in (curve, interiors))
    return np.concatenate([curve, kept, interiors])


def untwisted(states: Array, fractions: Array, rotation: float) -> Array:
    """Turn states[node, time, 6], flown for `fractions` of a revolution, back by the rotation gathered meanwhile.

    The result is the torus function at [theta1 = 2 pi fraction, theta2 = the nodes' phases, 6].
    """
    turns = np.exp(-1j * np.outer(_waves(len(states)), fractions) * rotation)
    return np.fft.irfft(np.fft.rfft(states, axis=0) * turns[..., None], len(states), axis=0).swapaxes(0, 1)


def radius(curve: FourierSeries) -> float:
    """Return the largest distance of a closed curve from its mean."""
    count = 16 * curve.order[0]
    points = curve.on_grid([count])
    mean = points.mean(axis=0)
    angle = 2 * math.pi / count * int(np.argmax(np.linalg.norm(points - mean, axis=1)))
    for _ in range(3):  # Newton's method on the squared distance
        point, tangent, bend = (part.ravel() for part in curve.jet([angle]))
        curvature = tangent @ tangent + (point - mean) @ bend
        angle -= float((point - mean) @ tangent / curvature) if curvature < 0 else 0.0
    return float(np.linalg.norm(curve([angle]) - mean))
