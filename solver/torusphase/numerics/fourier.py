"""Real Fourier series in any number of angles: fitting, truncating and sampling."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from torusphase.numerics import jets
from torusphase.numerics.arrays import Array, Integers, dense
from torusphase.numerics.pointers import Block


@dataclass(frozen=True, eq=False)
class FourierSeries:
    """f(theta) = Re sum_m coefficients[:, m] exp(i waves[:, m] . theta).

    Conjugate modes are folded into one, and modes are sorted by falling size, so a truncation is a prefix.
    """

    waves: Integers
    """(angles, modes)"""
    coefficients: NDArray[np.complex128]
    """(components, modes)"""

    @classmethod
    def fit(cls, samples: Array) -> FourierSeries:
        """Interpolate samples[j1, ..., jp, component], taken at the angles 2 pi j / order.

        An even order's Nyquist mode is split evenly between +k and -k; on one side alone its derivative is wrong.
        """
        order = samples.shape[:-1]
        spectrum = np.fft.fftn(samples, axes=range(len(order))) / np.prod(order)
        waves = np.stack(np.meshgrid(*(np.arange(-(n // 2), n // 2 + 1) for n in order), indexing="ij"))
        waves = waves.reshape(len(order), -1)
        waves = waves[:, waves.shape[1] // 2 :]  # in this order, the earlier half are the conjugates of these
        shares = 2.0 * 0.5 ** (2 * np.abs(waves) == np.array(order)[:, None]).sum(axis=0)
        shares[0] = 1.0
        coefficients = spectrum[tuple(waves)].T * shares
        ranking = np.argsort(-np.abs(coefficients).max(axis=0), kind="stable")
        return cls(waves[:, ranking], coefficients[:, ranking])

    @cached_property
    def sizes(self) -> Array:
        """The largest amplitude of each mode over the components."""
        return np.asarray(np.abs(self.coefficients).max(axis=0))

    @property
    def order(self) -> tuple[int, ...]:
        """The smallest odd grid that holds every mode."""
        return tuple(int(2 * k + 1) for k in np.abs(self.waves).max(axis=1))

    def leading(self, count: int) -> FourierSeries:
        return FourierSeries(self.waves[:, :count], self.coefficients[:, :count])

    def components(self, count: int) -> FourierSeries:
        """Keep the first few components. The modes keep their places."""
        return FourierSeries(self.waves, self.coefficients[:count])

    def above(self, threshold: float) -> FourierSeries:
        """Keep the modes larger than `threshold`."""
        return self.leading(max(1, int((self.sizes > threshold).sum())))

    def shifted(self, origin: ArrayLike) -> FourierSeries:
        """Return the series whose angles are zero at this one's `origin`."""
        return FourierSeries(self.waves, self.coefficients * np.exp(1j * (dense(origin) @ self.waves)))

    def derivative(self, direction: ArrayLike) -> FourierSeries:
        """Return the series of the derivative along a vector of angle rates. Its modes keep their places."""
        return FourierSeries(self.waves, self.coefficients * (1j * (dense(direction) @ self.waves)))

    def on_grid(self, order: Sequence[int]) -> Array:
        """Return the values at the angles 2 pi j / order, as [j1, ..., jp, component]."""
        spectrum = np.zeros((*order, len(self.coefficients)), dtype=complex)
        np.add.at(spectrum, tuple(self.waves % np.array(order)[:, None]), self.coefficients.T)
        return np.fft.ifftn(spectrum, axes=range(len(order)), norm="forward").real

    @cached_property
    def _tables(self) -> jets.Tables:
        return jets.tables(self.waves, self.coefficients)

    def block(self) -> Block:
        """Return the series for compiled code, with scratch space of its own: one block serves one thread."""
        return jets.block(self._tables)

    def jet(self, angles: ArrayLike, derivatives: int = 2) -> tuple[Array, ...]:
        """Return the values [..., component], then as many derivatives as asked, each with one more angle axis."""
        points, p = dense(angles), len(self.waves)
        if points.shape[-1:] != (p,):
            raise ValueError(f"the last axis must hold {p} angles, but the shape is {points.shape}")
        flat = points.reshape(-1, p)
        shape = (len(flat), len(self.coefficients))
        results = [np.empty(shape), np.empty((*shape, p)), np.empty((*shape, p, p))]
        block = self.block()
        jets.evaluate(block.address, derivatives, flat, *results)
        return tuple(part.reshape(points.shape[:-1] + part.shape[1:]) for part in results[: derivatives + 1])

    def __call__(self, angles: ArrayLike) -> Array:
        return self.jet(angles, 0)[0]
