"""The shortest burn from a state, or from a coast on the torus, to another coast on the torus.

The thrust is -limit lambda_v / sqrt(|lambda_v|^2 + sigma^2), and the costate's size is held. A large sigma gives the
quadratic problem, which can be drafted, with time to spare; as sigma falls, the burn shrinks to the least time.

No condition on the Hamiltonian is needed. The target moves naturally, so H - lambda . dGamma/dtheta omega = 0 reduces
to 1 = k limit |lambda_v| at arrival, which only sets the size of the costate.
"""

from __future__ import annotations

import contextlib
import math
from dataclasses import dataclass, replace

import numpy as np

from torusphase.methods.formulation import Extremal, Sketch
from torusphase.methods.least_time.aiming import aimed, only
from torusphase.methods.least_time.brief import SOFTENING, LinearBurn
from torusphase.methods.least_time.easing import SLACK, eased, easy_length, squeezed
from torusphase.methods.least_time.homing import FIRM, SHARP, SOFT
from torusphase.methods.phase_space import OnOffTransfer, on_torus
from torusphase.methods.polishing import FINE_DEFECT, FINE_TOLERANCE, ROUGH_DEFECT, ROUGH_TOLERANCE
from torusphase.methods.problem import Problem
from torusphase.methods.springs import relaxed
from torusphase.numerics.arrays import Array
from torusphase.numerics.integrator import fly
from torusphase.numerics.limits import ConvergenceError
from torusphase.numerics.newton import shoot
from torusphase.numerics.shooting import Ends, Shooting, constant, with_gradients

