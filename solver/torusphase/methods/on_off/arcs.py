"""Newton's equations for shooting on given coasts and burns, with the switching times among the unknowns.

The unknowns are each node's time and vector, in order, and then the free leads. A node's time has one equation: the
ends stay, the Hamiltonian is continuous at a switch, and any other node keeps half-way between its neighbours. Every
equation then ties only neighbouring nodes, so the system is banded, and its cost is linear in the number of segments.
"""

from __future__ import annotations

import contextlib
import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy.linalg.lapack import dgbsv

from torusphase.methods.on_off.formulation import OnOff
from torusphase.methods.polishing import FINE_DEFECT, FINE_TOLERANCE, ROUGH_DEFECT, ROUGH_TOLERANCE
from torusphase.numerics.arrays import Array, Booleans, Integers
from torusphase.numerics.flow import Flow
from torusphase.numerics.integrator import advance, evaluate, guard, propagate
from torusphase.numerics.limits import ConvergenceError
from torusphase.numerics.newton import iterated
from torusphase.numerics.passes import fly_through
from torusphase.numerics.shooting import constant, with_gradients

_SHORT = 0.3
"""In time scales. The conditions at the two ends of an arc this short are nearly the same one."""
_REACH = 1.0
"""In time scales. An iterate that moves a switch further is wild, and dear to integrate."""
_ITERATIONS, _BACKTRACKS = 12, 3
_INSTANT = 1e-6
"""For a central difference in time."""
_INSTANTS = np.array([0.0, -_INSTANT, _INSTANT])[:, None, None]


@dataclass(frozen=True)
class Arcs:
    """Consecutive segments in held modes, as a guess of the solution."""

    formulation: OnOff
    shift: Array
    times: Array
    nodes: Array
    modes: Array
    """Of each segment."""
    joints: Integers
    """The nodes at which the mode changes."""
    time_scales: Array
    """At those."""
    stiffness: float
    """Of the springs that tie each switch to its present time."""
    fine: bool

    @cached_property
    def rough_flow(self) -> Flow:
        return self.formulation.rough_flow()

    @cached_property
    def flow(self) -> Flow:
        return self.formulation.flow() if self.fine else self.rough_flow

    @cached_property
    def guess(self) -> Array:
        formulation, table = self.formulation, np.column_stack([self.times, self.nodes])
        table[0, 1 : 1 + self.half] = formulation.departure()
        table[-1, 1 : 1 + self.half] = formulation.resting(self.shift, self.times[-1])
        return np.append(table, self.shift[list(formulation.problem.free)])

    @property
    def half(self) -> int:
        return len(self.nodes[0]) // 2

    def unpacked(self, unknowns: Array) -> tuple[Array, Array, Array]:
        """Return the times and the nodes, which are views, and the shift."""
        count, shift = self.nodes.size + len(self.times), self.shift.copy()
        table, shift[list(self.formulation.problem.free)] = (
            unknowns[:count].reshape(len(self.times), -1),
            unknowns[count:],
        )
        return table[:, 0], table[:, 1:], shift

    @cached_property
    def sides(self) -> Array:
        """The modes before each switch, and beyond it."""
        return np.array([self.modes[self.joints - 1], self.modes[self.joints]])

    @cached_property
    def short(self) -> Integers:
        """The switches that end short arcs between two of one kind. Of two neighbours, the shorter is taken."""
        lengths, chosen = np.diff(self.times[self.joints]), list[int]()
        fit = self.formulation.alike(self.sides[0, :-1], self.sides[1, 1:]) & (lengths < _SHORT * self.time_scales[1:])
        for arc in [] if self.stiffness else np.argsort(lengths).tolist():
            if fit[arc] and arc not in chosen and arc + 2 not in chosen:
                chosen.append(arc + 1)
        return np.array(chosen, dtype=int)

    @cached_property
    def close(self) -> Booleans:
        """Which segments start on a close pass, within an arc."""
        close = np.zeros(len(self.modes), dtype=bool)
        if (test := self.formulation.close) is not None:
            close[1:] = test(self.nodes[1:-1])
            close[self.joints] = False
        return close

    @cached_property
    def costate_size(self) -> float:
        return max(1.0, float(np.abs(self.nodes[:, self.half :]).max()))

    def solved(self) -> tuple[Array, Array, Array]:
        """Return the times, the nodes and the shift of the solution. Raises ArithmeticError."""
        defect, deadline = FINE_DEFECT if self.fine else ROUGH_DEFECT, self.formulation.problem.deadline
        return self.unpacked(iterated(_Iterate(self, self.guess), defect, _ITERATIONS, _BACKTRACKS, deadline)[0])


