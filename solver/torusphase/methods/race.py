"""Drafts from many starts, side by side. At each smoothing, twins and the hopeless drop out."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from torusphase.methods.drafting import sketched_at, smoothings_from
from torusphase.methods.formulation import Formulation, Sketch
from torusphase.methods.starts import Start, rebased
from torusphase.numerics.arrays import Array
from torusphase.numerics.limits import ConvergenceError

_FURTHER_TURNS = 3
_WORTH_A_TURN = 0.01
"""The fraction of the cost that a turn must save for another to be tried."""


def same_minimum(first: Sketch, second: Sketch) -> bool:
    one, other = first.draft, second.draft
    states = one.nodes[:, : one.nodes.shape[1] // 2].T
    others = [np.interp(one.deviation.knots, other.deviation.knots, row) for row in other.nodes.T[: len(states)]]
    gaps, problem = np.abs(states - others), first.formulation.problem
    if first.formulation.flyable and problem.torus.passes_close:  # a draft times its passes only roughly
        gaps[:, problem.model.close(one.nodes)] = 0.0
    return bool(gaps.max() <= first.formulation.twin_distance * np.ptp(states, axis=1).max())


@dataclass
class Race:
    formulation: Formulation
    finishers: list[Sketch] = field(default_factory=list)
    """Distinct, within the limit, at the last smoothing, and the cheapest first."""
    dropped: list[Sketch] = field(default_factory=list)
    """Within the limit at an earlier smoothing, but hopeless there or lost at the next."""
    short: list[Sketch] = field(default_factory=list)
    """Never within the limit."""
    errors: list[ConvergenceError] = field(default_factory=list)
    _windings: list[Array] = field(default_factory=list)
    _seen: dict[float, list[Sketch]] = field(default_factory=dict)

    def run(self, starts: Sequence[Start]) -> None:
        """Enter more starts. They compete with all that came before."""
        formulation = self.formulation
        for start in starts:
            if not self._tried(start.shift):
                self._windings.append(start.shift)
        runners: list[Sketch] = []
        for smoothing in formulation.smoothings(0):
            entering = [start for start in starts if smoothings_from(formulation, start)[0] == smoothing]
            onward = [self._step(Start.again(sketch), smoothing, sketch) for sketch in runners]
            seen, runners = self._seen.setdefault(smoothing, []), []
            for sketch in (*onward, *(self._step(start, smoothing, None) for start in entering)):
                if sketch and not any(same_minimum(sketch, other) for other in seen):
                    seen.append(sketch)
                    runners.append(sketch)
            if runners and smoothing != formulation.smoothings(0)[-1]:
                ceiling = formulation.hopeless(smoothing) * min(sketch.draft.cost for sketch in seen)
                self.dropped += [sketch for sketch in runners if sketch.draft.cost > ceiling]
                runners = [sketch for sketch in runners if sketch.draft.cost <= ceiling]
        self.finishers = sorted([*self.finishers, *runners], key=lambda sketch: sketch.draft.cost)

    def wind_further(self) -> None:
        """Add whole turns to the leader in its last angle, for as long as that pays, if the best winding is wanted.

        That angle moves a point least, so a path may gain a turn in it nearly for nothing.
        """
        problem, cost = self.formulation.problem, math.inf
        if problem.winding != "best" or len(problem.shift) == 1 or len(problem.shift) - 1 in problem.free:
            return
        for _ in range(_FURTHER_TURNS):
            if not (self.finishers and self.finishers[0].draft.cost < (1 - _WORTH_A_TURN) * cost):
                return
            leader, turn = self.finishers[0], math.tau * np.eye(len(problem.shift))[-1]
            cost, onward = leader.draft.cost, (leader.base + turn, leader.base - turn)
            self.run([Start(shift) for shift in onward if not self._tried(shift)])

    @property
    def _fixed(self) -> list[int]:
        problem = self.formulation.problem
        return [angle for angle in range(len(problem.shift)) if angle not in problem.free]

    def _tried(self, shift: Array) -> bool:
        return any(np.allclose(shift[self._fixed], known[self._fixed]) for known in self._windings)

    def _step(self, start: Start, smoothing: float, earlier: Sketch | None) -> Sketch | None:
        formulation = self.formulation
        try:
            sketch = sketched_at(formulation, start, smoothing)
            if formulation.flyable and not earlier and (closer := rebased(sketch, self._windings)):
                sketch = sketched_at(formulation, closer, smoothing)
        except ConvergenceError as error:
            self.errors.append(error)
        else:
            if sketch.draft.feasible:
                return sketch
            self.short += [] if earlier else [sketch]
        self.dropped += [earlier] if earlier else []
        return None
