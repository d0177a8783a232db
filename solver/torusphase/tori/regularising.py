"""Sampling a torus evenly in regularised angles, for one that passes close to a body.

In theta1 a close pass is a spike, which takes a thousand harmonics on a near-rectilinear halo. It also comes earlier or
later with the other angles, which takes a hundred more in each of those. Angles psi that advance on Sundman's clock,

    ds / dt = sqrt((1 - mu) / r1^3) + sqrt(mu / r2^3),

linger at the pass, and reach it together on every arc. Both the state and theta - psi are smooth in them. A forcing
phase is left as it is, so that a section at one phase remains a series.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from torusphase.models.model import Model
from torusphase.numerics.arrays import Array
from torusphase.numerics.integrator import Flight
from torusphase.tori import curves
from torusphase.tori.bundle import Bundle

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(6)
_RESONANT = 1e-6
"""A divisor under this is not divided by."""
_ITERATIONS, _LONGEST_STEP, _LAST_STEP = 20, 0.3, 1e-9


class _Clock:
    """Sundman's time along a flight."""

    def __init__(self, model: Model, flight: Flight) -> None:
        self._model, self._flight = model, flight
        self._edges = np.append(flight.steps[:, 0], flight.steps[-1, :2].sum())
        self.readings = np.append(0.0, np.cumsum(self._between(self._edges[:-1], self._edges[1:])))

    def _pace(self, times: Array) -> Array:
        return np.asarray(np.sqrt(self._model.squared_paces(self._flight(times)[..., :3])).sum(axis=-1))

    def _between(self, starts: Array, ends: Array) -> Array:
        halves = (ends - starts) / 2
        return np.asarray(self._pace(starts[:, None] + np.outer(halves, 1 + _NODES)) @ _WEIGHTS * halves)

    def times(self, readings: Array) -> Array:
        """Return when the clock shows these readings, by Newton's method within the integrator's steps."""
        steps = np.searchsorted(self.readings[1:-1], readings)
        times = np.interp(readings, self.readings, self._edges)
        for _ in range(3):
            times -= (self.readings[steps] + self._between(self._edges[steps], times) - readings) / self._pace(times)
        return np.asarray(times)


def regularised_grid(bundle: Bundle, grid: Sequence[int]) -> Array:
    """Return the state and theta1 - psi1 at psi = 2 pi j / grid, as [j1, ..., jp, 7]."""
    model, counts, others = bundle.model, grid[1:], bundle.frequencies[1:]
    laps = np.array([_Clock(model, flight).readings[-1] for flight in bundle.flights(counts)]).reshape(counts)
    delays, fractions = _delays(laps, others * bundle.period), np.arange(grid[0]) / grid[0]
    arcs = []
    for flight, delay in zip(bundle.flights(counts, laps=2), delays.ravel(), strict=True):
        times = _Clock(model, flight).times(delay + laps.mean() * fractions)
        arcs.append(np.column_stack([flight(times), times]))
    samples = np.stack(arcs, axis=1).reshape(*grid, 7)
    if model.forcing_frequencies:
        samples = _straightened(samples.reshape(-1, grid[-1], 7), others[-1]).reshape(samples.shape)
    free = others[: len(others) - len(model.forcing_frequencies)]
    samples = curves.untwisted(samples, np.outer(fractions * bundle.period, free))
    samples[..., 6] = (bundle.frequencies[0] * samples[..., 6].T - math.tau * fractions).T
    return samples


def _delays(laps: Array, rotations: Array) -> Array:
    """Return each arc's reading at psi = 0, such that every arc takes the mean lap from there to psi = 2 pi.

    That is d(phi) - d(phi + rho) = lap(phi) - mean lap, which each harmonic solves alone. The least delay is zero.
    """
    divisors = 1 - np.exp(1j * curves.wave_products(laps.shape, rotations))
    delays = np.fft.ifftn(np.fft.fftn(laps) * divisors.conj() / (np.abs(divisors) ** 2 + _RESONANT**2)).real
    return np.asarray(delays - delays.min())


def _straightened(samples: Array, rate: float) -> Array:
    """Move samples[row, label, 7] to where the forcing phase, and not its value on the section, is evenly spaced.

    The last component is the time, so a sample's phase leads its label by the rate times that. Newton's method finds
    the label of each phase.
    """
    count, spectra = samples.shape[1], np.fft.rfft(samples, axis=1, norm="forward").transpose(2, 1, 0)[..., None]
    spectra[:, 1:] *= 2
    slopes, phases = 1j * np.arange(count // 2 + 1)[:, None, None] * spectra[6], curves.phases(count)

    def at(labels: Array, spectrum: NDArray[np.complex128]) -> Array:
        return np.asarray(np.polynomial.polynomial.polyval(np.exp(1j * labels), spectrum, tensor=False).real)

    labels = phases - rate * spectra[6, 0].real
    for _ in range(_ITERATIONS):
        step = (labels + rate * at(labels, spectra[6]) - phases) / np.maximum(1 + rate * at(labels, slopes), 0.1)
        labels = labels - np.clip(step, -_LONGEST_STEP, _LONGEST_STEP)
        if np.abs(step).max() < _LAST_STEP:
            break
    return np.stack([at(labels, spectrum) for spectrum in spectra], axis=-1)
