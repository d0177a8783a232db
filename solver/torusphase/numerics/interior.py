"""A primal-dual interior-point method for a program in stages, with a filter line search (Waechter and Biegler, 2006).

Each margin has a slack, kept positive by the barrier -mu log(slack). The fuel has a barrier of its own: see `cone`.
"""

from __future__ import annotations

import contextlib
from dataclasses import dataclass, replace

import numpy as np

from torusphase.numerics.arrays import Array, Booleans
from torusphase.numerics.cone import Cones
from torusphase.numerics.limits import ConvergenceError, Deadline
from torusphase.numerics.riccati import CONTROLS, STAGE, STATES
from torusphase.numerics.staged import Costates, Expansion, Point, Program, newton_step

_ITERATIONS = 300
_BARRIER_STEP = 0.2
_CENTRED = 0.3
"""The gain, in barriers, below which cones are near enough to their path."""
_JAMMED, _JAMS, _RETREATS = 0.1, 2, 3
"""A step cut to this length is jammed. So many in a row raise the barrier, at most so many times."""
_TO_BOUNDARY = 0.99
"""The fraction of a slack or a price that one step may take away."""
_PARAMETER_SHARE = 0.05
"""Of a parameter's margin in the barrier."""
_LEAST_DAMPING, _MOST_DAMPING = 1e-6, 1e10
_HALVINGS = 7
_PRICE_SPREAD = 1e4
"""How far slack times price may stray from the barrier."""
_LEAST_AT_ENDS = 10.0
"""A control, in units of the barrier over the price of fuel. Its primer has length 0.9."""
_PROJECTIONS, _STIFFENING = 8, 100.0
_IMMOVABLE = 1e30
_DIAGONAL = np.arange(STAGE)


@dataclass(frozen=True)
class _Step:
    change: Point
    costates: Costates
    slacks: Array
    cones: Array
    longest: float
    """The fraction of it that the boundaries allow."""
    slope: float
    """Of the barrier function along the step."""
    gain: float
    """What the step promises, and what its defects are worth: a measure of the distance from the minimum."""