_SHARP_ENOUGH = 1.5 * SOFTENING
"""Where the continuation can go no further, it may stop under this sigma. The burn is too long by less than that."""
_BRIEF = 0.25
"""In time scales."""
_CORRECTIONS, _SHARPENINGS = 8, 60
_REACH = 1.2
"""How far one correction may change a free angle, or the log of the length."""
_STIFF = 1e4
"""The springs of a second try at the free angles. A short burn's length bends sharply with its arrival point."""
_NEARBY = 0.1
"""In a free angle, in radians."""
_LEAST_SCALE = 1e-6
"""Of a state's defects, which keeps them well clear of rounding."""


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

    def fastest(self, longest: float) -> Extremal:
        """Return the least-time burn, to full accuracy. Raises ArithmeticError."""
        problem = self.problem
        if problem.departure is None and not (problem.free or self.ending):
            leaving, joined = problem.torus(problem.angles([self.time] * 2, [self.before, self.after]))
            with contextlib.suppress(ArithmeticError):
                return aimed(problem, self.time, leaving, only(self.after, joined - leaving))
        with contextlib.suppress(ArithmeticError):
            return self.brief(longest)
        return self.sharpened(self.freed(self.softened(longest)))

    def brief(self, longest: float) -> Extremal:
        """Return the least-time burn if it is brief, to full accuracy. Raises ArithmeticError."""
        problem, lead, free = self.problem, self.after.copy(), list(self.problem.free)
        offset = self._leaving(self.time) - problem.torus(problem.angles(self.time, lead))
        length, span = float(easy_length(problem, offset)), _BRIEF * problem.torus.time_scale
        if not length < span:
            raise ConvergenceError("the burn is not brief")
        linear = LinearBurn(problem, lead, self.time, min(4 * length, longest) * (-1 if self.ending else 1))
        formulation = OnOffTransfer(problem, SOFTENING)
        for _ in range(_CORRECTIONS):
            problem.deadline.check()
            plan = linear.plan(offset, problem.torus.jacobian(problem.angles(self.time, lead))[:, free], length)
            length, lead[free] = plan.length, lead[free] + plan.turn
            times = np.sort([self.time, self.time + (-length if self.ending else length)])
            first = np.append(self._leaving(times[0]), linear.adjoint(self.ending * length) @ plan.costate)
            last = fly(formulation.flow(), times, first, 0.1 * FINE_TOLERANCE, SOFTENING, 1).ends[0]
            miss = last[:6] - formulation.resting(lead, times[1])
            if np.abs(miss).max() < 2 * SLACK:
                burn = Extremal(formulation, lead, times, np.array([first, last]), 1)
                with contextlib.suppress(ArithmeticError):
                    if np.ptp((sharp := self.sharpened(burn)).times) < length * (1 + SOFTENING):
                        return sharp
                return _rescaled(burn)
            offset = plan.effect + miss @ linear.adjoint((not self.ending) * length)
        raise ConvergenceError("the burn is too far from linear")

    def softened(self, longest: float) -> Extremal:
        """Return the burn at a small sigma, with its angles held. Raises ArithmeticError."""
        offset = self._leaving(self.time) - self.problem.torus(self.problem.angles(self.time, self.after))
        draft = eased(self.leg, float(easy_length(self.problem, offset)), longest)
        burn = self._held._corrected(self._placed(_normalised(draft), SOFT))
        with contextlib.suppress(ArithmeticError):
            return self._held._hardened(burn, FIRM)
        return burn

    def within(self, flyable: Sketch) -> Extremal:
        """Return the least-time burn, given the draft of a longer one that keeps the limit. Raises ArithmeticError."""
        guess = _normalised(self._placed(squeezed(self.leg, flyable), SOFT * self.problem.max_accel))
        soft = _normalised(self._held._corrected(guess, shrink=1.0))
        with contextlib.suppress(ArithmeticError):
            return self.sharpened(self.freed(soft))
        return self._held.sharpened(soft)

    def freed(self, burn: Extremal) -> Extremal:
        """Move the free angles of a softened burn to the fastest arrival nearby. Raises ArithmeticError."""
        if not self.problem.free:
            return self._corrected(burn)
        tangents = self.problem.torus.jacobian(self.problem.angles(burn.times[-1], burn.shift))
        terms = np.abs(burn.nodes[-1, 6:]) @ np.abs(tangents[:, self.problem.free])  # of the transversality conditions
        with contextlib.suppress(ArithmeticError):
            return relaxed(burn, self._shorter, float(terms.min()))
        return relaxed(burn, self._shorter, _STIFF * float(terms.max()))

    def sharpened(self, burn: Extremal) -> Extremal:
        """Take a softened burn to the least time, and to full accuracy. Raises ArithmeticError."""
        return _rescaled(self._corrected(self._hardened(burn, SHARP), fine=True))

    def _hardened(self, burn: Extremal, last: float) -> Extremal:
        """Continue in sigma, down to the last."""
        ratio, previous = 0.25, burn
        for _ in range(_SHARPENINGS):
            sigma = burn.formulation.sigma
            onward = OnOffTransfer(self.problem, max(sigma * ratio, last))
            try:
                previous, burn, ratio = burn, self._shorter(_predicted(previous, burn, onward)), ratio**2
                if onward.sigma == last:
                    return burn
            except ArithmeticError:
                if sigma < _SHARP_ENOUGH:
                    return burn
                if (ratio := math.sqrt(max(ratio, last / sigma))) > 0.6:
                    previous = burn = self._past_fold(burn)
                    ratio = 0.5
        raise ConvergenceError("the thrust does not sharpen")

    def _past_fold(self, burn: Extremal) -> Extremal:
        """Sigma can turn back while the length still falls, so step in that. Or else an arrival point has ended."""
        for shrink in (0.9, 0.97, 0.99):
            with contextlib.suppress(ArithmeticError):
                return _normalised(self._corrected(burn, shrink=shrink))
        return self.freed(replace(burn, formulation=replace(burn.formulation, sigma=0.85 * burn.formulation.sigma)))

    @property
    def _held(self) -> Burn:
        return replace(self, problem=replace(self.problem, free=()))

    def _placed(self, draft: Extremal, sigma: float) -> Extremal:
        times = draft.times + self.time - self.ending * draft.times[-1]
        return Extremal(OnOffTransfer(self.problem, sigma), self.after, times, draft.nodes, 1)

    def _leaving(self, time: float) -> Array:
        problem = self.problem
        return problem.torus(problem.angles(time, self.before)) if problem.departure is None else problem.departure

    def leg(self, length: float) -> Problem:
        """Return the transfer of this duration between the same two coasts."""
        start = self.problem.angles(self.time - self.ending * length, self.before)
        return replace(self.problem, start=start, shift=self.after - self.before, duration=length, free=())

    def _shorter(self, burn: Extremal, stiffness: float = 0.0) -> Extremal:
        """Newton's method is drawn to the slowest arrival points as much as to the fastest."""
        found = self._corrected(burn, stiffness)
        if np.ptp(found.times) > np.ptp(burn.times) and np.abs(found.shift - burn.shift).max() > _NEARBY:
            raise ConvergenceError("the burn grows longer")
        return found

    def _corrected(self, burn: Extremal, stiffness: float = 0.0, fine: bool = False, shrink: float = 0.0) -> Extremal:
        """z is the costate at each end, the free leads, and the log of the length.

        The costate keeps its size, unless the length is to `shrink` by a factor instead.
        """
        problem, free, length = self.problem, list(self.problem.free), float(np.ptp(burn.times))
        z = np.concatenate([burn.nodes[0, 6:], burn.nodes[-1, 6:], burn.shift[free], [math.log(length)]])
        size, weights = len(z), np.tile(np.repeat([0.5 * min(length, problem.torus.time_scale), 1.0], 3), 2) ** 2
        guess, weights = z, weights / (weights @ z[:12] ** 2)

        def coasting(time: Array, lead: Array, costate: Array) -> tuple[Array, Array]:
            angles = constant(problem.start, size) + np.outer(problem.torus.frequencies, time)
            angles[: len(lead)] += lead
            return on_torus(problem.torus, angles, costate)

        def ends(z: Array) -> Ends:
            if np.abs(z - guess)[12:].max() > _REACH:
                raise ConvergenceError("the iterate is wild")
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
            norm = np.append((weights @ z[:12] ** 2 - 1) / 2, (weights * z[:12]) @ values[:12, 1:])
            shrunk = values[-1] - constant(math.log(shrink * length), size) if shrink else None
            conditions = np.vstack([norm if shrunk is None else shrunk, turning])
            first, last = np.vstack([leaving, values[:6]]), np.vstack([arriving, values[6:12]])
            return Ends(first[None], last[None], duration, constant(burn.formulation.sigma, size), conditions, epoch)

        tolerance, defect = (FINE_TOLERANCE, FINE_DEFECT) if fine else (ROUGH_TOLERANCE, 10 * ROUGH_DEFECT)
        mesh = (burn.times - burn.times[0]) / length
        reach = np.clip(problem.max_accel * np.array([length**2, length]), _LEAST_SCALE, 1.0)
        tolerance, scales = max(tolerance * reach[1], 0.1 * FINE_TOLERANCE), np.repeat([*reach, 1.0, 1.0], 3)
        shooting = Shooting(
            burn.formulation.flow(),
            ends,
            size,
            mesh,
            tolerance,
            modes=1,
            scales=scales,
            close=problem.model.close,
        )
        start = Shooting.unknowns(z, burn.nodes)
        found = shoot(shooting, start, tolerance=defect, iterations=15, backtracks=6, deadline=problem.deadline)
        _, times, nodes = shooting.nodes(found.unknowns)
        shift = burn.shift.copy()
        shift[free], times[-1 if self.ending else 0] = found.unknowns[12 : size - 1], self.time
        return Extremal(burn.formulation, shift, times, nodes[0], 1)


