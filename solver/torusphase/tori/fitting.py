"""From one revolution of a torus to its Fourier series, of the order that it needs."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.fft import next_fast_len

from torusphase.numerics.arrays import Array
from torusphase.numerics.fourier import FourierSeries
from torusphase.tori.bundle import Bundle
from torusphase.tori.curves import marginal_harmonics
from torusphase.tori.invariance import INVARIANCE_TOLERANCE, invariance_error
from torusphase.tori.regularising import regularised_grid

_FIRST_SECTIONS, _MOST_SECTIONS = 96, 8200
_MOST_SAMPLES = 1_200_000
"""This bounds the memory of a fit, at under a kilobyte each."""
_SHARP = 4.0
"""Beyond this `Bundle.sharpness`, a series in the regularised angle is the quicker to evaluate."""
_TAIL = 1e-13
"""An angle whose last harmonics are smaller than this needs no more points."""
_UNRESOLVED = 1e-4
"""Above this error a grid in theta misses a close pass, and more points may not help at first."""
_NEGLIGIBLE = 0.1 * INVARIANCE_TOLERANCE
"""What the modes that are left out may add to the invariance error."""


@dataclass(frozen=True)
class Fit:
    series: FourierSeries
    frequencies: Array
    error: float

    def shifted(self, origin: Sequence[float] | Array) -> Fit:
        return dataclasses.replace(self, series=self.series.shifted(origin))


def fitted(bundle: Bundle) -> Fit:
    """Fit on ever finer grids, until the torus is invariant or more points do not help."""
    grid, frequencies = np.array([_FIRST_SECTIONS, *bundle.counts]), bundle.frequencies
    best: Fit | None = None
    while True:
        series, samples = _on_grid(bundle, grid.tolist())
        error = invariance_error(bundle.model, series, frequencies, _checked_order(series))
        telling = error < _UNRESOLVED or series.warp is not None
        stalled = best is not None and telling and not error < 0.8 * best.error
        if best is None or error < best.error:
            best = Fit(series, frequencies, error)
        if error < 0.5 * INVARIANCE_TOLERANCE or stalled:
            return best
        tails = np.array([sizes[-2:].max() for sizes in marginal_harmonics(samples, len(grid))])
        coarse = tails > max(_TAIL, 1e-3 * tails.max())
        grid[coarse] += 2 * (grid[coarse] // 4 + 1)  # each count keeps its parity
        if not coarse.any() or grid[0] > _MOST_SECTIONS or grid.prod() > _MOST_SAMPLES:
            return best


def _checked_order(series: FourierSeries) -> list[int]:
    """A grid that holds every mode. Its long first axis is rounded up, because a prime length is slow to transform."""
    return [next_fast_len(series.order[0], real=True), *series.order[1:]]


def _on_grid(bundle: Bundle, grid: Sequence[int]) -> tuple[FourierSeries, Array]:
    """Return the series through one grid, and the samples there."""
    sharp = bundle.sharpness > _SHARP
    samples = regularised_grid(bundle, grid) if sharp else bundle.on_grid(grid)
    series = trimmed(FourierSeries.fit(samples[..., :6]), bundle.frequencies)
    if sharp:  # an error in theta1 moves the state by its rate, which peaks with the sharpness
        warp = trimmed(FourierSeries.fit(samples[..., 6:]), bundle.frequencies, bundle.sharpness)
        series = dataclasses.replace(series, warp=warp, lean=bundle.lean)
    return series, samples


def trimmed(series: FourierSeries, frequencies: Array, gain: float = 1.0) -> FourierSeries:
    """Drop the smallest modes, as many as together leave the rates unchanged."""
    rates = gain * series.sizes * (1.0 + np.abs(frequencies @ series.waves))
    tails = np.sqrt(np.cumsum(rates[::-1] ** 2))
    return series.leading(max(1, int((tails > _NEGLIGIBLE).sum())))