class InteriorPoint:
    """The path of a program's minima as the barrier falls. Its methods raise ConvergenceError."""

    def __init__(self, program: Program, start: Point, barrier: float, deadline: Deadline) -> None:
        self.program, self.barrier, self._deadline = program, barrier, deadline
        self.here = here = program.expand(start, None)
        stage_shares = np.repeat(program.shares, here.stage_normals.shape[1])
        self._shares = np.append(stage_shares, np.full(len(here.parameter_normals), _PARAMETER_SHARE))
        self._slacks = np.maximum(here.margins, min(barrier, 0.1))
        self._prices = barrier * self._shares / self._slacks
        fuel, shares = program.fuel, program.shares
        self._cones = Cones.centred(start.stages[:, STATES:], fuel * shares, barrier * shares) if fuel else None
        self.costates = Costates(np.zeros_like(here.defects), np.zeros_like(here.entry_defects))
        self._damping, self._first_barrier = 0.0, barrier

    @property
    def cost(self) -> float:
        thrust = np.linalg.norm(self.here.point.stages[:, STATES:], axis=1)
        return self.here.cost + self.program.fuel * float(self.program.shares @ thrust)

    @property
    def idle(self) -> Booleans:
        """The stages whose control vanishes with the barrier.

        On an unstable path, a control at either end does so much that a far smaller one is real.
        """
        thrust = np.linalg.norm(self.here.point.stages[:, STATES:], axis=1) * self.program.fuel
        least = np.full(len(thrust), self.barrier**0.5)
        least[[0, -1]] = _LEAST_AT_ENDS * self.barrier
        return np.asarray((thrust < least) & (self.program.fuel > 0))

    def lower(self, barrier: float, iterations: int = _ITERATIONS) -> None:
        """Follow the path down to this barrier.

        Where the minimum moves far, as a burn slides along, a low barrier cuts every step short. So it rises again.
        """
        self.here = self.program.expand(self.here.point, None)
        history: list[tuple[float, float]] = []
        least, jams, retreats = 0.0, 0, 0
        for _ in range(iterations):
            self._deadline.check()
            gradient, hessian = self._gradient(), self._hessian()
            step, hessian = self._convex_step(gradient, hessian, least)
            wanted = self.barrier
            if self._centred(step, least):
                if self.barrier <= barrier:
                    return
                wanted = max(barrier, _BARRIER_STEP * self.barrier)
            elif jams >= _JAMS and retreats < _RETREATS:
                wanted, jams, retreats = min(self._first_barrier, self.barrier / _BARRIER_STEP**2), 0, retreats + 1
            if wanted != self.barrier:
                self.barrier, history = wanted, []
                if self._cones:
                    self._cones = replace(self._cones, barriers=wanted * self.program.shares)
                    gradient = self._gradient()
                    step = self._step(self.here, self.here.margins - self._slacks, gradient, hessian) or step
            jams = jams + 1 if self._cones and step.longest < _JAMMED else 0
            length = self._search(step, gradient, hessian, history)
            least = 0.0 if length > 0.2 else max(10 * self._damping, 1e-2) if length < 0.02 else self._damping
        raise ConvergenceError("the interior-point method does not settle")

    def _centred(self, step: _Step, damping: float) -> bool:
        near = step.gain * (1 + damping) < self.barrier * (_CENTRED if self._cones else 1.0)
        return near and self._violation(self.here, self._slacks) < self.barrier**0.5

    def projected(self, idle: Booleans, tolerance: float) -> Point:
        """Return the nearest point, in the Hessian's measure, with no control on the idle stages and no defects."""
        stages = self.here.point.stages.copy()
        hessian, slacks, stiffness = self._hessian(), self._slacks, self._prices / self._slacks
        stages[idle, STATES:], hessian.stages[idle, STATES:, STATES:] = 0.0, _IMMOVABLE * np.eye(CONTROLS)
        here = self.program.expand(Point(stages, self.here.point.parameters), self.here)
        _, hessian = self._convex_step(self._gradient(), hessian, 1.0)
        for _ in range(_PROJECTIONS):
            shortfalls = np.minimum(here.margins - 0.5 * slacks, 0.0)
            if (broken := here.margins < -tolerance).any():  # on a short stage, the barrier barely feels that
                self._stiffen(hessian, added := _STIFFENING * stiffness * broken)
                stiffness = stiffness + added
            gradient = self._along_normals(here, stiffness * shortfalls)
            if (found := newton_step(self.program, here, gradient, hessian)) is None:
                break
            found[0].stages[idle, STATES:] = 0.0
            here = self.program.expand(_moved(here.point, found[0], 1.0), here)
            if max(np.abs(here.defects).max(), np.abs(here.entry_defects).max(), -here.margins.min()) < tolerance:
                return here.point
        raise ConvergenceError("the defects do not close")

    def _merit(self, there: Expansion, slacks: Array, cones: Array | float = 0.0) -> float:
        """The barrier function, after a change of the cones."""
        fuel = self._cones.merit(cones) if self._cones else 0.0
        return float(there.cost + fuel - self.barrier * (self._shares @ np.log(slacks)))

    def _violation(self, there: Expansion, slacks: Array) -> float:
        defects = np.abs(there.defects).sum(axis=0) + np.abs(there.entry_defects).sum(axis=0)
        return float(
            defects @ (1 / self.program.scales.stages[:STATES]) + self._shares @ np.abs(there.margins - slacks)
        )

    @staticmethod
    def _along_normals(here: Expansion, amounts: Array) -> Point:
        count, kinds, _ = here.stage_normals.shape
        of_stages, of_parameters = amounts[: count * kinds].reshape(count, 1, kinds), amounts[count * kinds :]
        return Point((of_stages @ here.stage_normals)[:, 0], of_parameters @ here.parameter_normals)

    def _gradient(self) -> Point:
        """Of the cost with its fuel."""
        stages = self.here.gradient.stages.copy()
        if self._cones:
            stages[:, STATES:] += self._cones.gradient
        return Point(stages, self.here.gradient.parameters)

    def _stiffen(self, hessian: Point, stiffness: Array) -> None:
        """Add a spring along the normal of each margin."""
        here, (stages, parameters) = self.here, hessian
        count, kinds, _ = here.stage_normals.shape
        stiff_normals = here.stage_normals * stiffness[: count * kinds].reshape(count, kinds, 1)
        stages += stiff_normals.swapaxes(1, 2) @ here.stage_normals
        parameters += (here.parameter_normals.T * stiffness[count * kinds :]) @ here.parameter_normals

    def _hessian(self) -> Point:
        hessian = self.program.curvature(self.here, self.costates, self._prices)
        self._stiffen(hessian, self._prices / self._slacks)
        if self._cones:
            hessian.stages[:, STATES:, STATES:] += self._cones.hessian
        return hessian

    def _convex_step(self, gradient: Point, hessian: Point, least: float) -> tuple[_Step, Point]:
        """Return the step and the Hessian with the least damping, from `least` up, that gives the model a minimum."""
        program, added = self.program, 0.0
        damping = max(least, self._damping / 4 if self._damping > _LEAST_DAMPING else 0.0)
        while damping < _MOST_DAMPING:
            if more := damping - added:
                hessian.stages[:, _DIAGONAL, _DIAGONAL] += np.outer(program.shares, more / program.scales.stages**2)
                hessian.parameters[:] += np.diag(more / program.scales.parameters**2)
            if step := self._step(self.here, self.here.margins - self._slacks, gradient, hessian):
                self._damping = damping
                return step, hessian
            added, damping = damping, 6 * damping if damping else 1e-3
        raise ConvergenceError("Newton's equations are singular")

    def _step(self, here: Expansion, misses: Array, gradient: Point, hessian: Point) -> _Step | None:
        pressures = self.barrier * self._shares / self._slacks
        pushed = self._along_normals(here, self._prices / self._slacks * misses - pressures)
        if (found := newton_step(self.program, here, _moved(gradient, pushed, 1.0), hessian)) is None:
            return None
        change, costates = found
        of_stages = (here.stage_normals @ change.stages[:, :, None]).ravel()
        slacks = misses + np.append(of_stages, here.parameter_normals @ change.parameters)
        slope = np.vdot(gradient.stages, change.stages) + gradient.parameters @ change.parameters - pressures @ slacks
        cones, longest = change.stages[:0], _TO_BOUNDARY / max(_TO_BOUNDARY, float((-slacks / self._slacks).max()))
        if self._cones:
            cones, slope = self._cones.step(change.stages[:, STATES:]), slope + self._cones.own_slope
            longest = min(longest, self._cones.longest(cones))
        worth = np.abs(costates.stages * here.defects).sum() + self._prices @ np.abs(misses)
        return _Step(change, costates, slacks, cones, longest, float(slope), float(abs(slope) + worth))

    def _search(self, step: _Step, gradient: Point, hessian: Point, history: list[tuple[float, float]]) -> float:
        """Take as much of the step as the filter admits, and return that fraction of what the slacks allow."""
        violation, merit = self._violation(self.here, self._slacks), self._merit(self.here, self._slacks)

        def tried(step: _Step, length: float) -> tuple[Expansion, Array, float, bool]:
            change = Point(length * step.change.stages, length * step.change.parameters)
            there = self.program.expand(self.program.moved(self.here, change), self.here)
            slacks = np.maximum(self._slacks + length * step.slacks, there.margins)
            worse, lower = self._violation(there, slacks), self._merit(there, slacks, length * step.cones)
            descends = lower < merit + 1e-4 * length * min(step.slope, 0.0)
            better = descends or (worse < (1 - 1e-3 * length) * violation and violation > -1e-2 * step.slope)
            new = all(worse < old_violation or lower < old_merit for old_violation, old_merit in history)
            return there, slacks, lower, better and new and worse < max(1.0, violation)

        for halving in range(_HALVINGS):
            length, taken = step.longest * 0.5**halving, step
            with contextlib.suppress(ArithmeticError):
                there, slacks, lower, accepted = tried(step, length)
                if not accepted and length == 1:  # what the step misses by is of second order: aim off by that much
                    here = self.here
                    aimed = replace(
                        here,
                        defects=here.defects + there.defects,
                        entry_defects=here.entry_defects + there.entry_defects,
                    )
                    misses = here.margins - self._slacks + there.margins - slacks
                    if second := self._step(aimed, misses, gradient, hessian):
                        taken, length = second, second.longest
                        there, slacks, lower, accepted = tried(second, length)
                if accepted:
                    if violation > -1e-2 * step.slope or lower >= merit:
                        history.append((violation, merit))
                    self._advance(taken, length, there, slacks)
                    return 0.5**halving
        history.clear()
        return 0.0

    def _advance(self, step: _Step, length: float, there: Expansion, slacks: Array) -> None:
        """The duals shape only the Hessian, so each may go its own length."""
        centred = self.barrier * self._shares
        prices = np.maximum((centred - self._prices * step.slacks) / self._slacks, (1 - _TO_BOUNDARY) * self._prices)
        self._prices = np.clip(prices, centred / slacks / _PRICE_SPREAD, centred / slacks * _PRICE_SPREAD)
        self._cones = self._cones and self._cones.moved(step.cones, length)
        self.costates = Costates(
            *(old + length * (new - old) for old, new in zip(self.costates, step.costates, strict=True))
        )
        self.here, self._slacks = there, slacks


def _moved(point: Point, change: Point, length: float) -> Point:
    return Point(point.stages + length * change.stages, point.parameters + length * change.parameters)
