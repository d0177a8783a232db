"""DOP853 on LANES segments at once, one in each lane.

A single segment keeps the processor waiting on square roots and divisions, and four take hardly longer. Each lane has
its own time, step and mode, so its result does not depend on its neighbours'. A segment that comes near a switch, or
fails, is left to `stepping`.

The field is a routine `field(t, y, sigma, mode, varied, data, rates, guard)` on `Lanes`, which means what a scalar one
does in `flow`. The vector y is the state and then, if `varied`, each of the columns of its sensitivities, whose
rates the field forms itself: it knows which entries of its Jacobian are zero. n is a multiple of BLOCK.
"""

from __future__ import annotations

from typing import Any

from torusphase.numerics.arrays import Array
from torusphase.numerics.compilation import INTEGER, REAL, inner, kernel, reads, writes
from torusphase.numerics.dop853 import (
    COUPLING,
    ERROR,
    FIRST_COUPLED,
    GROWTH,
    NODES,
    SAFETY,
    SHORTEST_STEP,
    SHRINKAGE,
    STEP_STAGES,
)
from torusphase.numerics.flow import FLOW
from torusphase.numerics.lanes import (
    LANE_POINTER,
    LANES,
    VECTOR,
    Lanes,
    as_lanes,
    ceiling,
    greater,
    if_less,
    lane,
    lane_stack,
    lesser,
    magnitude,
    root,
    spread,
    total,
)
from torusphase.numerics.pointers import Pointer, after, aligned, block_at, caller, fill, pointer

FIELD_ABREAST = (VECTOR, LANE_POINTER, REAL, VECTOR, INTEGER, INTEGER, LANE_POINTER, LANE_POINTER)
_call_field = caller(FIELD_ABREAST)
BLOCK = 6
_LONG_STEPS = 1e-8
"""The tolerance at which a flow's longest step is worth trying first."""


def workspace_size(size: int) -> int:
    return LANES * (size * (size + 2) * (STEP_STAGES + 2) + 5)


@inner
def _stage_point(z: Pointer, h: Lanes, stages: Pointer, width: int, stage: int, point: Pointer) -> None:
    sums = lane_stack(BLOCK)
    for first in range(0, width, BLOCK):
        for i in range(BLOCK):
            sums[i] = COUPLING[stage, 0] * stages[first + i]
        for j in range(FIRST_COUPLED[stage], stage):
            for i in range(BLOCK):
                sums[i] += COUPLING[stage, j] * stages[j * width + first + i]
        for i in range(BLOCK):
            point[first + i] = z[first + i] + h * sums[i]


@inner
def _error(z: Pointer, h: Lanes, stages: Pointer, width: int, n: int, tolerance: float) -> Lanes:
    """The steps' errors in the state, in units of the tolerance."""
    fifth, third = spread(1e-300), spread(0.0)
    for i in range(n):
        high, low = spread(0.0), spread(0.0)
        for j in range(STEP_STAGES):
            high += ERROR[0, j] * stages[j * width + i]
            low += ERROR[1, j] * stages[j * width + i]
        weight = 1.0 / (tolerance * (1.0 + magnitude(z[i])))
        high, low = weight * high, weight * low
        fifth, third = fifth + high * high, third + low * low
    return magnitude(h) * fifth / root(float(n) * (fifth + 0.01 * third))


