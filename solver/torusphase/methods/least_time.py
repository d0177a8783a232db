"""The shortest burn from a state, or from a coast on the torus, to another coast on the torus.

The thrust is -limit lambda_v / sqrt(|lambda_v|^2 + sigma^2), and the costate's size is held. A large sigma gives the
quadratic problem, which can be drafted, with time to spare; as sigma falls, the burn shrinks to the least time.

No condition on the Hamiltonian is needed. The target moves naturally, so H - lambda . dGamma/dtheta omega = 0 reduces
to 1 = k limit |lambda_v| at arrival, which only sets the size of the costate.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from torusphase.methods.drafting import Start, sketched
from torusphase.methods.formulation import Extremal, Sketch
from torusphase.methods.phase_space import OnOffTransfer, QuadraticTransfer, on_torus
from torusphase.methods.polishing import FINE_DEFECT, FINE_TOLERANCE, ROUGH_DEFECT, ROUGH_TOLERANCE, drafted
from torusphase.methods.problem import Problem
from torusphase.methods.springs import relaxed
from torusphase.numerics.arrays import Array
from torusphase.numerics.shooting import ConvergenceError, Ends, Shooting, constant, shoot, with_gradients

SHARP = 1e-7
"""The last sigma. It changes the thrust by less than rounding, except where that reverses, which it keeps smooth."""
EASY_THRUST = 0.72
"""The root mean square of the thrust, over the limit, at about the first sigma."""
_SOFT = 0.7
"""The first sigma, in units of the root mean square of lambda_v."""
_SIZINGS = 12
_FIRST_TURN = 0.2
"""Of a free angle, in radians."""


class TooLongError(ArithmeticError):
    """The burn does not fit in the time allowed."""

    def __init__(self, peak: float) -> None:
        super().__init__("the burn does not fit in the time allowed")
        self.peak = peak
        """A thrust with which it would."""


@dataclass(frozen=True)
class Burn:
    """Its clock, torus, limit and free angles are the problem's. It starts from the problem's departure, if any."""

    problem: Problem
    before: Array
    """The lead over natural motion of the coast that it leaves."""
    after: Array
    """That of the coast that it joins: a first guess, in a free angle."""
    time: float = 0.0
    """At which it starts, or ends."""
    ending: bool = False

    def softened(self, length: float, longest: float) -> Extremal:
        """Return the burn at the first sigma, given a guess of its length. Raises ArithmeticError."""
        sketch = self._sized(length, longest)
        guess, duration = drafted(sketch), sketch.formulation.problem.duration
        scale = math.sqrt(np.trapezoid((guess.nodes[:, 9:] ** 2).sum(axis=1), guess.times) / duration)
        nodes = np.hstack([guess.nodes[:, :6], guess.nodes[:, 6:] / scale])
        guess = Extremal(OnOffTransfer(self.problem, _SOFT), self.after, guess.times + self._start(duration), nodes, 1)
        held = replace(self, problem=replace(self.problem, free=()))._corrected(guess)
        return self._freed(held) if self.problem.free else held

    def sharpened(self, burn: Extremal) -> Extremal:
        """Take a softened burn to the least time, and to full accuracy. Raises ArithmeticError."""
        ratio = 0.25
        while (sigma := burn.formulation.sigma) > SHARP:
            onward = OnOffTransfer(self.problem, sigma * ratio if sigma * ratio > 0.02 * ratio**0.5 else SHARP)
            try:
                burn, ratio = self._shorter(replace(burn, formulation=onward)), ratio**2
            except ArithmeticError:
                if (ratio := math.sqrt(ratio)) > 0.9:
                    if not self.problem.free:
                        raise
                    onward = OnOffTransfer(self.problem, 0.7 * sigma)  # this arrival point has ended in a fold
                    burn, ratio = self._freed(replace(burn, formulation=onward)), 0.5
        return self._corrected(burn, fine=True)

    def _start(self, length: float) -> float:
        return self.time - length if self.ending else self.time

    def _sized(self, length: float, longest: float) -> Sketch:
        """Return the quadratic draft, with no limit, of the length at which it needs about EASY_THRUST."""
        problem, start = self.problem, Start(self.after - self.before)
        power, last = 1.7, None
        for _ in range(_SIZINGS):
            length = min(length, longest)
            angles = problem.angles(self._start(length), self.before)
            leg = replace(problem, start=angles, shift=start.shift, duration=length, free=())
            sketch = sketched(QuadraticTransfer(leg), start, limit=math.inf)
            excess = math.log(math.sqrt(2 * sketch.draft.cost / length) / (EASY_THRUST * problem.max_accel))
            if length == longest and excess > -math.log(EASY_THRUST):
                raise TooLongError(sketch.draft.peak)
            if abs(excess) < 0.1 or (length == longest and excess > 0):
                return sketch
            if last:
                power = min(max((last[1] - excess) / math.log(length / last[0]), 0.5), 4.0)
            last, start = (length, excess), Start.again(sketch) if abs(excess) < 1 else Start(start.shift)
            length *= math.exp(min(excess / power, 0.7))
        raise ConvergenceError("no length of the burn suits the thrust")

    def _freed(self, burn: Extremal) -> Extremal:
        costate = constant(burn.nodes[-1, 6:], 0)
        angles = constant(self.problem.angles(burn.times[-1], burn.shift), 0)
        slopes = on_torus(self.problem.torus, angles, costate)[1][list(self.problem.free)]
        return relaxed(burn, self._shorter, float(np.abs(slopes).min()) / _FIRST_TURN)

    def _shorter(self, burn: Extremal, stiffness: float = 0.0) -> Extremal:
        """Newton's method is drawn to the slowest arrival points as much as to the fastest."""
        found = self._corrected(burn, stiffness)
        if np.ptp(found.times) > np.ptp(burn.times) * (1 + 1e-3):
            raise ConvergenceError("the burn grows longer")
        return found

    def _corrected(self, burn: Extremal, stiffness: float = 0.0, fine: bool = False) -> Extremal:
        """z is the costate at each end, the free leads, and the log of the length."""
        problem, free, length = self.problem, list(self.problem.free), float(np.ptp(burn.times))
        z = np.concatenate([burn.nodes[0, 6:], burn.nodes[-1, 6:], burn.shift[free], [math.log(length)]])
        size, weights = len(z), np.tile(np.repeat([0.5 * min(length, problem.torus.time_scale), 1.0], 3), 2) ** 2
        normal = weights * z[:12] / (weights @ z[:12] ** 2)

        def coasting(time: Array, lead: Array, costate: Array) -> tuple[Array, Array]:
            angles = constant(problem.start, size) + np.outer(problem.torus.frequencies, time)
            angles[: len(lead)] += lead
            return on_torus(problem.torus, angles, costate)

        def ends(z: Array) -> Ends:
            values, lead = with_gradients(z), constant(burn.shift, size)
            duration = np.exp(z[-1]) * np.append(1.0, values[-1, 1:])
            epoch = constant(self.time, size) - self.ending * duration
            lead[free] = values[12:-1]
            if problem.departure is None:
                leaving = coasting(epoch, constant(self.before, size), values[:6])[0]
            else:
                leaving = constant(problem.departure, size)
            arriving, transversality = coasting(epoch + duration, lead, values[6:12])
            turning = stiffness * (lead - constant(burn.shift, size))[free] - transversality[free]
            conditions = np.vstack([normal @ values[:12] - constant(1.0, size), turning])
            first, last = np.vstack([leaving, values[:6]]), np.vstack([arriving, values[6:12]])
            return Ends(first[None], last[None], duration, constant(burn.formulation.sigma, size), conditions, epoch)

        tolerance, defect = (FINE_TOLERANCE, FINE_DEFECT) if fine else (ROUGH_TOLERANCE, 10 * ROUGH_DEFECT)
        mesh = (burn.times - burn.times[0]) / length
        shooting = Shooting(burn.formulation.flow(), ends, size, mesh, tolerance, modes=1)
        start = Shooting.unknowns(z, burn.nodes)
        found = shoot(shooting, start, tolerance=defect, iterations=10, backtracks=2, deadline=problem.deadline)
        _, times, nodes = shooting.nodes(found.unknowns)
        shift = burn.shift.copy()
        shift[free], times[-1 if self.ending else 0] = found.unknowns[12 : size - 1], self.time
        return Extremal(burn.formulation, shift, times, nodes[0], 1)
