"""A thrust history that is constant on each interval: a guess of one, a solution, and its verified flight."""

from __future__ import annotations

import itertools
from dataclasses import dataclass, replace

import numpy as np
from scipy.interpolate import CubicHermiteSpline

from torusphase.methods.coasting import coast, joined
from torusphase.methods.formulation import Design, Extremal, Sketch
from torusphase.methods.laws.held_thrust import HELD_THRUST, SIZE, THRUST, held_field
from torusphase.methods.laws.outputs import OUTPUT_COUNT
from torusphase.methods.phase_space import PhaseSpace
from torusphase.methods.problem import Problem
from torusphase.methods.verification import verify
from torusphase.numerics.arrays import Array, Integers
from torusphase.numerics.direct import Transcription
from torusphase.numerics.flow import Flow
from torusphase.numerics.pointers import Block

_LONGEST_STEP = 0.5


@dataclass(frozen=True)
class HeldThrust(PhaseSpace):
    """In place of a costate, its flow carries the thrust. Its running cost is the fuel."""

    steering: Steering | None = None
    """That was flown, for a neighbour to start from."""

    held = True
    coast_mode = 0

    def flow(self, timed: bool = False) -> Flow:
        data = Block(HELD_THRUST, model=self.problem.model.block(), timed=timed)
        return Flow(held_field, data, SIZE, _LONGEST_STEP, OUTPUT_COUNT)

    def transcription(self, shift: Array, smoothing: float = 0.0) -> Transcription:
        return self._transcription(shift, self._data(False))


@dataclass(frozen=True)
class Leg:
    """A stretch from one coast on the torus to the next."""

    knots: Array
    states: Array
    """At the knots."""
    controls: Array
    """On the intervals."""

    @classmethod
    def drafted(cls, sketch: Sketch, time: float = 0.0) -> Leg:
        """Return the guess that a phase-space draft makes, starting at `time`."""
        draft = sketch.draft
        primers = draft.momenta[:, 2] / np.maximum(np.linalg.norm(draft.momenta[:, 2], axis=1), 1e-300)[:, None]
        return cls(draft.deviation.knots + time, draft.nodes[:, :6], primers * draft.loads[:, None])

    @property
    def length(self) -> float:
        return float(self.knots[-1] - self.knots[0])

    def on(self, knots: Array) -> Leg:
        """Return nearly the same leg on other knots, with the same impulse on each interval."""
        path = CubicHermiteSpline(self.knots, self.states[:, :3], self.states[:, 3:])
        impulses = np.cumsum(np.vstack([np.zeros(3), self.controls * np.diff(self.knots)[:, None]]), axis=0)
        there = np.column_stack([np.interp(knots, self.knots, axis) for axis in impulses.T])
        return Leg(knots, np.hstack([path(knots), path(knots, 1)]), np.diff(there, axis=0) / np.diff(knots)[:, None])

    def split(self, parts: Integers | int) -> Leg:
        """Cut each interval into so many equal parts."""
        places = np.append(0, np.cumsum(np.broadcast_to(parts, len(self.controls))))
        return self.on(np.interp(np.arange(places[-1] + 1), places, self.knots))


@dataclass(frozen=True)
class Steering:
    legs: tuple[Leg, ...]
    leads: Array
    """[leg + 1, angle] over natural motion, of the coasts before, between and after the legs."""

    @classmethod
    def drafted(cls, sketch: Sketch) -> Steering:
        return cls((Leg.drafted(sketch),), np.array([0 * sketch.shift, sketch.shift]))

    @property
    def burn_time(self) -> float:
        return sum(leg.length for leg in self.legs)

    @property
    def intervals(self) -> int:
        return sum(len(leg.controls) for leg in self.legs)

    @property
    def spans(self) -> Array:
        """[interval, (from, to)]"""
        return np.concatenate([np.column_stack([leg.knots[:-1], leg.knots[1:]]) for leg in self.legs])

    def split(self, parts: Integers | int) -> Steering:
        """Cut each interval, counted through all the legs, into so many equal parts."""
        edges = np.cumsum([len(leg.controls) for leg in self.legs])[:-1]
        each = np.split(np.broadcast_to(parts, self.intervals), edges)
        return replace(self, legs=tuple(leg.split(own) for leg, own in zip(self.legs, each, strict=True)))

    def verified(self, problem: Problem) -> Design:
        """Fly the legs, with coasts on the torus around them. See `verify`."""
        formulation, pieces = HeldThrust(problem, steering=self), []
        edges = itertools.pairwise([0.0, *(time for leg in self.legs for time in leg.knots[[0, -1]]), problem.duration])
        for k, (start, end) in enumerate(edges):
            if k % 2:
                leg = self.legs[k // 2]
                nodes = np.zeros((len(leg.knots), SIZE))
                nodes[:, :6], nodes[:-1, THRUST:] = leg.states, leg.controls
                pieces.append(Extremal(formulation, self.leads[k // 2 + 1], leg.knots, nodes, 0))
            elif end > start:
                pieces.append(coast(formulation, self.leads[k // 2], start, end))
        return verify(joined(pieces))
