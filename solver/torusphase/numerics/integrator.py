"""The one integrator: arcs with their sensitivities for shooting, and whole flights with dense output."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.typing import ArrayLike

from torusphase.numerics import abreast
from torusphase.numerics.arrays import Array, Booleans, Integers, dense
from torusphase.numerics.compilation import INTEGER, POINTER, REAL, kernel, reads, routine, writes
from torusphase.numerics.flow import BY_GUARD, FLOW, GUARD_GRADIENT, OUTPUTS, RATE, Flow, call_field
from torusphase.numerics.pointers import Pointer, after, aligned, block_at, caller, copy, pointer, stack
from torusphase.numerics.stepping import FAILED, STEP_HEADER, TERMS, integrate, interpolate, row_length, workspace_size

STEP_BUDGET = 2000
"""Steps that one segment may attempt beyond those its length needs; a path into a singularity ends here."""
_BUDGET_ABREAST = 300
"""A segment that needs more steps than this would hold up three others, and is flown alone."""
_LONGEST_SEGMENT = 1e5
"""In steps of the largest size. Only a wild iterate asks for more."""
_NO_ROOM, _BAD_SPAN = FAILED - 1, FAILED - 2
_NO_SENSITIVITIES, _NO_RECORD = np.empty((0, 0, 0, 0)), np.empty((0, 1))


class IntegrationError(ArithmeticError):
    """The integrator met a singularity, or a value that is not finite."""


_SEGMENT = (INTEGER, REAL, REAL, INTEGER, INTEGER, POINTER, POINTER, POINTER, POINTER, POINTER, POINTER, POINTER)
call_segment = caller(_SEGMENT)
VARIED, RECORDED = 1, 2
"""What `fly_segment` may be asked for beside the end: its sensitivities, or its steps."""


@routine("the integrator", _SEGMENT)
def fly_segment(
    address: int,
    sigma: float,
    tolerance: float,
    budget: int,
    wanted: int,
    span: Pointer,
    start: Pointer,
    end: Pointer,
    sensitivities: Pointer,
    record: Pointer,
    work: Pointer,
    pace: Pointer,
) -> None:
    """Integrate a flow over span = (from, to, mode). Kernels call this by its address, so it is compiled once.

    pace[0] is the step to try first, and then the one to try next. pace[1] gets the steps recorded, or FAILED.
    """
    flow, z, varied, recording = block_at(address, FLOW), aligned(work), wanted == VARIED, wanted == RECORDED
    n, step = flow.size, min(max(pace[0], 0.05 * flow.max_step), flow.max_step)
    pace[1], pace[0] = integrate(
        flow, sigma, span[0], span[1], int(span[2]), start, varied, step, tolerance, budget, record, recording, z
    )
    copy(z, n, end)
    for i in range(n if varied else 0):
        copy(after(z, (i + 1) * row_length(n)), n + 1, after(sensitivities, i * (n + 1)))


@kernel(
    "the segments", INTEGER, INTEGER, REAL, REAL, reads(3), reads(3), writes(3), writes(4), writes(2), writes(1)
)  # fmt: skip
def _fly_segments(
    integrator: int,
    address: int,
    sigma: float,
    tolerance: float,
    spans: Array,
    starts: Array,
    ends: Array,
    sensitivities: Array,
    record: Array,
    work: Array,
) -> int:
    """Integrate starts[arc, j] over spans[arc, j] = (from, to, mode), and return the steps recorded, or why not.

    Sensitivities are found, or steps kept, if the arrays for them are not empty.
    """
    flow = block_at(address, FLOW)
    arcs, segments, n = starts.shape
    wanted, used, pace = VARIED if len(sensitivities) else RECORDED if len(record) else 0, 0, stack(2)
    for index in range(arcs * segments):
        span, steps = after(pointer(spans), 3 * index), after(pointer(record), used * record.shape[1])
        t, end, mode, start = span[0], span[1], int(span[2]), after(pointer(starts), index * n)
        if not (abs(end - t) < _LONGEST_SEGMENT * flow.max_step and (end > t or mode != BY_GUARD)):
            return _BAD_SPAN
        budget = STEP_BUDGET + int(abs(end - t) / flow.max_step)
        if wanted == RECORDED and used + budget > len(record):
            return _NO_ROOM
        if index % segments == 0:  # otherwise the step that suited the segment before is a fair guess
            pace[0] = 0.5 * flow.max_step
        arrival, varied = after(pointer(ends), index * n), after(pointer(sensitivities), index * n * (n + 1))
        scratch = pointer(work)
        call_segment(
            integrator, (address, sigma, tolerance, budget, wanted, span, start, arrival, varied, steps, scratch, pace)
        )
        if pace[1] == FAILED:
            return FAILED
        used += int(pace[1])
    return used


@kernel("field evaluation", INTEGER, REAL, INTEGER, reads(2), reads(2), writes(2))
def _evaluate(address: int, sigma: float, detail: int, settings: Array, states: Array, rows: Array) -> None:
    """Let the field write each row, at settings[i] = (time, mode). A negative mode is left to the guard."""
    flow = block_at(address, FLOW)
    for i in range(len(rows)):
        y, row = after(pointer(states), i * flow.size), after(pointer(rows), i * rows.shape[1])
        t, mode = pointer(settings)[2 * i], int(pointer(settings)[2 * i + 1])
        call_field(flow.field, (t, y, sigma, max(mode, 0), detail, flow.data, row))
        if mode < 0 and row[flow.size] > 0.0:
            call_field(flow.field, (t, y, sigma, 1, detail, flow.data, row))


@kernel("dense output", reads(2), reads(1), reads(1), writes(2))
def _dense_output(steps: Array, indices: Array, times: Array, states: Array) -> None:
    n = states.shape[1]
    for i in range(times.shape[0]):
        step = after(pointer(steps), int(indices[i]) * steps.shape[1])
        interpolate(after(step, STEP_HEADER), n, (times[i] - step[0]) / step[1], after(pointer(states), i * n))


def _rows(flow: Flow, times: ArrayLike, states: ArrayLike, sigma: float, modes: ArrayLike, detail: int) -> Array:
    points, n = dense(states), flow.size
    shape, width = points.shape[:-1], n + 1 + {RATE: 0, GUARD_GRADIENT: n + 2, OUTPUTS: flow.outputs}[detail]
    rows, settings = np.empty((*shape, width)), np.empty((*shape, 2))
    settings[..., 0], settings[..., 1] = times, modes
    _evaluate(
        flow.block.address, sigma, detail, settings.reshape(-1, 2), points.reshape(-1, n), rows.reshape(-1, width)
    )
    return rows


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


def _run(
    flow: Flow,
    times: ArrayLike,
    starts: Array,
    tolerance: float,
    sigma: float,
    modes: ArrayLike,
    sensitivities: Array = _NO_SENSITIVITIES,
    record: Array = _NO_RECORD,
) -> tuple[Array, int]:
    """Return the ends, and the number of steps recorded or _NO_ROOM."""
    spans, edges, ends = np.empty((*starts.shape[:2], 3)), np.asarray(times), np.empty(starts.shape)
    spans[..., 0], spans[..., 1], spans[..., 2] = edges[..., :-1], edges[..., 1:], modes
    if flow.abreast is None or len(record):
        return ends, _one_by_one(flow, sigma, tolerance, spans, dense(starts), ends, sensitivities, record)
    undone, work = np.empty(starts.shape[:2]), np.empty(abreast.workspace_size(flow.size))
    settings = (flow.block.address, flow.abreast.address, sigma, tolerance, _BUDGET_ABREAST)
    if abreast.fly_abreast(*settings, spans, dense(starts), ends, sensitivities, undone, work):
        _fly_the_rest(flow, sigma, tolerance, undone > 0, spans, starts, ends, sensitivities)
    return ends, 0


def _fly_the_rest(
    flow: Flow, sigma: float, tolerance: float, rest: Booleans, spans: Array, starts: Array, ends: Array, varied: Array
) -> None:
    """Fill in the ends of the segments that could not be flown abreast, and their sensitivities if any are wanted."""
    arrivals, found = ends[rest][:, None], varied[rest][:, None] if len(varied) else varied
    _one_by_one(flow, sigma, tolerance, spans[rest][:, None], dense(starts[rest][:, None]), arrivals, found, _NO_RECORD)
    ends[rest] = arrivals[:, 0]
    if len(varied):
        varied[rest] = found[:, 0]


def _one_by_one(
    flow: Flow,
    sigma: float,
    tolerance: float,
    spans: Array,
    starts: Array,
    ends: Array,
    sensitivities: Array,
    record: Array,
) -> int:
    work = np.zeros(workspace_size(flow.size, flow.room))
    arrays = (spans, starts, ends, sensitivities, record, work)
    used = _fly_segments(fly_segment.address, flow.block.address, sigma, tolerance, *arrays)
    if used == _BAD_SPAN:
        raise IntegrationError("time must advance, and not without bound")
    if used == FAILED:
        raise IntegrationError("the path runs into a singularity")
    return used


def advance(
    flow: Flow, times: Array, starts: Array, tolerance: float, sigma: float = 0.0, modes: ArrayLike = BY_GUARD
) -> Array:
    """Carry starts[arc, j] from times[..., j] to times[..., j + 1], in modes[..., j], and return the end states."""
    return _run(flow, times, starts, tolerance, sigma, modes)[0]


def propagate(
    flow: Flow, times: Array, starts: Array, tolerance: float, sigma: float = 0.0, modes: ArrayLike = BY_GUARD
) -> tuple[Array, Array]:
    """Return the ends as `advance` does, and their n x (n + 1) derivatives with respect to the start and to sigma."""
    sensitivities = np.empty((*starts.shape, flow.size + 1))
    return _run(flow, times, starts, tolerance, sigma, modes, sensitivities)[0], sensitivities


def propagate_spans(flow: Flow, spans: Array, starts: Array, tolerance: float, mode: int) -> tuple[Array, Array]:
    """Carry each of starts[j] over its own spans[j] = (from, to). Returns the ends and their transition matrices."""
    ends, sensitivities = propagate(flow, spans, starts[:, None], tolerance, modes=mode)
    return ends[:, 0], dense(sensitivities[:, 0, :, :-1])


def carry(flow: Flow, spans: Array, starts: Array, tolerance: float, sigma: float, modes: Array) -> Array:
    """Return the ends alone, of starts[j] carried in modes[j] over spans[j] = (from, to)."""
    return advance(flow, spans, starts[:, None], tolerance, sigma, modes[:, None])[:, 0]


def chained(transitions: Array) -> Array:
    """Return the transition matrices from the first node to every node, given those of the segments between."""
    chain = [np.eye(transitions.shape[-1])]
    for transition in transitions:
        chain.append(transition @ chain[-1])
    return np.array(chain)


_gauss_rule = cache(np.polynomial.legendre.leggauss)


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
        return dense(self.steps[1:, 0][self.steps[1:, 2] != self.steps[:-1, 2]])

    def _indices(self, times: Array, before: ArrayLike) -> Integers:
        starts = self.steps[:, 0]
        found = starts[1:].searchsorted(times, "right")
        return found if before is False else np.where(before, starts[1:].searchsorted(times, "left"), found)

    def __call__(self, times: ArrayLike, before: ArrayLike = False) -> Array:
        """Return the states at `times`. At a switch, `before` picks the side."""
        flat = dense(times).ravel()
        return self._states(flat, self._indices(flat, before)).reshape(*np.shape(times), -1)

    def _states(self, times: Array, indices: Integers) -> Array:
        states = np.empty((len(times), self.flow.size))
        _dense_output(self.steps, dense(indices), dense(times), states)
        return states

    def outputs(self, times: Array, before: ArrayLike = False) -> Array:
        """Return the flow's outputs at a vector of times."""
        indices = self._indices(times, before)
        return evaluate(
            self.flow, times, self._states(times, indices), self.sigma, self.steps[indices, 2], outputs=True
        )

    def modes(self, times: Array, before: ArrayLike = False) -> Array:
        return np.asarray(self.steps[self._indices(times, before), 2])

    def quadrature(self, points: int) -> tuple[Array, Array]:
        """Return the times and weights of a Gauss rule on every step. No step spans a switch."""
        nodes, weights = _gauss_rule(points)
        starts, halves = self.steps[:, :1], self.steps[:, 1:2] / 2
        return (starts + halves * (1 + nodes)).ravel(), (halves * weights).ravel()


def fly(
    flow: Flow, times: ArrayLike, starts: ArrayLike, tolerance: float, sigma: float = 0.0, modes: ArrayLike = BY_GUARD
) -> Flight:
    """Carry starts[j] forward from times[j] to times[j + 1], in modes[j], keeping every step."""
    starts = dense(starts).reshape(1, -1, flow.size)
    rows = 2 * STEP_BUDGET
    while True:
        record = np.empty((rows, STEP_HEADER + TERMS * flow.size))
        ends, used = _run(flow, times, starts, tolerance, sigma, modes, record=record)
        if used != _NO_ROOM:
            return Flight(flow, sigma, record[:used].copy(), ends[0])
        rows *= 4
