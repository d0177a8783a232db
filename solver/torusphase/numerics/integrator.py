"""The one integrator: arcs with their sensitivities for shooting, and whole flights with dense output."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from torusphase.numerics.arrays import Array, Integers, dense
from torusphase.numerics.compilation import INTEGER, REAL, kernel, reads, writes
from torusphase.numerics.flow import BY_GUARD, FLOW, GUARD_GRADIENT, OUTPUTS, RATE, Flow, call_field
from torusphase.numerics.pointers import after, block_at, copy, fill, pointer
from torusphase.numerics.stepping import FAILED, STEP_HEADER, TERMS, integrate, interpolate, workspace_size

STEP_BUDGET = 2000
"""Steps that one segment may attempt beyond those its length needs; a path into a singularity ends here."""
_LONGEST_SEGMENT = 1e5
"""In steps of the largest size. Only a wild iterate asks for more."""


class IntegrationError(ArithmeticError):
    """The integrator met a singularity, or a value that is not finite."""


@kernel(
    "the integrator", INTEGER, REAL, REAL, INTEGER, reads(3), reads(3), writes(3), writes(2), writes(1)
)  # fmt: skip
def _fly_segments(
    address: int,
    sigma: float,
    tolerance: float,
    budget: int,
    spans: Array,
    starts: Array,
    ends: Array,
    record: Array,
    work: Array,
) -> int:
    """Integrate starts[arc, j] over spans[arc, j] = (from, to, mode), and return the steps recorded, or FAILED.

    `ends` gets the state, followed by its sensitivities if it has the room. Steps are kept if `record` has rows;
    the return value is -2 if it has too few.
    """
    flow = block_at(address, FLOW)
    arcs, segments, n = starts.shape
    width, recording, used = ends.shape[2], record.shape[0] > 0, 0
    for index in range(arcs * segments):
        z = after(pointer(ends), index * width)
        fill(z, width, 0.0)
        copy(after(pointer(starts), index * n), n, z)
        if width > n:
            for i in range(n):
                z[n + i * (n + 2)] = 1.0
        if recording and used + budget > record.shape[0]:
            return -2
        span, steps = after(pointer(spans), 3 * index), after(pointer(record), used * record.shape[1])
        taken = integrate(
            flow, sigma, span[0], span[1], int(span[2]), z, width, tolerance, budget, steps, recording, pointer(work)
        )
        if taken == FAILED:
            return FAILED
        used += taken
    return used


@kernel("field evaluation", INTEGER, REAL, INTEGER, reads(1), reads(2), reads(1), writes(2))
def _evaluate(address: int, sigma: float, detail: int, times: Array, states: Array, modes: Array, rows: Array) -> None:
    """Let the field write each row. A negative mode is left to the guard."""
    flow = block_at(address, FLOW)
    for i in range(times.shape[0]):
        y, row, mode = after(pointer(states), i * flow.size), after(pointer(rows), i * rows.shape[1]), int(modes[i])
        if mode < 0:
            call_field(flow.field, (times[i], y, sigma, 0, RATE, flow.data, row))
            mode = 1 if row[flow.size] > 0.0 else 0
        call_field(flow.field, (times[i], y, sigma, mode, detail, flow.data, row))


@kernel("dense output", reads(2), reads(1), reads(1), writes(2))
def _dense_output(steps: Array, indices: Array, times: Array, states: Array) -> None:
    n = states.shape[1]
    for i in range(times.shape[0]):
        step = after(pointer(steps), int(indices[i]) * steps.shape[1])
        interpolate(after(step, STEP_HEADER), n, (times[i] - step[0]) / step[1], after(pointer(states), i * n))


def _rows(flow: Flow, times: ArrayLike, states: ArrayLike, sigma: float, modes: ArrayLike, detail: int) -> Array:
    points, n = dense(states), flow.size
    times, modes = (dense(np.broadcast_to(values, points.shape[:-1])).ravel() for values in (times, modes))
    width = n + 1 + {RATE: 0, GUARD_GRADIENT: n + 2, OUTPUTS: flow.outputs}[detail]
    rows, block = np.empty((len(times), width)), flow.block()
    _evaluate(block.address, sigma, detail, times, points.reshape(-1, n), modes, rows)
    return rows.reshape(*points.shape[:-1], width)


def evaluate(
    flow: Flow,
    times: ArrayLike,
    states: ArrayLike,
    sigma: float = 0.0,
    modes: ArrayLike = BY_GUARD,
    outputs: bool = False,
) -> Array:
    """Return the field's rates at `states`, or its outputs."""
    rows = _rows(flow, times, states, sigma, modes, OUTPUTS if outputs else RATE)
    return rows[..., flow.size + 1 :] if outputs else rows[..., : flow.size]


def guard(
    flow: Flow, times: ArrayLike, states: ArrayLike, sigma: float, modes: ArrayLike, gradient: bool = False
) -> Array:
    """Return the guard at `states`, as [..., 1], or the guard followed by its gradient in (y, sigma)."""
    rows = _rows(flow, times, states, sigma, modes, GUARD_GRADIENT if gradient else RATE)
    return rows[..., flow.size : 2 * flow.size + 2]


def _spans(times: ArrayLike, modes: ArrayLike, starts: Array) -> Array:
    spans, edges = np.empty((*starts.shape[:2], 3)), dense(times)
    spans[..., 0], spans[..., 1], spans[..., 2] = edges[..., :-1], edges[..., 1:], modes
    return spans