@inner
def _integrate(flow: Any, field: int, sigma: float, tolerance: float, budget: int, span: Pointer, width: int) -> Lanes:
    """Carry the vector that follows span = (from, to, mode), and return the time left in each lane: none if it arrived.

    A lane that has stopped takes steps of no length.
    """
    t, left, held, z, guard = span[0], span[1] - span[0], span[2], after(span, 3), lane_stack(1)
    point, stages, varied, zero, one = after(z, width), after(z, 2 * width), width > flow.size, spread(0.0), spread(1.0)
    _call_field(field, (t, z, sigma, zero, False, flow.data, stages, guard))
    mode = if_less(held, zero, if_less(zero, guard[0], one, zero), held)
    _call_field(field, (t, z, sigma, mode, varied, flow.data, stages, guard))
    sign, longest, abandoned = if_less(held, zero, 2.0 * mode - 1.0, zero), spread(flow.max_step), zero
    proposal, margin = longest * min(1.0, (tolerance / _LONG_STEPS) ** 0.125), sign * guard[0]
    for _ in range(budget):
        if total(magnitude(left)) == 0.0:
            break
        h, least, most = left / greater(ceiling(magnitude(left) / proposal - 1e-9), one), margin, margin
        for stage in range(1, STEP_STAGES):
            _stage_point(z, h, stages, width, stage, point)
            rates = after(stages, stage * width)
            _call_field(field, (t + NODES[stage] * h, point, sigma, mode, varied, flow.data, rates, guard))
            least, most = lesser(sign * guard[0], least), greater(sign * guard[0], most)
        error = _error(z, h, stages, width, flow.size, tolerance)
        for i in range(width):
            z[i] = if_less(error, one, point[i], z[i])
            stages[i] = if_less(error, one, stages[(STEP_STAGES - 1) * width + i], stages[i])
        taken, margin = if_less(error, one, h, zero), if_less(error, one, sign * guard[0], margin)
        factor = lesser(greater(SAFETY / root(root(root(error + 1e-30))), spread(SHRINKAGE)), spread(GROWTH))
        t, left = t + taken, left - taken
        proposal = if_less(zero, magnitude(left), lesser(magnitude(h) * factor, longest), longest)
        abandoned += if_less(least, 0.1 * (most - least), magnitude(taken), zero)
        abandoned += if_less(proposal, spread(SHORTEST_STEP), one, zero)
        left = if_less(zero, abandoned, zero, left)
    return abandoned + magnitude(left)


@kernel(
    "the bundles", INTEGER, INTEGER, REAL, REAL, INTEGER, reads(3), reads(3), writes(3), writes(4), writes(2), writes(1)
)  # fmt: skip
def fly_abreast(
    address: int,
    field: int,
    sigma: float,
    tolerance: float,
    budget: int,
    spans: Array,
    starts: Array,
    ends: Array,
    sensitivities: Array,
    undone: Array,
    work: Array,
) -> int:
    """Integrate starts[arc, j] over spans[arc, j] = (from, to, mode). Set undone[arc, j] to 1 or 0, and count those.

    `sensitivities` may be empty. The same segment of neighbouring arcs needs about as many steps, so those go together.
    """
    flow, (arcs, segments, n) = block_at(address, FLOW), starts.shape
    columns, count, missed, span = flow.columns if len(sensitivities) else 0, arcs * segments, 0, aligned(pointer(work))
    width, z = n * (1 + columns), after(span, 3 * LANES)
    for group in range(0, count, LANES):
        fill(z, LANES * width, 0.0)
        for k in range(LANES):
            place = min(group + k, count - 1)
            index = place % arcs * segments + place // arcs
            for i in range(3):
                span[LANES * i + k] = pointer(spans)[3 * index + i]
            for i in range(n):
                z[LANES * i + k] = pointer(starts)[index * n + i]
                if columns:
                    z[LANES * (n * (i + 1) + i) + k] = 1.0
        left = _integrate(flow, field, sigma, tolerance, budget, as_lanes(span), width)
        for k in range(min(LANES, count - group)):
            index = (group + k) % arcs * segments + (group + k) // arcs
            done = lane(left, k) == 0.0 and (span[LANES + k] > span[k] or span[2 * LANES + k] >= 0)
            pointer(undone)[index], missed = not done, missed + (not done)
            for i in range(n):
                pointer(ends)[index * n + i] = z[LANES * i + k]
                for c in range(n + 1 if columns else 0):
                    value = z[LANES * (n * (c + 1) + i) + k] if c < columns else 0.0
                    pointer(sensitivities)[(index * n + i) * (n + 1) + c] = value
    return missed
