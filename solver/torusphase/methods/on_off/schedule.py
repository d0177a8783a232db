"""A sequence of coasts and burns, whose switching times are found by shooting.

Each arc holds its mode, and the Hamiltonian is continuous at every switch. Unlike a flow that follows a switching
function, this stays smooth as a burn shrinks to nothing: its length just passes through zero.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from torusphase.methods.formulation import Extremal
from torusphase.methods.laws.outputs import RUNNING_COST
from torusphase.methods.on_off.arcs import Arcs
from torusphase.methods.on_off.formulation import OnOff
from torusphase.methods.polishing import flown
from torusphase.numerics.arrays import Array, Integers, dense
from torusphase.numerics.integrator import Flight, evaluate, guard

Guess = Callable[[Array], Array]
"""From times to nodes."""

_SEGMENT = 2.0
"""The longest, in time scales."""
_VANISHED = 1e-12


@dataclass(frozen=True)
class Schedule:
    formulation: OnOff
    shift: Array
    edges: Array
    """0, the switching times, and the duration. They may be out of order, where an arc should not be there."""
    modes: Array
    firsts: Integers
    """The node at each edge."""
    nodes: Array
    """Evenly spaced along each arc."""

    @classmethod
    def laid(cls, formulation: OnOff, shift: Array, edges: Array, modes: Array, guess: Guess) -> Schedule:
        """Return a schedule with nodes from `guess`, without the arcs of no length or the switches of no effect."""
        duration, kept = formulation.problem.duration, np.diff(edges) > _VANISHED
        starts, ends, modes = edges[:-1][kept], edges[1:][kept], modes[kept]
        edges = np.concatenate([[0.0], np.clip((ends[:-1] + starts[1:]) / 2, 0.0, duration), [duration]])
        if (np.diff(edges) <= _VANISHED).any():
            return cls.laid(formulation, shift, edges, modes, guess)
        flow, sigma, joints = formulation.rough_flow(), formulation.sigma, edges[1:-1]
        before, beyond = (evaluate(flow, joints, guess(joints), sigma, side) for side in (modes[:-1], modes[1:]))
        real = np.append(True, np.abs(before - beyond).max(axis=1) > 1e-7 * np.abs(before).max(axis=1))
        real[1:] |= (modes[:-1] == 0) != (modes[1:] == 0)
        edges, modes = np.append(edges[:-1][real], duration), modes[real]
        middles = (edges[:-1] + edges[1:]) / 2
        modes = np.where(modes == 0, 0, formulation.modes_along(evaluate(flow, middles, guess(middles), sigma, modes)))
        probes = np.linspace(edges[:-1], edges[1:], 4).ravel()
        scales = formulation.time_scales(probes, guess(probes)).reshape(4, -1).max(axis=0)
        firsts = np.append(0, np.ceil(np.diff(edges) / scales / _SEGMENT).astype(int).cumsum())
        return cls(formulation, shift, edges, modes, firsts, guess(np.interp(np.arange(firsts[-1] + 1), firsts, edges)))

    @property
    def times(self) -> Array:
        return np.asarray(np.interp(np.arange(len(self.nodes)), self.firsts, self.edges))

    @property
    def _segment_modes(self) -> Array:
        return np.repeat(self.modes, np.diff(self.firsts))

    @property
    def in_order(self) -> bool:
        return bool((np.diff(self.edges) > _VANISHED).all())

    @cached_property
    def extremal(self) -> Extremal:
        """The segments that run forward in time, one after another."""
        times = self.times[:-1]
        forward = np.repeat(np.diff(self.edges) > _VANISHED, np.diff(self.firsts)) & (times < self.edges[-1])
        times, nodes, modes = times[forward], self.nodes[:-1][forward], self._segment_modes[forward]
        rising = np.append(True, times[1:] > np.maximum.accumulate(times)[:-1])
        times, nodes = np.append(times[rising], self.edges[-1]), np.vstack([nodes[rising], self.nodes[-1]])
        return Extremal(self.formulation, self.shift, times, nodes, modes[rising])

    @cached_property
    def flight(self) -> Flight:
        return flown(self.extremal)

    @cached_property
    def cost(self) -> float:
        times, weights = self.flight.quadrature(4)
        return float(weights @ self.flight.outputs(times)[:, RUNNING_COST])

    @cached_property
    def time_scales(self) -> Array:
        """At each switch."""
        return self.formulation.time_scales(self.edges[1:-1], self.nodes[self.firsts[1:-1]])

    def relaid(self, edges: Array, modes: Array) -> Schedule:
        return Schedule.laid(self.formulation, self.shift, edges, modes, self.flight)

    @property
    def slopes(self) -> Array:
        """The derivative of the cost in each switching time: the Hamiltonian's fall there."""
        flow, sigma = self.formulation.rough_flow(), self.formulation.sigma
        sides, joints = (self.modes[:-1], self.modes[1:]), self.nodes[self.firsts[1:-1]]
        before, beyond = (guard(flow, self.edges[1:-1], joints, sigma, side)[:, 0] for side in sides)
        return np.asarray(beyond - before)

    def corrected(self, *, fine: bool = False, stiffness: float = 0.0) -> Schedule:
        """Return the solution on these arcs, whose lengths may have turned negative. Raises ArithmeticError.

        A stiffness ties each switch to its present time by a spring, which makes this a cautious step downhill.
        """
        path = (self.times, self.nodes, self._segment_modes, self.firsts[1:-1], self.time_scales)
        times, nodes, shift = Arcs(self.formulation, self.shift, *path, stiffness, fine).solved()
        edges = np.concatenate([[0.0], times[self.firsts[1:-1]], self.edges[-1:]])
        return replace(self, shift=shift, edges=edges, nodes=dense(nodes))
