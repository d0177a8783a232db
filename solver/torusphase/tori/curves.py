"""Closed curves held at an odd number of evenly spaced nodes, which run along the first axis of an array.

A sheet of two angles has a grid of such nodes, along the first two axes.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence

import numpy as np

from torusphase.numerics.arrays import Array
from torusphase.numerics.fourier import FourierSeries

FINE_TAIL = 1e-12


def phases(count: int) -> Array:
    return 2 * math.pi * np.arange(count) / count


def _waves(count: int) -> Array:
    return np.arange(count // 2 + 1.0)[:, None]


def unfolded(arcs: Array, mirror: Array | None) -> Array:
    """Complete arcs[node, time, 6] that cover half a turn: the others are their mirror images, flown backward."""
    return arcs if mirror is None else np.concatenate([arcs, mirror * arcs[:0:-1, ::-1]])


@functools.lru_cache(maxsize=16)
def _transforms(count: int) -> tuple[Array, Array]:
    """The real FFT of rows and its inverse, as matrices between nodes and (real, imaginary) pairs.

    Counts are small and often prime, so that a product is the quicker.
    """
    return np.fft.rfft(np.eye(count)).view(float), np.fft.irfft(np.eye(2 * (count // 2 + 1)).view(complex), count)


def turning(count: int, angle: float) -> Array:
    """Return the matrix that takes the nodes of u(phi) to those of u(phi + angle)."""
    nodes = np.arange(count)
    column: Array = np.fft.irfft(np.exp(1j * angle * nodes[: count // 2 + 1]), count)
    return column.take(nodes[:, None] - nodes)


def interpolating(count: int, angles: Array) -> Array:
    """Return the matrix that takes the nodes of a curve to its values at these angles."""
    return np.fft.irfft(np.exp(-1j * _waves(count) * angles), count, axis=0).T


def slopes(curve: Array) -> Array:
    """Return du/dphi at the nodes of curve[node, component]."""
    return np.fft.irfft(1j * _waves(len(curve)) * np.fft.rfft(curve, axis=0), len(curve), axis=0)


def harmonics(nodes: Array) -> Array:
    """Return the size of each harmonic of nodes[node, ...], the largest over the other axes."""
    return np.asarray(2 * np.abs(np.fft.rfft(nodes, axis=0, norm="forward")).max(axis=tuple(range(1, nodes.ndim))))


def marginal_harmonics(nodes: Array, angles: int) -> list[Array]:
    """Return the sizes of the harmonics in each of the leading axes, the largest over all the others."""
    return [harmonics(np.moveaxis(nodes, axis, 0)) for axis in range(angles)]


def nodes_needed(sizes: Array, noise: float = 0.0) -> int:
    """Extrapolate the geometric decay of a curve's harmonics down to FINE_TAIL, from those before it meets noise."""
    sizes = np.maximum(sizes[: 4 + np.logical_and.accumulate(sizes[4:] >= noise).sum()], 1e-16)
    decay = math.log(sizes[-2:].max() / sizes[1]) / (len(sizes) - 2.5)
    return 2 * math.ceil(1 + math.log(FINE_TAIL / sizes[1]) / min(decay, -0.1)) + 1


def more_nodes(count: int) -> int:
    """Return the next count to try: odd, and about a third higher."""
    return 2 * int(0.65 * count) + 1


def interpolated(nodes: Array, count: int) -> Array:
    """Return the same curve at another count of nodes."""
    if count == len(nodes):
        return nodes
    return np.fft.irfft(np.fft.rfft(nodes, axis=0, norm="forward"), count, axis=0, norm="forward")


def regridded(nodes: Array, counts: Sequence[int]) -> Array:
    """Return the same curve or sheet with these counts of nodes along its leading axes."""
    for axis, count in enumerate(counts):
        nodes = np.moveaxis(interpolated(np.moveaxis(nodes, axis, 0), count), 0, axis)
    return nodes


def wave_products(counts: Sequence[int], vector: Array) -> Array:
    """Return k . vector for the waves k of a grid, in the order of `np.fft.fftn`."""
    waves = np.ix_(*(np.fft.fftfreq(count, 1 / count) for count in counts))
    return np.asarray(sum((k * part for k, part in zip(waves, vector, strict=True)), start=np.zeros(counts)))


def turned(nodes: Array, angles: Array) -> Array:
    """Return the nodes of u(phi + angles), with one leading axis for each angle."""
    return np.asarray(untwisted(nodes[None], -angles[None])[0])


def resampled(vector: Array, scalars: int, count: int, new_count: int) -> Array:
    """Carry shooting unknowns (six states a node, `scalars` numbers, the arcs' interiors) to another count of nodes."""
    curve, kept, interiors = np.split(vector, [6 * count, 6 * count + scalars])
    curve, interiors = (interpolated(part.reshape(count, -1), new_count).ravel() for part in (curve, interiors))
    return np.concatenate([curve, kept, interiors])


def untwisted(states: Array, rotations: Array) -> Array:
    """Turn each of states[time, *nodes, ...] back by the rotations[time, angle] that it has gathered."""
    for axis, angles in enumerate(rotations.T, start=1):
        count, along = states.shape[axis], states.swapaxes(axis, -1)
        forward, backward = _transforms(count)
        spectra = (along.reshape(-1, count) @ forward).view(complex).reshape(len(angles), -1, count // 2 + 1)
        spectra *= np.exp(-1j * angles[:, None, None] * np.arange(count // 2 + 1))
        states = (spectra.view(float).reshape(-1, len(backward)) @ backward).reshape(along.shape).swapaxes(axis, -1)
    return states


def radius(curve: Array | FourierSeries) -> float:
    """Return the largest distance of a closed curve from its mean."""
    nodes = curve.on_grid(curve.order) if isinstance(curve, FourierSeries) else curve
    spectrum = np.fft.rfft(nodes - nodes.mean(axis=0), axis=0, norm="forward")
    count, waves = 16 * len(nodes), 1j * np.arange(len(spectrum))
    squares = np.square(np.fft.irfft(spectrum, count, axis=0, norm="forward")).sum(axis=1)
    angle, factors = 2 * math.pi / count * int(squares.argmax()), 2 * waves ** np.arange(3)[:, None]
    for _ in range(4):  # Newton's method on the squared distance
        point, tangent, bend = (factors * np.exp(waves * angle) @ spectrum).real
        curvature = tangent @ tangent + point @ bend
        angle -= float(point @ tangent / curvature) if curvature < 0 else 0.0
    return math.sqrt(point @ point)


def section_radius(series: FourierSeries) -> float:
    """Return the radius of a torus's curve theta1 = 0, along theta2 with any third angle at zero."""
    if len(series.waves) == 1:
        return 0.0
    count = series.order[1] if series.warp is None else 4 * series.order[1] + 1
    return radius(series.section(2).components(3).on_grid([1, count])[0])
