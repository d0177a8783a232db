"""Where on the torus a recovery should aim, by linear control theory.

Near a coast on the torus, the least integral of |u|^2 that removes an offset d in the time T is d . W^-1 d, where W is
the controllability Gramian. As a function of the coast's angles, its local minima are the promising arrivals.
"""

from __future__ import annotations

import math

import numpy as np
from scipy.ndimage import minimum_filter

from torusphase.methods.least_time.easing import EASY_THRUST, slack_gramian
from torusphase.methods.problem import Problem, nearest_winding
from torusphase.numerics.arrays import Array, dense
from torusphase.numerics.integrator import chained, propagate

_GRID = (96, 24)
_MOST = 6
_STEPS = 12
_HOPELESS = 30.0
"""This many times the least energy takes well over twice the time."""
_SAME = 0.05
"""In radians."""


class Landings:
    """The coasts that a problem's departure might join, each named by its lead over the problem's start."""

    def __init__(self, problem: Problem, state: Array) -> None:
        self._problem, self._state, count = problem, state, len(problem.shift)
        self._section = problem.torus.series.shifted(problem.start).section(count)
        self._offsets = self._section.shape.on_grid(_GRID[:count]) - state

    def nearest(self) -> tuple[Array, float]:
        """Return the lead of the nearest point in position and velocity, and the distance to it."""
        leads, squares = self._minima(np.eye(6), [])
        return leads[0], math.sqrt(squares[0])

    def promising(self, lead: Array, length: float, longest: float) -> Array:
        """Return the leads to try, the best first, given a guess of that and of the time that it takes."""
        for _ in range(20):
            length = min(length, longest)
            leads, energies = self._minima(self._whitening(lead, length), [lead])
            excess = math.log(math.sqrt(energies[0] / length) / (EASY_THRUST * self._problem.max_accel))
            if abs(excess) < 0.15 or (length == longest and excess > 0):
                break
            lead, length = leads[0], length * math.exp(min(excess / 2, 0.7))
        return leads.compress(energies < _HOPELESS * energies[0], axis=0)

    def _whitening(self, lead: Array, length: float) -> Array:
        """Return the matrix M for which |M d|^2 = d . W^-1 d, along the coast with this lead."""
        problem = self._problem
        times = np.linspace(0.0, length, 1 + max(8, math.ceil(4 * length / problem.torus.time_scale)))
        starts = problem.torus(problem.angles(times[:-1], lead))
        transitions = propagate(problem.model.natural_flow(), times, starts[None], 1e-6)[1][0, ..., :-1]
        backward = chained(dense(np.linalg.inv(transitions).swapaxes(1, 2)))  # each is a transposed Phi(0, t)
        weights = np.sqrt(np.convolve(np.diff(times), [0.5, 0.5])) * problem.model.gain(times)
        slack = math.sqrt(slack_gramian(length, problem.max_accel)) * np.eye(6)
        root = np.linalg.qr(np.vstack([*(weights[:, None, None] * backward[:, 3:]), slack]), mode="r")
        return dense(np.linalg.inv(np.transpose(root)))

    def _minima(self, whitening: Array, known: list[Array]) -> tuple[Array, Array]:
        """Return the distinct local minima of |whitening (Gamma - state)|^2, and their values, the least first."""
        squares = ((self._offsets @ whitening.T) ** 2).sum(axis=-1)
        found = np.argwhere(squares <= minimum_filter(squares, size=3, mode="wrap"))
        leads = found[np.argsort(squares[tuple(found.T)])[: 3 * _MOST]] * math.tau / np.array(squares.shape)
        leads = np.vstack([*map(self._section.unwarped, known), leads])
        for _ in range(_STEPS):
            states, first, second = self._section.shape.jet(leads)
            misses, slopes = (states - self._state) @ whitening.T, whitening @ first
            bends = slopes.swapaxes(1, 2) @ slopes + np.einsum("pc,pcab->pab", misses @ whitening, second)
            values, axes = np.linalg.eigh(bends)
            along = np.einsum("pc,pca,pab->pb", misses, slopes, axes) / (np.abs(values) + 1e-300)
            leads -= np.einsum("pab,pb->pa", axes, np.clip(along, -0.4, 0.4))
            if (along**2 * np.abs(values) < 1e-6 * (misses**2).sum(axis=1, keepdims=True) + 1e-30).all():
                break
        leads = self._section.warped(leads)
        squares = (((self._section(leads) - self._state) @ whitening.T) ** 2).sum(axis=-1)
        kept: list[int] = []
        for k in np.argsort(squares):
            if not any(np.abs(nearest_winding(leads[k] - leads[other])).max() < _SAME for other in kept):
                kept.append(k)
        return leads[kept[:_MOST]], squares[kept[:_MOST]]
