"""The path of an orbit's invariant curves as a forcing rises from nothing, at the orbit's frequency.

The path is followed roughly, with steps that no request has a say in, and only as far as anyone has asked. So it
can be kept, and a torus is the same whichever were found before it.

As the forcing grows, the frequencies of oscillation about the torus drift through resonances with it. Each cuts
the family: on both sides it veers off along the resonant harmonic. Where the cut is narrow, a longer step leaps it.
"""

from __future__ import annotations

import contextlib
import dataclasses
import enum
import functools
import itertools
import math
import threading
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from torusphase.models.forced import ForcedModel
from torusphase.numerics.arrays import Array, frozen
from torusphase.numerics.continuation import Branch, Member
from torusphase.numerics.limits import ConvergenceError
from torusphase.orbits.orbit import PeriodicOrbit
from torusphase.tori.forced_curve import ForcedCurves

_ROUGH_TOLERANCE = 1e-10
_ROUGH_TAIL = 1e-5
"""Nodes are added when the last harmonics exceed this fraction of the orbit's extent."""
_FIRST_NODES, _MORE_NODES, _MOST_NODES = 9, 6, 63
_FIRST_STEP, _SHORTEST_STEP, _LONGEST_STEP = 0.02, 1e-4, 0.1
_MOST_STEPS = 60
_MOST_LEGS = 3
_GENTLE_BEND = 1.0
"""Radians per unit of arclength."""
_SHARPER = 2.0
"""A bend that is not gentle, and grows by this factor in one step, marks a resonance or a fold."""
_SHORT_LEAPS = (1.5, 2.5, 4.0)
"""Over a sharp bend, in units of the last step."""
_RUN_UPS, _LONG_LEAPS = (0.92, 0.8), (1.5, 2.0, 3.0)
"""Over a dead end: from these fractions of its strength, and in units of the way from there to it."""
_INROADS = 12
"""Steps from either end of a leap toward a strength under it."""
_FOLD_TOLERANCE = 1e-5


class Obstacle(enum.Enum):
    FOLD = enum.auto()
    HARMONICS = enum.auto()
    """The curve needs more nodes than the path may use."""
    STALL = enum.auto()


@dataclass(frozen=True)
class Span:
    """Two neighbouring curves, the second at the higher strength."""

    curves: ForcedCurves
    first: Member
    second: Member
    ends_at_fold: bool = False

    @property
    def reach(self) -> float:
        return self.curves.strength(self.second.unknowns)

    def member(self, strength: float) -> Member:
        """Return the curve at a strength within the span. Raises ConvergenceError in the gap of a resonance."""
        branch, index = self.curves.branch, self.curves.strength_index
        with contextlib.suppress(ConvergenceError):
            return branch.land(self.first, self.second, index, strength)
        # Under a leap the family veers away from the chord, so it is followed in from either side.
        for way, here in ((1, self.first), (-1, dataclasses.replace(self.second, tangent=-self.second.tangent))):
            onward = branch.follow(here, _FIRST_STEP, shortest=_SHORTEST_STEP, longest=_LONGEST_STEP)
            with contextlib.suppress(ConvergenceError):
                for before, there in itertools.pairwise(itertools.chain([here], itertools.islice(onward, _INROADS))):
                    if way * (there.unknowns[index] - strength) >= 0:
                        return branch.land(before, there, index, strength)
                    if way * there.tangent[index] <= 0:
                        break
        raise ConvergenceError("its family arrives from neither side")


@dataclass(frozen=True)
class End:
    """Why the path goes no further, and its last curve."""

    obstacle: Obstacle
    curves: ForcedCurves
    member: Member

    @property
    def reach(self) -> float:
        return self.curves.strength(self.member.unknowns)


class _Path:
    """The stretches found so far, and the means to find more."""

    def __init__(self, orbit: PeriodicOrbit, model: ForcedModel) -> None:
        self._orbit, self._model = orbit, model
        self._lock = threading.Lock()
        self._restart()

    def _restart(self) -> None:
        self._onward = _stretches(self._orbit, self._model)
        self._found: list[Span | End] = []

    def at(self, strength: float) -> Span | End:
        with self._lock:
            for index in itertools.count():
                if index == len(self._found):
                    self._extend()
                stretch = self._found[index]
                if isinstance(stretch, End) or stretch.reach >= strength:
                    break
            return stretch

    def _extend(self) -> None:
        try:
            self._found.append(next(self._onward))
        except BaseException:  # an interrupt kills the generator, which must not pass for the family's end
            self._restart()
            raise


def span_at(orbit: PeriodicOrbit, model: ForcedModel) -> Span | End:
    """Return the stretch of the orbit's path that holds the model's strength, or the end that comes before it."""
    return _path(model.with_strength(0.0), tuple(orbit.state), orbit.period).at(model.strength)


@functools.lru_cache(maxsize=8)
def _path(model: ForcedModel, state: tuple[float, ...], period: float) -> _Path:
    return _Path(PeriodicOrbit(model.system, frozen(state), period), model)


