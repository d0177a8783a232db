"""One revolution of an orbit, flown forward and backward from its state until the two flights meet.

An error grows by the largest multiplier over a whole period, but only by its square root over each half.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from torusphase.numerics.arrays import Array, dense, frozen
from torusphase.numerics.integrator import Flight, chained, fly, propagate
from torusphase.orbits.centred import CENTRES, CentredModel

FINEST_TOLERANCE = 1e-14
"""Of the integrator, for orbits and tori: close to what doubles allow."""

PLANE_MIRROR = frozen([1, -1, 1, -1, 1, -1])
"""Reflecting in y = 0 and reversing time turns any path into another."""
AXIS_MIRROR = frozen([1, -1, -1, -1, 1, 1])
"""So does half a turn about the x axis."""

_REACH = 0.75
"""Of the period, flown each way. The flights meet somewhere in the half that both cover."""
_ARC_TIME = 0.5
_FEWEST_ARCS, _MOST_ARCS = 8, 48


def _arc_count(period: float) -> int:
    return min(max(math.ceil(period / _ARC_TIME), _FEWEST_ARCS), _MOST_ARCS)


def long_flight(model: CentredModel, state: Array, duration: float) -> Flight:
    """Fly in pieces, so that many close passes do not use up the steps that the integrator allows to one."""
    flow, steps = model.natural_flow(), []
    for span in itertools.pairwise(np.linspace(0.0, duration, _arc_count(duration) // 2)):
        piece = fly(flow, span, state, FINEST_TOLERANCE)
        state = piece.ends[0]
        steps.append(piece.steps)
    return Flight(flow, 0.0, np.concatenate(steps), state[None])


@dataclass(frozen=True, eq=False)
class Revolution:
    """The path through `state` over one period, measured from the smaller body. It need not close exactly."""

    model: CentredModel
    state: Array
    period: float

    @cached_property
    def _flights(self) -> tuple[Flight, Flight]:
        """The flight ahead, and the mirror image of the one behind."""
        ahead, mirrored = long_flight(self.model, self.state, _REACH * self.period), PLANE_MIRROR * self.state
        return ahead, ahead if (mirrored == self.state).all() else long_flight(
            self.model, mirrored, _REACH * self.period
        )

    def _both_ways(self, times: Array) -> tuple[Array, Array]:
        ahead, behind = self._flights
        reach = _REACH * self.period
        return ahead(np.minimum(times, reach)), PLANE_MIRROR * behind(np.minimum(self.period - times, reach))

    @cached_property
    def _meeting(self) -> tuple[float, float]:
        times = np.linspace(1 - _REACH, _REACH, 65) * self.period
        ahead, behind = self._both_ways(times)
        gaps = np.linalg.norm(ahead - behind, axis=1)
        best = np.argmin(gaps * np.sqrt(self.model.tide(ahead) + self.model.tide(behind)))
        return float(times[best]), float(gaps[best])

    @property
    def seam(self) -> float:
        """The time at which the two flights agree best, away from close passes."""
        return self._meeting[0]

    @property
    def gap(self) -> float:
        """By how much they miss each other there."""
        return self._meeting[1]

    def __call__(self, times: ArrayLike) -> Array:
        phases = dense(times).ravel() % self.period
        return np.where(phases[:, None] <= self.seam, *self._both_ways(phases)).reshape(*np.shape(times), 6)

    @cached_property
    def samples(self) -> Array:
        """Rising times from zero to the period, a few to each of the integrator's steps: dense on a close pass."""
        ahead, behind = ((f.steps[:, :1] + f.steps[:, 1:2] * np.arange(3) / 3).ravel() for f in self._flights)
        behind = self.period - behind[::-1]
        return np.concatenate([ahead[ahead < self.seam], behind[behind > self.seam]])

    @cached_property
    def mesh(self) -> Array:
        """Times from zero to the period that cut it into short arcs. One is the seam, and none is on a close pass."""
        count = _arc_count(self.period)
        choices = (np.arange(1, count)[:, None] + np.linspace(-0.3, 0.3, 7)) * self.period / count
        times = choices[np.arange(count - 1), self.model.tide(self(choices)).argmin(axis=1)]
        times[np.abs(times - self.seam).argmin()] = self.seam
        return np.concatenate([[0.0], times, [self.period]])

    @cached_property
    def extent(self) -> float:
        """The largest distance from the mean position."""
        positions = self(np.linspace(0.0, self.period, 64, endpoint=False))[:, :3]
        return float(np.linalg.norm(positions - positions.mean(axis=0), axis=1).max())

    def transitions(self, times: Array) -> Array:
        """Return the state transition matrices from the first of the rising `times` to each of them."""
        sensitivities = propagate(self.model.natural_flow(), times, self(times[:-1])[None], FINEST_TOLERANCE)[1]
        return chained(sensitivities[0, :, :, :6])

    def minima(self, slope: Callable[[Array], Array]) -> Array:
        """Return the times of the local minima of a function whose rate at states is `slope`."""
        times = self.samples
        slopes = slope(self(times))
        rising = np.flatnonzero((slopes[:-1] < 0) & (slopes[1:] >= 0))
        found = [brentq(lambda t: slope(self([t]))[0], times[k], times[k + 1], xtol=1e-16, disp=False) for k in rising]
        return np.array(found)

    def closest_approach(self, body: int) -> float:
        """Return the least distance from the centre of the larger body (0) or the smaller (1)."""
        times = self.minima(lambda states: ((states[:, :3] - CENTRES[body]) * states[:, 3:]).sum(axis=1))
        return float(self.model.distances(self(np.append(times, 0.0)))[:, body].min())