def _scaled(burn: Extremal, factor: float) -> Extremal:
    """Return the same burn with another sigma: the thrust depends only on lambda / sigma."""
    formulation = replace(burn.formulation, sigma=factor * burn.formulation.sigma)
    return replace(burn, formulation=formulation, nodes=burn.nodes * np.repeat([1.0, factor], 6))


def _rescaled(burn: Extremal) -> Extremal:
    return _scaled(burn, SHARP / burn.formulation.sigma)


def _normalised(burn: Extremal) -> Extremal:
    """Return the same burn with a root mean square of 1 in lambda_v."""
    return _scaled(burn, (np.trapezoid((burn.nodes[:, 9:] ** 2).sum(axis=1), burn.times) / np.ptp(burn.times)) ** -0.5)


def _predicted(earlier: Extremal, later: Extremal, formulation: OnOffTransfer) -> Extremal:
    """Extrapolate two burns on the same mesh to another sigma."""
    span = later.formulation.sigma - earlier.formulation.sigma
    reach = (formulation.sigma - later.formulation.sigma) / span if span else 0.0
    parts = ((getattr(later, name), getattr(earlier, name)) for name in ("shift", "times", "nodes"))
    shift, times, nodes = (new + reach * (new - old) for new, old in parts)
    return Extremal(formulation, shift, times, nodes, 1)