def _stretches(orbit: PeriodicOrbit, model: ForcedModel) -> Iterator[Span | End]:
    """Yield the spans in order, then the end. They come in legs, with a long leap from each leg to the next."""
    curves = ForcedCurves(orbit, model, _FIRST_NODES, _ROUGH_TOLERANCE)
    start = Member(curves.root(), np.empty(0), np.empty(0))
    end = End(Obstacle.STALL, curves, start)
    try:
        start = dataclasses.replace(start, tangent=curves.branch.pin(start.unknowns, curves.strength_index).tangent)
    except ConvergenceError:
        yield end
        return
    spans: list[Span] = []
    for leg in range(1, _MOST_LEGS + 1):
        for stretch in _leg(curves, start):
            if isinstance(stretch, Span):
                spans.append(stretch)
                yield stretch
            else:
                end = stretch
        leap = _long_leap(spans, end.reach) if leg < _MOST_LEGS else None
        if leap is None:
            break
        yield leap
        curves, start = leap.curves, leap.second
    yield end


def _leg(curves: ForcedCurves, here: Member) -> Iterator[Span | End]:
    """Yield the spans beyond a member, adding nodes as the curves need them, then the dead end that they meet."""
    step, bend, obstacle = _FIRST_STEP, math.inf, Obstacle.STALL
    onward = curves.branch.follow(here, step, shortest=_SHORTEST_STEP, longest=_LONGEST_STEP)
    with contextlib.suppress(ConvergenceError):
        for _ in range(_MOST_STEPS):
            there, leap = next(onward), None
            if _bend(curves.branch, here, there) > max(_GENTLE_BEND, _SHARPER * bend):
                leap = _short_leap(curves, here, there, step)
            there = leap or there
            if curves.strength(there.tangent) <= 0:
                obstacle, there = Obstacle.FOLD, _fold(curves, here, there)
            yield Span(curves, here, there, obstacle is Obstacle.FOLD)
            before, here = here, there
            if obstacle is Obstacle.FOLD:
                break
            step, bend = min(curves.branch.distance(before, here), _LONGEST_STEP), _bend(curves.branch, before, here)
            coarse = curves.harmonics(here.unknowns)[-2:].max() > _ROUGH_TAIL * curves.orbit.extent
            if coarse and curves.count >= _MOST_NODES * curves.model.harmonics:
                obstacle = Obstacle.HARMONICS
                break
            if coarse:
                curves, here = curves.with_nodes(
                    here, curves.count + _MORE_NODES * curves.model.harmonics, _ROUGH_TOLERANCE
                )
                here = curves.branch.correct(here.unknowns, here.tangent)
            if coarse or leap:
                onward = curves.branch.follow(here, step, shortest=_SHORTEST_STEP, longest=_LONGEST_STEP)
    yield End(obstacle, curves, here)


def _bend(branch: Branch, first: Member, second: Member) -> float:
    """Return the mean curvature of the family between two members."""
    turn = branch.weights * (second.tangent - first.tangent)[: len(branch.weights)]
    return math.sqrt(turn @ turn) / branch.distance(first, second)


def _landings(curves: ForcedCurves, here: Member, lengths: Array) -> Iterator[Member]:
    """Yield the members that single steps of these lengths reach, if the strength still rises there."""
    for length in lengths:
        try:
            there = next(curves.branch.follow(here, length, shortest=length, longest=length))
        except ConvergenceError:
            continue
        if curves.strength(there.tangent) > 0:
            yield there


def _short_leap(curves: ForcedCurves, here: Member, veering: Member, step: float) -> Member | None:
    """Return a member beyond a sharp bend, if the family there runs on as it did before the bend."""
    limit = _bend(curves.branch, here, veering) / _SHARPER
    landings = _landings(curves, here, step * np.array(_SHORT_LEAPS))
    return next((there for there in landings if _bend(curves.branch, here, there) < limit), None)


def _long_leap(spans: list[Span], dead_end: float) -> Span | None:
    """Return a span from well before a dead end to beyond it, if the family resumes there."""
    for fraction in _RUN_UPS:
        for span in [span for span in spans if span.reach < fraction * dead_end][-1:]:
            curves, here = span.curves, span.second
            way = (dead_end - span.reach) / curves.strength(here.tangent)
            for there in _landings(curves, here, way * np.array(_LONG_LEAPS)):
                if curves.strength(there.unknowns) > dead_end:
                    return Span(curves, here, there)
    return None


def _fold(curves: ForcedCurves, before: Member, beyond: Member) -> Member:
    """Return the member of highest strength between two. At a pitchfork it is singular, so one near it serves."""
    try:
        return curves.branch.locate(before, beyond, lambda member: curves.strength(member.tangent), _FOLD_TOLERANCE)
    except ConvergenceError:
        return max(before, beyond, key=lambda member: curves.strength(member.unknowns))
