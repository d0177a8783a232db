"""Shooting on a given sequence of coasts and burns, with the switching times among the unknowns.

Each arc holds its mode, and the Hamiltonian is continuous at every switch. Unlike a flow that follows a switching
function, this stays smooth as a burn shrinks to nothing: its length just passes through zero.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from torusphase.methods.boundary import Boundary
from torusphase.methods.formulation import Extremal
from torusphase.methods.laws.outputs import RUNNING_COST
from torusphase.methods.on_off.formulation import OnOff
from torusphase.methods.polishing import FINE_DEFECT, FINE_TOLERANCE, ROUGH_DEFECT, ROUGH_TOLERANCE, flown
from torusphase.numerics.arrays import Array
from torusphase.numerics.flow import Flow
from torusphase.numerics.integrator import Flight, evaluate, guard
from torusphase.numerics.shooting import ConvergenceError, Ends, Shooting, constant, shoot, with_gradients

Guess = Callable[[Array], Array]
"""From times to nodes."""

_SEGMENT = 2.0
"""The longest, in time scales."""
_SHORT = 0.3
"""In time scales. The conditions at the two ends of an arc this short are nearly the same one."""
_REACH = 1.0
"""In time scales. An iterate that moves a switch further is wild, and dear to integrate."""
_INSTANT = 1e-6
"""For a central difference in time."""
_VANISHED = 1e-12


@dataclass(frozen=True)
class Schedule:
    formulation: OnOff
    shift: Array
    edges: Array
    """0, the switching times, and the duration. They may be out of order, where an arc should not be there."""
    modes: Array
    nodes: Array
    """[arc, node, n], evenly spaced along each arc."""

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
        segments = math.ceil((np.diff(edges) / scales).max() / _SEGMENT)
        times = np.linspace(edges[:-1], edges[1:], segments + 1, axis=1)
        return cls(formulation, shift, edges, modes, guess(times.ravel()).reshape(*times.shape, -1))

    @property
    def in_order(self) -> bool:
        return bool((np.diff(self.edges) > _VANISHED).all())

    @cached_property
    def extremal(self) -> Extremal:
        """The segments that run forward in time, one after another."""
        times = np.linspace(self.edges[:-1], self.edges[1:], self.nodes.shape[1], axis=1)[:, :-1]
        forward = np.broadcast_to(np.diff(self.edges)[:, None] > _VANISHED, times.shape) & (times < self.edges[-1])
        modes = np.broadcast_to(self.modes[:, None], times.shape)
        times, nodes, modes = times[forward], self.nodes[:, :-1][forward], modes[forward]
        rising = np.append(True, times[1:] > np.maximum.accumulate(times)[:-1])
        times, nodes = np.append(times[rising], self.edges[-1]), np.vstack([nodes[rising], self.nodes[-1, -1]])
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
        return self.formulation.time_scales(self.edges[1:-1], self.nodes[1:, 0])

    def relaid(self, edges: Array, modes: Array) -> Schedule:
        return Schedule.laid(self.formulation, self.shift, edges, modes, self.flight)

    @property
    def slopes(self) -> Array:
        """The derivative of the cost in each switching time: the Hamiltonian's fall there."""
        flow, sigma = self.formulation.rough_flow(), self.formulation.sigma
        sides = (self.modes[:-1], self.modes[1:])
        before, beyond = (guard(flow, self.edges[1:-1], self.nodes[1:, 0], sigma, side)[:, 0] for side in sides)
        return np.asarray(beyond - before)

    def corrected(self, *, fine: bool = False, stiffness: float = 0.0) -> Schedule:
        """Return the solution on these arcs, whose lengths may have turned negative. Raises ConvergenceError.

        A stiffness ties each switch to its present time by a spring, which makes this a cautious step downhill.
        """
        formulation, sigma = self.formulation, self.formulation.sigma
        flow = formulation.flow() if fine else formulation.rough_flow()
        tolerance, defect = (FINE_TOLERANCE, FINE_DEFECT) if fine else (ROUGH_TOLERANCE, ROUGH_DEFECT)
        boundary, (arcs, count, n) = Boundary(formulation, self.shift), self.nodes.shape
        z = [boundary.unknowns(self.nodes[0, 0], self.nodes[-1, -1]), self.nodes[1:, 0].ravel(), self.edges[1:-1]]
        size, scale = sum(map(len, z)), max(1.0, float(np.abs(self.nodes[..., n // 2 :]).max()))
        short = [] if stiffness else self._short_arcs()

        def ends(z: Array) -> Ends:
            values = with_gradients(z)
            first, last, transversality = boundary.ends(values)
            joints, times = np.split(values[boundary.size :], [n * (arcs - 1)])
            if (np.abs(times[:, 0] - self.edges[1:-1]) > _REACH * self.time_scales).any():
                raise ConvergenceError("a switch moves too far")
            joints = joints.reshape(arcs - 1, n, size + 1)
            before, beyond = (_saving(flow, sigma, times, joints, side) for side in (self.modes[:-1], self.modes[1:]))
            jumps = beyond - before + stiffness * (times - constant(self.edges[1:-1], size))
            edges = np.vstack([constant(0.0, size), times, constant(self.edges[-1], size)])
            lengths = np.diff(edges, axis=0)
            _divide_differences(jumps, lengths, short)
            firsts, lasts = np.concatenate([first[None], joints]), np.concatenate([joints, last[None]])
            conditions = np.vstack([transversality, jumps]) / scale
            return Ends(firsts, lasts, lengths, constant(sigma, size), conditions, edges[:-1])

        mesh, modes = np.linspace(0.0, 1.0, count), self.modes[:, None]
        problem = Shooting(flow, ends, size, mesh, tolerance, modes=modes, close=formulation.close)
        start, deadline = Shooting.unknowns(np.concatenate(z), self.nodes), formulation.problem.deadline
        found = shoot(problem, start, tolerance=defect, iterations=12, backtracks=3, deadline=deadline).unknowns
        edges = np.concatenate([[0.0], found[size - (arcs - 1) : size], self.edges[-1:]])
        return replace(self, shift=boundary.shift_in(found), edges=edges, nodes=problem.nodes(found)[2])

    def _short_arcs(self) -> list[int]:
        """Return short arcs between two of one kind, no two of them neighbours, the shortest first."""
        lengths, chosen = np.diff(self.edges), list[int]()
        for arc in np.argsort(lengths[1:-1]) + 1:
            between = self.formulation.alike(self.modes[arc - 1], self.modes[arc + 1])
            if between and lengths[arc] < _SHORT * self.time_scales[arc] and not {arc - 1, arc + 1} & set(chosen):
                chosen.append(arc)
        return chosen


def _saving(flow: Flow, sigma: float, times: Array, nodes: Array, modes: Array) -> Array:
    """Return what each mode saves in the Hamiltonian. Times, nodes and the result carry gradients, as in `Ends`."""
    here = guard(flow, times[:, 0], nodes[..., 0], sigma, modes, gradient=True)
    instants = times[:, 0] + np.array([[-_INSTANT], [_INSTANT]])
    earlier, later = guard(flow, instants, np.array([nodes[..., 0]] * 2), sigma, modes)
    gradient = (here[:, None, 1:-1] @ nodes[..., 1:])[:, 0] + (later - earlier) / (2 * _INSTANT) * times[:, 1:]
    return np.column_stack([here[:, 0], gradient])


def _divide_differences(jumps: Array, lengths: Array, arcs: list[int]) -> None:
    """Replace the condition at the end of each of `arcs` by the slope between it and the one at the start.

    Otherwise an arc of no length would meet both conditions wherever it met one.
    """
    for arc in arcs:
        slope = (jumps[arc - 1] + jumps[arc]) / lengths[arc, 0]
        slope[1:] -= slope[0] * lengths[arc, 1:] / lengths[arc, 0]
        jumps[arc] = slope
