"""Real Fourier series in up to three angles: fitting, truncating and sampling."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.fft import rfftn

from torusphase.numerics import jets, warping
from torusphase.numerics.arrays import Array, Integers, dense
from torusphase.numerics.pointers import Block
from torusphase.numerics.tabulation import EXACT, ROUGH, Grade, synthesised, tabulated

_WARP_SHARE, _COARSEST_WARP = 0.02, 1e-6
"""A truncation keeps the modes of a warp that exceed the lesser of these: a share of its threshold, and a size."""
_NOTHING = np.empty(0)


@dataclass(frozen=True, eq=False)
class FourierSeries:
    """f(theta) = Re sum_m coefficients[:, m] exp(i waves[:, m] . theta).

    Conjugate modes are folded into one, and modes are sorted by falling size, so a truncation is a prefix.
    """

    waves: Integers
    """(angles, modes)"""
    coefficients: NDArray[np.complex128]
    """(components, modes)"""
    warp: FourierSeries | None = None
    lean: float = 0.0
    """With a warp, the sum is over psi in place of theta = psi + (1, lean, 0) warp(psi). See `warping`."""

    @staticmethod
    def fit(samples: Array) -> FourierSeries:
        """Interpolate samples[j1, ..., jp, component], taken at the angles 2 pi j / order.

        An even order's Nyquist mode is split evenly between +k and -k; on one side alone its derivative is wrong.
        """
        order = samples.shape[:-1]
        spectrum = rfftn(samples, axes=range(len(order))[::-1], norm="forward")
        waves, shares = _modes(order)
        return _ranked(waves, spectrum[tuple(waves)].T * shares)

    @cached_property
    def sizes(self) -> Array:
        """The largest amplitude of each mode over the components."""
        return np.asarray(np.abs(self.coefficients).max(axis=0))

    @property
    def order(self) -> tuple[int, ...]:
        """The smallest odd grid that holds every mode."""
        return tuple(int(2 * k + 1) for k in np.abs(self.waves).max(axis=1))

    @cached_property
    def shape(self) -> FourierSeries:
        """The series as a function of its own angles, with no warp. It covers the same points."""
        return self if self.warp is None else replace(self, warp=None, lean=0.0)

    @cached_property
    def positions(self) -> FourierSeries:
        """The first three components."""
        return self.components(3)

    @property
    def warp_direction(self) -> Array:
        return np.array([1.0, self.lean, 0.0])[: len(self.waves)]

    def leading(self, count: int) -> FourierSeries:
        return replace(self, waves=self.waves[:, :count], coefficients=self.coefficients[:, :count])

    def components(self, count: int) -> FourierSeries:
        """Keep the first few components. The modes keep their places."""
        return replace(self, coefficients=self.coefficients[:count])

    def above(self, threshold: float) -> FourierSeries:
        """Keep the modes larger than `threshold`."""
        warp = self.warp and self.warp.above(min(_WARP_SHARE * threshold, _COARSEST_WARP))
        return replace(self.leading(max(1, int((self.sizes > threshold).sum()))), warp=warp)

    def turns(self, angles: ArrayLike) -> NDArray[np.complex128]:
        """Return exp(i k . angles) as [..., mode], from the few distinct powers in each angle."""
        reach = np.abs(self.waves).max()
        powers = np.exp(1j * dense(angles)[..., None] * np.arange(-reach, reach + 1))
        return np.asarray(math.prod(powers[..., axis, waves + reach] for axis, waves in enumerate(self.waves)))

    def shifted(self, origin: ArrayLike) -> FourierSeries:
        """Return the series whose angles are zero at this one's `origin`."""
        turns = self.turns(origin)
        return replace(self, coefficients=self.coefficients * turns, warp=self.warp and self.warp.shifted(origin))

    def remapped(self, matrix: ArrayLike) -> FourierSeries:
        """Return the series with the waves matrix @ k. Its lean stays as it is."""
        waves = np.asarray(matrix, dtype=np.int64) @ self.waves
        return replace(self, waves=waves, warp=self.warp and self.warp.remapped(matrix))

    def section(self, count: int) -> FourierSeries:
        """Return the series in the first few angles, with the others at zero. A warp must not move those."""
        if count == len(self.waves):
            return self
        order = self.order[:count]
        places = np.ravel_multi_index(tuple(self.waves[:count]), order, mode="wrap")
        _, firsts, groups = np.unique(places, return_index=True, return_inverse=True)
        sums = np.array(
            [np.bincount(groups, row.real) + 1j * np.bincount(groups, row.imag) for row in self.coefficients]
        )
        warp = self.warp and self.warp.section(count)
        return replace(_ranked(self.waves[:count, firsts], sums), warp=warp, lean=self.lean)

    def warped(self, own: Array) -> Array:
        """Return theta, given the angles [..., angle] of the shape."""
        return own if self.warp is None else own + self.warp(own) * self.warp_direction

    def unwarped(self, angles: Array) -> Array:
        """Return the angles of the shape, given theta[..., angle]."""
        if self.warp is None:
            return angles
        own = np.array(angles, dtype=float, order="C")
        warping.unwarp_all(self._exact_block.address, own.reshape(-1, len(self.waves)))
        return own

    def derivative(self, direction: ArrayLike) -> FourierSeries:
        """Return the series of the shape's derivative along a vector of angle rates. Its modes keep their places."""
        return FourierSeries(self.waves, self.coefficients * (1j * (dense(direction) @ self.waves)))

    def on_grid(self, order: Sequence[int]) -> Array:
        """Return the values at the angles 2 pi j / order, as [j1, ..., jp, component]."""
        if self.warp is not None:
            return self(np.moveaxis(np.indices(order), 0, -1) * (2 * np.pi / np.array(order)))
        return synthesised(self.waves, self.coefficients, np.array(order))

    def block(self, *, rough: bool = False) -> Block:
        """Return the series for `jets.jets_at`. The first call tabulates it; see `tabulation` for the two grades."""
        return self._rough_block if rough else self._exact_block

    @cached_property
    def _exact_block(self) -> Block:
        return self._block(EXACT)

    @cached_property
    def _rough_block(self) -> Block:
        return self._block(ROUGH)

    def _block(self, grade: Grade) -> Block:
        if len(self.waves) > jets.MOST_ANGLES or len(self.coefficients) > jets.MOST_COMPONENTS:
            raise ValueError(f"a series has at most {jets.MOST_ANGLES} angles and {jets.MOST_COMPONENTS} components")
        if self.warp is None:
            return jets.block(tabulated(self.waves, self.coefficients, grade), grade.width)
        return warping.block(self.shape.block(rough=grade is ROUGH), self.warp.block(), self.lean, len(self.waves))

    def __getstate__(self) -> dict[str, Any]:
        """Leave out what is cached: tables are large, and blocks hold addresses."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def jet(self, angles: ArrayLike, derivatives: int = 2) -> tuple[Array, ...]:
        """Return the values [..., component], then as many derivatives as asked, each with one more angle axis."""
        points, p = dense(angles), len(self.waves)
        if points.shape[-1:] != (p,):
            raise ValueError(f"the last axis must hold {p} angles, but the shape is {points.shape}")
        if self.warp is not None:
            own = self.unwarped(points)
            plain = self.shape.jet(own, derivatives)
            return _chained(plain, self.warp.jet(own, derivatives), self.warp_direction) if derivatives else plain
        shape = (*points.shape[:-1], len(self.coefficients))
        values = np.empty(shape)
        first = np.empty((*shape, p)) if derivatives > 0 else _NOTHING
        second = np.empty((*shape, p, p)) if derivatives > 1 else _NOTHING
        jets.evaluate(self._exact_block.address, points.ravel(), values.ravel(), first.ravel(), second.ravel())
        return (values, first, second)[: derivatives + 1]

    def __call__(self, angles: ArrayLike) -> Array:
        return self.jet(angles, 0)[0]


@lru_cache(maxsize=8)
def _modes(order: tuple[int, ...]) -> tuple[Integers, Array]:
    """Return the waves that a grid holds, one of each conjugate pair, and the factor on each one's coefficient."""
    waves = np.stack(np.meshgrid(*(np.arange(-(n // 2), n // 2 + 1) for n in order), indexing="ij"))
    waves = waves.reshape(len(order), -1)
    waves = waves[:, waves.shape[1] // 2 :]  # in this order, the earlier half are the conjugates of these
    shares = 2.0 * 0.5 ** (2 * np.abs(waves) == np.array(order)[:, None]).sum(axis=0)
    shares[0] = 1.0
    return waves, shares


def _ranked(waves: Integers, coefficients: NDArray[np.complex128]) -> FourierSeries:
    ranking = np.argsort(-np.abs(coefficients).max(axis=0), kind="stable")
    return FourierSeries(waves[:, ranking], coefficients[:, ranking])


def _chained(shape: tuple[Array, ...], warp: tuple[Array, ...], direction: Array) -> tuple[Array, ...]:
    """Return a jet in theta, from those of the shape and the warp in psi."""
    stretch = 1.0 + warp[1] @ direction[:, None]
    inverse = np.eye(len(direction)) - direction[:, None] * warp[1] / stretch
    if len(shape) == 2:
        return shape[0], shape[1] @ inverse
    bends, each = shape[2] - (shape[1] @ direction[:, None] / stretch)[..., None] * warp[2], inverse[..., None, :, :]
    return shape[0], shape[1] @ inverse, each.swapaxes(-1, -2) @ bends @ each
