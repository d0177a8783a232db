"""The one continuation driver: pseudo-arclength along a shooting problem with one unknown to spare."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from torusphase.numerics.arrays import Array
from torusphase.numerics.limits import NO_DEADLINE, ConvergenceError, Deadline
from torusphase.numerics.newton import shoot
from torusphase.numerics.shooting import Shooting

_CORRECTIONS = 7
_SHARPEST_TURN = 0.5
"""Radians between consecutive tangents. A sharper turn may be a jump to another branch, so the step is retaken."""


@dataclass(frozen=True)
class Member:
    """A point of a family."""

    unknowns: Array
    tangent: Array
    """Of unit length in the branch's metric, pointing onward."""
    transitions: Array
    """The state transition matrices, [arc, segment, n, n]."""
    effort: int = 0
    """The corrections it took."""


@dataclass(frozen=True)
class Branch:
    """A one-parameter family of solutions."""

    problem: Shooting
    weights: Array
    """Arclength is the norm of weights * z; a weight may be zero."""
    tolerance: float
    deadline: Deadline = NO_DEADLINE

    def _dot(self, left: Array, right: Array) -> float:
        size = self.problem.size
        return float(self.weights**2 @ (left[:size] * right[:size]))

    def distance(self, first: Member, second: Member) -> float:
        chord = second.unknowns - first.unknowns
        return math.sqrt(self._dot(chord, chord))

    def correct(self, guess: Array, heading: Array) -> Member:
        """Return the member on the plane through `guess` that is normal to `heading`."""
        normal = self.weights**2 * heading[: self.problem.size]
        found = shoot(
            self.problem,
            guess,
            tolerance=self.tolerance,
            iterations=_CORRECTIONS,
            normal=normal,
            deadline=self.deadline,
        )
        tangent = found.tangent / math.sqrt(self._dot(found.tangent, found.tangent))
        return Member(found.unknowns, tangent, found.linearisation.transitions, found.iterations)

    def follow(self, member: Member, step: float, *, shortest: float, longest: float) -> Iterator[Member]:
        """Yield the members beyond `member`, through folds. Raises ConvergenceError where no step succeeds."""
        bend = np.zeros_like(member.tangent)
        while step >= shortest:
            guess = member.unknowns + step * member.tangent + 0.5 * step**2 * bend
            try:
                onward = self.correct(guess, member.tangent)
            except ConvergenceError:
                step /= 2
                continue
            miss = onward.unknowns - guess
            turn = math.acos(min(1.0, self._dot(onward.tangent, member.tangent)))
            if turn > _SHARPEST_TURN or self._dot(miss, miss) > (0.5 * step) ** 2:
                step /= 2
                continue
            bend, member = (onward.tangent - member.tangent) / step, onward
            yield member
            growth = 2.0 if member.effort <= 2 else 1.4 if member.effort == 3 else 1.0 if member.effort == 4 else 0.7
            step = min(longest, step * min(growth, 0.7 * _SHARPEST_TURN / max(turn, 1e-9)))
        raise ConvergenceError("the continuation cannot take a further step")

    def _between(self, first: Member, second: Member, x: float) -> Array:
        """The cubic through two members and their tangents, at fraction x."""
        chord, length = second.unknowns - first.unknowns, self.distance(first, second)
        sag = (1 - x) * (length * first.tangent - chord) - x * (length * second.tangent - chord)
        return first.unknowns + x * chord + x * (1 - x) * sag

    def estimate(self, first: Member, second: Member, measure: Callable[[Array], float]) -> Member:
        """Return the point of the cubic between two neighbours at which `measure` of its unknowns changes sign."""
        x = brentq(lambda x: measure(self._between(first, second, x)), 0.0, 1.0, xtol=1e-12, rtol=1e-4, disp=False)
        return Member(self._between(first, second, x), (1 - x) * first.tangent + x * second.tangent, np.empty(0))

    def locate(self, first: Member, second: Member, measure: Callable[[Member], float], tolerance: float) -> Member:
        """Return the member between two neighbours at which `measure`, which changes sign there, is zero."""
        chord = second.unknowns - first.unknowns
        (old, at_old), (new, at_new), member = (0.0, measure(first)), (1.0, measure(second)), second
        for _ in range(50):
            if abs(at_new) <= tolerance or abs(new - old) < 1e-13:
                break
            x = (old * at_new - new * at_old) / (at_new - at_old)
            member = self.correct(self._between(first, second, x), chord)
            value = measure(member)
            if value * at_new < 0:
                old, at_old = new, at_new
            else:  # Anderson and Bjorck's rule: shrink the stale end, or it would never move.
                at_old *= 1 - value / at_new if abs(value) < abs(at_new) else 0.5
            new, at_new = x, value
        return member

    def land(self, first: Member, second: Member, index: int, value: float) -> Member:
        """Return the member between two neighbours at which z[index] is exactly `value`."""
        fractions = np.linspace(0.0, 1.0, 9)
        gaps = np.array([self._between(first, second, x)[index] for x in fractions]) - value
        k = int(np.argmax(gaps[:-1] * gaps[1:] <= 0))
        guess = self._between(first, second, (k + gaps[k] / (gaps[k] - gaps[k + 1])) / 8)
        guess[index] = value
        return self.pin(guess, index, second.unknowns[index] - first.unknowns[index])

    def pin(self, guess: Array, index: int, direction: float = 1.0) -> Member:
        """Return the member that shares z[index] with `guess`, heading the way of `direction` in it."""
        heading = np.zeros(self.problem.size)
        heading[index] = math.copysign(1.0, direction)
        return self.correct(guess, heading)

    def homotopy(self, start: Array, index: int, end: float, *, steps: int) -> Array:
        """Carry the solution `start` along the branch until z[index] rises to `end`, within `steps` steps."""
        previous, span = self.pin(start, index), self.weights[index] * (end - start[index])
        onward = self.follow(previous, span / 2, shortest=1e-4 * span, longest=2 * span)
        for _, member in zip(range(steps), onward, strict=False):
            if member.unknowns[index] >= end:
                return self.land(previous, member, index, end).unknowns
            if member.unknowns[index] < start[index]:
                raise ConvergenceError("the homotopy turns back")
            previous = member
        raise ConvergenceError(f"the homotopy does not arrive in {steps} steps")