class _Iterate:
    """The defects at given unknowns, and Newton's step from there. The sensitivities are those of the rough flow."""

    def __init__(self, arcs: Arcs, unknowns: Array) -> None:
        self._arcs, self.unknowns, joints, sigma = arcs, unknowns, arcs.joints, arcs.formulation.sigma
        self._times, self._nodes, self._shift = times, nodes, _ = arcs.unpacked(unknowns)
        moves = times[joints] - arcs.times[joints]
        if (np.abs(moves) > _REACH * arcs.time_scales).any():
            raise ConvergenceError("a switch moves too far")
        (arrivals,), sensitivities = propagate(
            arcs.rough_flow, times, nodes[None, :-1], ROUGH_TOLERANCE, sigma, arcs.modes
        )
        if arcs.fine:
            (arrivals,) = advance(arcs.flow, times, nodes[None, :-1], FINE_TOLERANCE, sigma, arcs.modes)
        self._arrivals, self._defects, self._transitions = arrivals, arrivals - nodes[1:], sensitivities[0, ..., :-1]

        places = np.empty((len(_INSTANTS), 2, len(joints), nodes.shape[1]))
        places[:] = nodes[joints]
        savings = guard(arcs.flow, times[joints] + _INSTANTS, places, sigma, arcs.sides, gradient=True)
        now, earlier, later = savings[:, 1] - savings[:, 0]
        self._jumps, self._by_node = now[:, 0] + arcs.stiffness * moves, now[:, 1:-1]
        self._by_time = (later[:, 0] - earlier[:, 0]) / (2 * _INSTANT) + arcs.stiffness
        # An arc of no length would meet both its conditions wherever it met one, so the second is their slope instead.
        short, conditions = arcs.short, self._jumps.copy()
        lengths = times[joints[short]] - times[joints[short - 1]]
        conditions[short] = self._slopes = (self._jumps[short - 1] + self._jumps[short]) / lengths
        self._arrival = self._free_arrival()
        self._scales = np.maximum(1.0, np.abs(nodes).max(axis=0))
        parts = ((self._defects / self._scales).ravel(), conditions / arcs.costate_size, self._arrival[:, 0])
        errors = np.concatenate(parts)
        self.residual, self.norm = float(np.abs(errors).max()), math.sqrt(errors @ errors)
        self.step, self.stride = self._solved()

    def _free_arrival(self) -> Array:
        """Return the miss at arrival and transversality, with their gradients in the last node and the free leads."""
        formulation, half, free = self._arcs.formulation, self._arcs.half, list(self._arcs.formulation.problem.free)
        if not free:
            return np.eye(half, 1 + 2 * half, 1)
        values = with_gradients(np.append(self._nodes[-1], self._shift[free]))
        shift = constant(self._shift, len(values))
        shift[free] = values[2 * half :]
        state, transversality = formulation.arrival(shift, values[half : 2 * half])
        return np.vstack([values[:half] - state, transversality[free] / self._arcs.costate_size])

    def onward(self, share: float) -> Self:
        return type(self)(self._arcs, self._moved(share))

    def _moved(self, share: float) -> Array:
        """Return the unknowns after a share of the step. See `passes`."""
        arcs, moved = self._arcs, self.unknowns + share * self.step
        if arcs.close.any():
            with contextlib.suppress(ArithmeticError):  # the straight step is then as good a try as any
                times, nodes, _ = arcs.unpacked(flown := moved.copy())
                segments = (np.column_stack([times[:-1], times[1:]]), nodes[:-1], (1 - share) * self._defects)
                tolerance = FINE_TOLERANCE if arcs.fine else ROUGH_TOLERANCE
                fly_through(arcs.flow, *segments, arcs.close, arcs.modes, arcs.formulation.sigma, tolerance)
                return flown
        return moved

    def _solved(self) -> tuple[Array, float]:
        """Return Newton's step, and its largest change of a time or of a node, which is scaled as the defects are.

        The rows are the state at departure, each node's time and the segment that leaves it, and the arrival.
        """
        arcs, times, joints, half = self._arcs, self._times, self._arcs.joints, self._arcs.half
        (segments, n), width = self._defects.shape, 1 + self._defects.shape[1]
        size, below, above = len(arcs.guess), half + width, width - half
        band, sides = np.zeros((size + 1, 2 * below + above + 1)), np.zeros(size)
        # In LAPACK's band storage, a matrix is still an array with fixed strides, so long as one stays within the band.
        stride = band.shape[1] - 1
        matrix = np.ndarray((size, size), float, band, 8 * (below + above), (8, 8 * stride))
        shape, strides = (segments, width, 2 * width), (8 * width * (stride + 1), 8, 8 * stride)
        blocks = np.ndarray(shape, float, band, 8 * (below + above + half), strides)

        transitions = self._transitions
        ends = (np.array([times[:-1], times[1:]]), np.array([self._nodes[:-1], self._arrivals]))
        leaving, arriving = evaluate(arcs.flow, *ends, arcs.formulation.sigma, arcs.modes)
        blocks[:, 1:, 0], blocks[:, 1:, width] = -(transitions @ leaving[..., None])[..., 0], arriving
        blocks[:, 1:, 1:width], own = transitions, np.arange(1, width)
        blocks[:, own, width + own] = -1.0
        stacked = sides[half : half + segments * width].reshape(segments, width)
        stacked[:, 1:], stacked[joints, 0] = self._defects, self._jumps

        timing = np.empty((segments + 1, 3))  # each row's derivatives in the time before, its own, and the one after
        timing[:], timing[[0, -1]] = (1.0, -2.0, 1.0), (0.0, 1.0, 0.0)
        timing[joints], timing[joints, 1], blocks[joints, 0, 1:width] = 0.0, self._by_time, self._by_node
        pulls = self._slopes * (joints[arcs.short] - joints[arcs.short - 1])
        timing[joints[arcs.short], 0] = pulls
        timing[joints[arcs.short], 1] -= pulls
        columns = np.arange(0, size - n, width)
        matrix[half + columns[1:], columns[:-1]], matrix[half + columns, columns] = timing[1:, 0], timing[:, 1]
        blocks[:, 0, width] = timing[:-1, 2]

        matrix[own[:half] - 1, own[:half]] = 1.0
        count = len(self._arrival)
        matrix[-count:, -count - half :], sides[-count:] = self._arrival[:, 1:], self._arrival[:, 0]
        _, _, step, singular = dgbsv(below, above, band[:size].T, -sides, overwrite_ab=True, overwrite_b=True)
        moves, changes, _ = arcs.unpacked(step)
        largest = float(np.abs(np.append(changes / self._scales, moves)).max())
        if singular or not largest < math.inf:
            raise ConvergenceError("Newton's equations are singular")
        return step, largest
