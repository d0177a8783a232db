"""The path of an orbit's invariant curves from e = 0 upward, at the orbit's frequency.

The path is followed roughly, with steps that no request has a say in, and only as far as anyone has asked. So it
can be kept, and a torus is the same whichever were found before it.

As e grows, the frequencies of oscillation about the torus drift through resonances with the forcing. Each cuts the
family: on both sides it veers off along the resonant harmonic. Where the cut is narrow, a longer step leaps it.
"""

from __future__ import annotations

import enum
import functools
import math
import threading
from collections.abc import Generator
from dataclasses import dataclass

import numpy as np

from torusphase.models.systems import System
from torusphase.numerics.arrays import frozen
from torusphase.numerics.continuation import Branch, Member
from torusphase.numerics.shooting import ConvergenceError
from torusphase.orbits.orbit import PeriodicOrbit
from torusphase.tori.forced_curve import ForcedCurves

_ROUGH_TOLERANCE = 1e-10
_ROUGH_TAIL = 1e-5
"""Nodes are added when the last harmonics exceed this fraction of the orbit's extent."""
_FIRST_NODES, _MORE_NODES, _MOST_NODES = 9, 6, 63
_FIRST_STEP, _SHORTEST_STEP, _LONGEST_STEP = 0.02, 1e-4, 0.1
_MOST_STEPS = 120
_SHARP_BEND = 3.0
"""Radians per unit of arclength. A family that bends faster is at a resonance or a fold."""
_LEAPS = (1.5, 2.5, 4.0)
"""In units of the last step."""
_FOLD_TOLERANCE = 1e-5


class Obstacle(enum.Enum):
    FOLD = enum.auto()
    HARMONICS = enum.auto()
    """The curve needs more nodes than the path may use."""
    STALL = enum.auto()


@dataclass(frozen=True)
class Span:
    """Two neighbouring curves, the second at the higher eccentricity."""

    curves: ForcedCurves
    first: Member
    second: Member

    @property
    def reach(self) -> float:
        return self.curves.eccentricity(self.second.unknowns)


@dataclass(frozen=True)
class End:
    """Why the path goes no further, and its last curve."""

    obstacle: Obstacle
    curves: ForcedCurves
    member: Member

    @property
    def reach(self) -> float:
        return self.curves.eccentricity(self.member.unknowns)


class _Path:
    """The spans found so far, and the means to find more."""

    def __init__(self, orbit: PeriodicOrbit) -> None:
        self._orbit = orbit
        self._lock = threading.Lock()
        self._restart()

    def _restart(self) -> None:
        self._onward = _spans(self._orbit)
        self._found: list[Span] = []
        self._end: End | None = None

    def at(self, eccentricity: float) -> Span | End:
        with self._lock:
            while self._end is None and not (self._found and self._found[-1].reach >= eccentricity):
                try:
                    self._found.append(next(self._onward))
                except StopIteration as stop:
                    self._end = stop.value
                except BaseException:  # an interrupt kills the generator, which must not pass for the family's end
                    self._restart()
                    raise
            return next((span for span in self._found if span.reach >= eccentricity), None) or self._end  # type: ignore[return-value]


def span_at(orbit: PeriodicOrbit, eccentricity: float) -> Span | End:
    """Return the stretch of the orbit's path that holds `eccentricity`, or the end that comes before it."""
    return _path(orbit.system.mu, tuple(orbit.state), orbit.period).at(eccentricity)


@functools.lru_cache(maxsize=8)
def _path(mu: float, state: tuple[float, ...], period: float) -> _Path:
    return _Path(PeriodicOrbit(System(mu), frozen(state), period))


def _spans(orbit: PeriodicOrbit) -> Generator[Span, None, End]:
    curves = ForcedCurves(orbit, _FIRST_NODES, _ROUGH_TOLERANCE)
    root = curves.root()
    here, step, smooth = Member(root, np.zeros_like(root), np.empty(0)), _FIRST_STEP, True
    try:
        here = curves.branch.pin(root, curves.eccentricity_index)
        here.unknowns[curves.eccentricity_index] = 0.0
        onward = curves.branch.follow(here, step, shortest=_SHORTEST_STEP, longest=_LONGEST_STEP)
        for _ in range(_MOST_STEPS):
            there = next(onward)
            bend = _bend(curves.branch, here, there)
            leap = _leap(curves, here, step, bend) if smooth and bend > _SHARP_BEND else None
            there, smooth = leap or there, leap is not None or bend <= _SHARP_BEND
            if curves.eccentricity(there.tangent) <= 0:
                fold = _fold(curves, here, there)
                yield Span(curves, here, fold)
                return End(Obstacle.FOLD, curves, fold)
            yield Span(curves, here, there)
            here, step = there, min(curves.branch.distance(here, there), _LONGEST_STEP)
            coarse = curves.harmonics(here.unknowns)[-2:].max() > _ROUGH_TAIL * orbit.extent
            if coarse:
                if curves.count >= _MOST_NODES:
                    return End(Obstacle.HARMONICS, curves, here)
                curves, here = curves.with_nodes(here, curves.count + _MORE_NODES, _ROUGH_TOLERANCE)
                here = curves.branch.pin(here.unknowns, curves.eccentricity_index)
            if coarse or leap:
                onward = curves.branch.follow(here, step, shortest=_SHORTEST_STEP, longest=_LONGEST_STEP)
    except ConvergenceError:
        pass
    return End(Obstacle.STALL, curves, here)


def _bend(branch: Branch, first: Member, second: Member) -> float:
    """Return the mean curvature of the family between two members."""
    turn = branch.weights * (second.tangent - first.tangent)[: len(branch.weights)]
    return math.sqrt(turn @ turn) / branch.distance(first, second)


def _leap(curves: ForcedCurves, here: Member, step: float, bend: float) -> Member | None:
    """Return a member beyond a sharp bend, if the family there runs on as it did before it."""
    for length in step * np.array(_LEAPS):
        try:
            there = next(curves.branch.follow(here, length, shortest=length, longest=length))
        except ConvergenceError:
            continue
        if _bend(curves.branch, here, there) < min(_SHARP_BEND, bend / 2) and curves.eccentricity(there.tangent) > 0:
            return there
    return None


def _fold(curves: ForcedCurves, before: Member, beyond: Member) -> Member:
    return curves.branch.locate(before, beyond, lambda member: curves.eccentricity(member.tangent), _FOLD_TOLERANCE)
