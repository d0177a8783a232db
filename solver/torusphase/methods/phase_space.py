"""The formulations of flyable transfers. Their laws are in `laws.phase_space`."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from torusphase.methods.formulation import Formulation, Sketch
from torusphase.methods.laws.outputs import OUTPUT_COUNT
from torusphase.methods.laws.phase_space import PHASE_SPACE, thrust_density, thrust_field, thrust_field_abreast
from torusphase.methods.on_off.formulation import OnOff
from torusphase.methods.timing import leads
from torusphase.numerics.arrays import Array
from torusphase.numerics.direct import Transcription
from torusphase.numerics.flow import Flow
from torusphase.numerics.piecewise import PiecewiseCurve
from torusphase.numerics.pointers import Block
from torusphase.numerics.shooting import constant
from torusphase.tori.torus import Torus

_FASTEST_PACE = 30.0
"""Relative to the torus's: that of a pass ten times closer to a body than the torus comes."""
_LONGEST_STEP = 0.5
_STIFF = 1e3
_LONG = 2.0
"""See `Problem.length`."""


def on_torus(torus: Torus, angles: Array, costate: Array) -> tuple[Array, Array]:
    """Return Gamma(angles) and costate . dGamma/dtheta. Arguments and results carry gradients, as in `Ends`."""
    state, first, second = torus.series.jet(angles[:, 0])
    transversality = first.T @ costate
    transversality[:, 1:] += np.tensordot(costate[:, 0], second, axes=1) @ angles[:, 1:]
    return np.column_stack([state, first @ angles[:, 1:]]), transversality


@dataclass(frozen=True)
class PhaseSpace(Formulation):
    flyable = True

    @property
    def weight(self) -> float:
        """Of the squared distance from the reference."""
        return 0.0

    def _data(self, on_off: bool, smoothing: float = 0.0, reference: PiecewiseCurve | None = None) -> Block:
        return Block(
            PHASE_SPACE,
            model=self.problem.model.block(),
            reference=reference.block() if reference else 0,
            on_off=on_off,
            limit=self.limit,
            weight=self.weight,
            smoothing=smoothing,
        )

    def _flow(self, data: Block, max_step: float) -> Flow:
        abreast = self.problem.model.gravity_abreast() and thrust_field_abreast
        return Flow(thrust_field, data, 12, max_step, OUTPUT_COUNT, abreast=abreast)

    def departure(self) -> Array:
        return self.problem.first_state

    def resting(self, shift: Array, times: ArrayLike) -> Array:
        return self.problem.torus(self.problem.angles(times, shift))

    def arrival(self, shift: Array, costate: Array) -> tuple[Array, Array]:
        angles = constant(self.problem.angles(self.problem.duration), shift.shape[1] - 1)
        angles[: len(shift)] += shift
        return on_torus(self.problem.torus, angles, costate)

    def _transcription(self, shift: Array, data: Block) -> Transcription:
        """The base slides along the torus, gaining the shift smoothly, so that its velocity is natural at both ends.

        A departure off the torus adds a cubic that dies away.
        """
        problem, torus, duration = self.problem, self.problem.torus, self.problem.duration
        controlled = np.eye(len(shift), len(problem.start))

        def base(times: Array) -> Array:
            lead, gaining, quickening = leads(problem, shift, self.timing, times) @ controlled
            q, first, second = torus.series.positions.jet(problem.angles(times) + lead)
            rates, jets = torus.frequencies + gaining, np.empty((len(times), 3, 3))
            jets[:, 0], jets[:, 1] = q, np.einsum("tca,ta->tc", first, rates)
            jets[:, 2] = np.einsum("tcab,ta,tb->tc", second, rates, rates) + np.einsum("tca,ta->tc", first, quickening)
            if problem.departure is not None:
                jets += _dying_cubic(problem.departure - torus(problem.start), times[:, None] / duration, duration)
            return jets

        pace = min(1 / self.time_scale, 2 * torus.frequencies[0] + 2 * (1 + self.weight) ** 0.25)
        fastest, slowest = _FASTEST_PACE / self.time_scale, min(pace, 1.5 * torus.frequencies[0])
        return Transcription(thrust_density, data, base, duration, pace, fastest, slowest_pace=slowest)


def _dying_cubic(offset: Array, s: Array, duration: float) -> Array:
    """The jets, at the fractions s[:, 1] of the duration, of the cubic from a position and velocity to rest at zero."""
    position, velocity = offset[:3], offset[3:] * duration
    cubic, square = 2 * position + velocity, -3 * position - 2 * velocity
    value = position + s * (velocity + s * (square + s * cubic))
    slope, bend = velocity + s * (2 * square + 3 * s * cubic), 2 * square + 6 * s * cubic
    return np.stack([value, slope / duration, bend / duration**2], axis=1)


@dataclass(frozen=True)
class QuadraticTransfer(PhaseSpace):
    reference: PiecewiseCurve | None = None
    """Needed if sigma is not 0."""

    @property
    def weight(self) -> float:
        return math.expm1(self.sigma)

    @property
    def cost_unit(self) -> float:
        return math.exp(-self.sigma)

    @property
    def coarseness(self) -> float:
        """A path that is held close to a reference is nearly linear about it, and shooting needs only a rough guess."""
        return 2.0 if self.weight > _STIFF else 1.0

    @property
    def kinks(self) -> tuple[float, ...]:
        return self.reference.kinks if self.reference else ()

    @property
    def _max_step(self) -> float:
        """Departures from the reference grow and decay at the rate weight^(1/4)."""
        return _LONGEST_STEP * math.exp(-self.sigma / 4)

    @property
    def time_scale(self) -> float:
        return min(super().time_scale, self._max_step)

    def flow(self) -> Flow:
        return self._flow(self._data(False, 0.0, self.reference), self._max_step)

    def transcription(self, shift: Array, smoothing: float = 0.0) -> Transcription:
        return self._transcription(shift, self._data(False, 0.0, self.reference))


@dataclass(frozen=True)
class OnOffTransfer(PhaseSpace, OnOff):
    """Full thrust or none, at the cost of the fuel."""

    @property
    def usual_control(self) -> float:
        return min(self.limit, self.problem.usual_thrust)

    @property
    def first_refinement(self) -> int:
        """Over many periods a burn costs nearly the same in many places. A draft moves it far quicker than shooting."""
        return int(self.problem.length > _LONG)

    def flow(self) -> Flow:
        return self._flow(self._data(True), _LONGEST_STEP)

    def transcription(self, shift: Array, smoothing: float = 0.0) -> Transcription:
        return self._transcription(shift, self._data(smoothing > 0, smoothing))

    def controls(self, sketch: Sketch) -> tuple[Array, Array]:
        return sketch.draft.loads, np.ones_like(sketch.draft.loads)