def _run(flow: Flow, spans: Array, starts: Array, sigma: float, tolerance: float, ends: Array, record: Array) -> int:
    lengths = spans[..., 1] - spans[..., 0]
    longest = np.abs(lengths).max()
    if not (longest < _LONGEST_SEGMENT * flow.max_step and ((lengths > 0) | (spans[..., 2] != BY_GUARD)).all()):
        raise IntegrationError("time must advance, and not without bound")
    block = flow.block()
    work = np.empty(workspace_size(flow.size, flow.room))
    budget = STEP_BUDGET + int(longest / flow.max_step)
    used = _fly_segments(block.address, sigma, tolerance, budget, spans, dense(starts), ends, record, work)
    if used == FAILED:
        raise IntegrationError("the path runs into a singularity")
    return used


def propagate(
    flow: Flow, times: Array, starts: Array, tolerance: float, sigma: float = 0.0, modes: ArrayLike = BY_GUARD
) -> tuple[Array, Array]:
    """Carry starts[arc, j] from times[..., j] to times[..., j + 1], in modes[..., j].

    Returns the end states, and their n x (n + 1) derivatives with respect to the start and to sigma.
    """
    arcs, segments, n = starts.shape
    ends = np.empty((arcs, segments, n * (n + 2)))
    _run(flow, _spans(times, modes, starts), starts, sigma, tolerance, ends, np.empty((0, 1)))
    return ends[..., :n], ends[..., n:].reshape(arcs, segments, n, n + 1)


def propagate_spans(flow: Flow, spans: Array, starts: Array, tolerance: float, mode: int) -> tuple[Array, Array]:
    """Carry each of starts[j] over its own spans[j] = (from, to). Returns the ends and their transition matrices."""
    ends, sensitivities = propagate(flow, spans, starts[:, None], tolerance, modes=mode)
    return ends[:, 0], dense(sensitivities[:, 0, :, :-1])


def carry(flow: Flow, spans: Array, starts: Array, tolerance: float, sigma: float, modes: Array) -> Array:
    """Return the ends alone, of starts[j] carried in modes[j] over spans[j] = (from, to)."""
    arcs, ends = starts[:, None], np.empty_like(starts[:, None])
    _run(flow, _spans(spans, modes[:, None], arcs), arcs, sigma, tolerance, ends, np.empty((0, 1)))
    return ends[:, 0]


def chained(transitions: Array) -> Array:
    """Return the transition matrices from the first node to every node, given those of the segments between."""
    chain = [np.eye(transitions.shape[-1])]
    for transition in transitions:
        chain.append(transition @ chain[-1])
    return np.array(chain)


@dataclass(frozen=True)
class Flight:
    """A path through consecutive segments, which can be read at any time."""

    flow: Flow
    sigma: float
    steps: Array
    ends: Array
    """Where each segment arrived, to compare with where the next one started."""

    @cached_property
    def switches(self) -> Array:
        """The times at which the mode changes."""
        return dense(self.steps[1:, 0][np.diff(self.steps[:, 2]) != 0])

    def _indices(self, times: Array, before: ArrayLike) -> Integers:
        starts = self.steps[:, 0]
        found = np.where(before, np.searchsorted(starts, times, "left"), np.searchsorted(starts, times, "right"))
        return np.asarray(np.maximum(found - 1, 0))

    def __call__(self, times: ArrayLike, before: ArrayLike = False) -> Array:
        """Return the states at `times`. At a switch, `before` picks the side."""
        flat = dense(times).ravel()
        states = np.empty((flat.size, self.flow.size))
        _dense_output(self.steps, dense(self._indices(flat, before)), flat, states)
        return states.reshape(*np.shape(times), -1)

    def outputs(self, times: Array, before: ArrayLike = False) -> Array:
        """Return the flow's outputs at a vector of times."""
        return evaluate(self.flow, times, self(times, before), self.sigma, self.modes(times, before), outputs=True)

    def modes(self, times: Array, before: ArrayLike = False) -> Array:
        return np.asarray(self.steps[self._indices(times, before), 2])

    def quadrature(self, points: int) -> tuple[Array, Array]:
        """Return the times and weights of a Gauss rule on every step. No step spans a switch."""
        nodes, weights = np.polynomial.legendre.leggauss(points)
        starts, halves = self.steps[:, :1], self.steps[:, 1:2] / 2
        return (starts + halves * (1 + nodes)).ravel(), (halves * weights).ravel()


def fly(
    flow: Flow, times: ArrayLike, starts: ArrayLike, tolerance: float, sigma: float = 0.0, modes: ArrayLike = BY_GUARD
) -> Flight:
    """Carry starts[j] forward from times[j] to times[j + 1], in modes[j], keeping every step."""
    starts = dense(starts).reshape(1, -1, flow.size)
    spans, ends = _spans(times, modes, starts), np.empty_like(starts)
    rows = 2 * STEP_BUDGET
    while True:
        record = np.empty((rows, STEP_HEADER + TERMS * flow.size))
        used = _run(flow, spans, starts, sigma, tolerance, ends, record)
        if used >= 0:
            return Flight(flow, sigma, record[:used].copy(), ends[0])
        rows *= 4
