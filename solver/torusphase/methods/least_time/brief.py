"""A least-time burn so brief that the motion about its target is nearly linear, by Neustadt's convex problem.

Shooting is unreliable here: a burn of length T moves the position by only limit T^2, and one that just needs no
reversal has no unique costate. With M(t) the map from a costate nu at the burn's fixed end to lambda_v(t), the offset
d can be removed in the time T if and only if

    limit * integral of k |M nu| dt >= 1      for every nu with nu . d = 1, and normal to the free angles.

The least of the left side is a small convex problem, and rises with T. What the linear model misses is measured by
flying the result, and added to d.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.linalg import null_space
from scipy.optimize import brentq

from torusphase.methods.least_time.easing import SLACK
from torusphase.methods.problem import Problem
from torusphase.numerics.arrays import Array
from torusphase.numerics.integrator import chained, propagate
from torusphase.numerics.limits import ConvergenceError

SOFTENING = 2e-3
"""Relative to lambda_v. It rounds a reversal over about this fraction of the burn, which the quadrature resolves."""
_FRACTIONS = (np.arange(1000) + 0.5) / 1000
_NEWTON_STEPS = 60


@dataclass(frozen=True)
class Plan:
    length: float
    costate: Array
    """At the fixed end, scaled so that lambda_v is about 1."""
    effect: Array
    """The offset that the thrust removes."""
    turn: Array
    """The change of the free angles that removes the rest."""


class LinearBurn:
    """The motion about a coast, for `span` after the time of a burn's fixed end, or before it if that is negative."""

    def __init__(self, problem: Problem, lead: Array, time: float, span: float) -> None:
        self._problem, self._time, self._span = problem, time, span
        times = time + np.linspace(0.0, span, 9)
        starts = problem.torus(problem.angles(times[:-1], lead))
        transitions = propagate(problem.model.natural_flow(), times, starts[None], 1e-10, modes=0)[1][0, ..., :-1]
        self.adjoint = CubicSpline(np.abs(times - time), np.linalg.inv(chained(transitions)).swapaxes(1, 2))
        """From the time since or until the fixed end, to the matrix that carries a costate there."""
        self._costate: Array | None = None

    def plan(self, offset: Array, tangents: Array, length: float) -> Plan:
        """Return the shortest burn that removes the offset, less any part along the tangents, given a guess."""
        plans: dict[float, tuple[float, Plan]] = {}

        def surplus(log: float) -> float:
            if log not in plans:
                plans[log] = self._weakest(offset, tangents, math.exp(log))
            return plans[log][0]

        near = math.log(min(length, abs(self._span)))
        for reach in (1.1, 2.0, 4.0, 16.0, 100.0):  # the surplus grows at least about as fast as the length's log
            far = min(near - reach * surplus(near), math.log(abs(self._span)))
            if surplus(near) * surplus(far) <= 0:
                root = brentq(surplus, near, far, xtol=1e-10)
                surplus(root)
                return plans[root][1]
        raise ConvergenceError("the burn is not brief")

    def _weakest(self, offset: Array, tangents: Array, length: float) -> tuple[float, Plan]:
        """Return the log of the fraction of the offset that a burn of this length can remove, and that burn."""
        problem, impulse = self._problem, self._problem.max_accel * length
        scales = np.repeat([1 / (length + SLACK / impulse), 1.0], 3)
        maps = self.adjoint(length * _FRACTIONS)[:, 3:] * scales
        gains = problem.model.gain(self._time + math.copysign(length, self._span) * _FRACTIONS) / len(_FRACTIONS)
        held = np.column_stack([offset / impulse, tangents]).T * scales
        target, slack = np.eye(len(held))[0], SLACK / impulse * scales
        costate = np.zeros(6) if self._costate is None else self._costate / scales
        sizes = np.linalg.norm(held, axis=1)
        costate = costate / (held[0] @ costate or 1.0)
        costate += np.linalg.lstsq(held / sizes[:, None], (target - held @ costate) / sizes)[0]
        basis = null_space(held / sizes[:, None])
        for softening in (0.3, 0.03, SOFTENING) if self._costate is None else (SOFTENING,):
            costate, thrust, missed = _minimised(maps, gains, slack, softening, costate, basis)
        self._costate, fraction = costate * scales, float(costate @ (thrust + missed))
        rest = offset * scales - impulse * (thrust + missed)
        turn = np.linalg.lstsq(tangents * scales[:, None], rest)[0]
        return math.log(fraction), Plan(length, self._costate, impulse * thrust / scales, turn)


def _minimised(
    maps: Array, gains: Array, slack: Array, softening: float, x: Array, basis: Array
) -> tuple[Array, Array, Array]:
    """Minimise gains . sqrt(|maps x|^2 + softening^2) + |slack x| along a basis. Return x and the terms' gradients."""
    rows = maps.reshape(-1, 6)

    def terms(x: Array) -> tuple[float, Array, Array, float]:
        vectors = (rows @ x).reshape(-1, 3)
        roots, ball = np.sqrt((vectors**2).sum(axis=1) + softening**2), float(np.linalg.norm(slack * x))
        return float(gains @ roots) + ball, vectors, roots, ball

    value, vectors, roots, ball = terms(x)
    for _ in range(_NEWTON_STEPS):
        slopes, missed = np.einsum("tc,tcx->tx", vectors / roots[:, None], maps), slack**2 * x / ball
        thrust, weights = gains @ slopes, gains / roots
        hessian = (rows.T * np.repeat(weights, 3)) @ rows - (slopes.T * weights) @ slopes
        hessian += (np.diag(slack**2) - np.outer(missed, missed)) / ball
        step = -basis @ np.linalg.lstsq(basis.T @ hessian @ basis, basis.T @ (thrust + missed))[0]
        promise = -step @ (thrust + missed)
        if not promise > 1e-22 * value:
            return x, thrust, missed
        while (trial := terms(x + step))[0] > value - 0.1 * promise and promise > 1e-13 * value:
            step, promise = step / 3, promise / 3
        x, (value, vectors, roots, ball) = x + step, trial
    raise ConvergenceError("the convex problem does not settle")
