"""What the formulations of paths along the torus share. Their state is explained in `laws.torus_metric`."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from torusphase.methods.formulation import Design, Formulation
from torusphase.methods.laws.outputs import OUTPUT_COUNT
from torusphase.methods.laws.torus_energy import VARY_RIDGE
from torusphase.methods.laws.torus_metric import TORUS_SPACE
from torusphase.methods.status import Status, TransferError
from torusphase.methods.torus_layers import layers_of
from torusphase.numerics.arrays import Array, dense
from torusphase.numerics.compilation import Routine
from torusphase.numerics.direct import Transcription
from torusphase.numerics.flow import Flow
from torusphase.numerics.pointers import Block
from torusphase.tori.torus import Torus

_CALM_STEP = 0.04


def thickness(torus: Torus) -> float:
    """How far a radian in the last controllable angle moves a point, where that is least."""
    return torus.amplitude if torus.controllable > 1 else 0.2 * torus.extent


def with_least_ridge(ridges: Sequence[float], search: Callable[[float], Design]) -> Design:
    """Search with each of the rising ridges until one converges. A larger is surer, but slower and less faithful."""
    for ridge in ridges[:-1]:
        try:
            return search(ridge)
        except TransferError as failure:
            if failure.status is not Status.NOT_CONVERGED:
                raise
    return search(ridges[-1])


def _padded(values: Array) -> Array:
    """Give the dummy angle, if there is one, its zeros."""
    return np.concatenate([values, np.zeros((2 - len(values), *values.shape[1:]))])


@dataclass(frozen=True)
class TorusSpace(Formulation):
    ridge: float = 0.0
    """In units of the torus's thickness squared."""
    blend: float = 0.0
    varied: int = VARY_RIDGE

    flyable = False
    ranking_error = 0.1

    @property
    def length(self) -> float:
        return 0.1 * thickness(self.problem.torus)

    @property
    def cost_unit(self) -> float:
        return self.length**2

    @property
    def _speed(self) -> float:
        return self.length * math.tau / self.problem.torus.period

    @property
    def _pace(self) -> float:
        return 2 / self.time_scale

    @property
    def _longest_step(self) -> float:
        """Of the integrator. Between close passes it may be far longer than the time scale."""
        return max(self.time_scale, _CALM_STEP) if self.problem.torus.passes_close else self.time_scale

    @property
    def drift(self) -> Array:
        return self.problem.torus.frequencies[: len(self.problem.shift)]

    @property
    def limit(self) -> float:
        return self.problem.max_accel / self._speed

    def _data(self, rough: bool, smoothing: float = 0.0) -> Block:
        torus = self.problem.torus
        centre, backbone, swing = layers_of(torus)
        return Block(
            TORUS_SPACE,
            centre=centre,
            backbone=backbone.block(rough=rough),
            swing=0 if swing is None else swing.block(rough=rough),
            start=dense(self.problem.start),
            frequencies=dense(torus.frequencies),
            angles=len(torus.frequencies),
            controlled=torus.controllable,
            length=self.length,
            speed=self._speed,
            limit=self.limit,
            ridge=self.ridge * (thickness(torus) / self.length) ** 2,
            blend=self.blend,
            varied=self.varied,
            pace=self._pace,
            smoothing=smoothing,
        )

    def _flow(self, field: Routine, *, rough: bool) -> Flow:
        return Flow(field, self._data(rough), size=4, max_step=self._longest_step, outputs=OUTPUT_COUNT)

    def departure(self) -> Array:
        return np.zeros(2)

    def resting(self, shift: Array, times: ArrayLike) -> Array:
        return np.zeros((*np.shape(times), 2)) + _padded(shift.T).T

    def arrival(self, shift: Array, costate: Array) -> tuple[Array, Array]:
        return _padded(shift), costate

    def _transcription(self, density: Routine, shift: Array, smoothing: float) -> Transcription:
        """The base gains the shift at a constant rate."""
        duration, data = self.problem.duration, self._data(rough=True, smoothing=smoothing)
        first_pace = 2 / self._longest_step

        def base(times: Array) -> Array:
            return dense(np.stack([times, np.ones_like(times)], axis=1)[..., None] * _padded(shift) / duration)

        return Transcription(density, data, base, duration, first_pace, math.inf, self.problem.free, smoothing > 0)
