"""The torus function as the paper has it: a dense Fourier series of 60 x 30 modes, here in NumPy."""

import math

import numpy as np

import torusphase as tp

ORDER = (60, 30)
_FIRST, _SECOND = np.array([3, 1]), np.array([[6, 4], [4, 2]])
"""Where the derivatives are among the nine of orders (0, 0), (0, 1), ... (2, 2) in the two angles."""


class DenseSeries:
    """Conjugate modes are folded, and two matrix products give the value and every derivative together."""

    def __init__(self, torus: tp.Torus) -> None:
        grid = np.moveaxis(np.indices(ORDER), 0, -1) * (math.tau / np.array(ORDER))
        spectrum = np.fft.rfft2(torus(grid), axes=(0, 1), norm="forward")
        spectrum[:, 1:-1] *= 2
        self._spectrum = spectrum.reshape(ORDER[0], -1)
        self._waves = 1j * np.fft.fftfreq(ORDER[0], 1 / ORDER[0]), 1j * np.arange(spectrum.shape[1])
        self._factors = [waves ** np.arange(3)[:, None] for waves in self._waves]

    def jet(self, angles: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the states [..., 6], and their derivatives [..., angle, 6] and [..., angle, angle, 6]."""
        along = self._factors[0] * np.exp(angles[..., 0, None, None] * self._waves[0])
        around = self._factors[1] * np.exp(angles[..., 1, None, None] * self._waves[1])
        inner = (along.reshape(-1, ORDER[0]) @ self._spectrum).reshape(*along.shape[:-1], -1, 6)
        table = (around[..., None, :, :] @ inner).real.reshape(*angles.shape[:-1], 9, 6)
        return table[..., 0, :], table.take(_FIRST, axis=-2), table.take(_SECOND, axis=-2)
