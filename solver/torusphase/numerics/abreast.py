"""DOP853 on LANES segments of natural motion at once, one in each lane.

A single segment keeps the processor waiting on square roots and divisions, and four take hardly longer. Each lane has
its own time and step, so its result does not depend on its neighbours'.

The field is a routine `field(y, varied, data, rates)` on `Lanes`, for an autonomous flow of one mode. The vector y is
the state and then, if `varied`, each column of its transition matrix.
"""

from __future__ import annotations

from torusphase.numerics.arrays import Array
from torusphase.numerics.compilation import INTEGER, REAL, inner, kernel, reads, writes
from torusphase.numerics.dop853 import (
    COUPLING,
    ERROR,
    FIRST_COUPLED,
    GROWTH,
    SAFETY,
    SHORTEST_STEP,
    SHRINKAGE,
    STEP_STAGES,
)
from torusphase.numerics.lanes import (
    LANE_POINTER,
    LANES,
    Lanes,
    as_lanes,
    ceiling,
    if_less,
    lane_stack,
    magnitude,
    root,
    spread,
    total,
)
from torusphase.numerics.pointers import Pointer, after, aligned, caller, fill, pointer

FIELD_ABREAST = (LANE_POINTER, INTEGER, INTEGER, LANE_POINTER)
_call_field = caller(FIELD_ABREAST)
SIZE = 6
_WIDEST = SIZE * (SIZE + 1)
WORKSPACE = LANES * (_WIDEST * (STEP_STAGES + 2) + 4)


@inner
def _stage_point(z: Pointer, h: Lanes, stages: Pointer, width: int, stage: int, point: Pointer) -> None:
    sums = lane_stack(SIZE)
    for first in range(0, width, SIZE):
        for i in range(SIZE):
            sums[i] = COUPLING[stage, 0] * stages[first + i]
        for j in range(FIRST_COUPLED[stage], stage):
            for i in range(SIZE):
                sums[i] += COUPLING[stage, j] * stages[j * width + first + i]
        for i in range(SIZE):
            point[first + i] = z[first + i] + h * sums[i]


@inner
def _error(z: Pointer, h: Lanes, stages: Pointer, width: int, tolerance: float) -> Lanes:
    """The steps' errors in the state, in units of the tolerance."""
    fifth, third = spread(1e-300), spread(0.0)
    for i in range(SIZE):
        high, low = spread(0.0), spread(0.0)
        for j in range(STEP_STAGES):
            high += ERROR[0, j] * stages[j * width + i]
            low += ERROR[1, j] * stages[j * width + i]
        weight = 1.0 / (tolerance * (1.0 + magnitude(z[i])))
        high, low = weight * high, weight * low
        fifth, third = fifth + high * high, third + low * low
    return magnitude(h) * fifth / root(float(SIZE) * (fifth + 0.01 * third))


@inner
def _integrate(
    field: int, data: int, left: Lanes, width: int, tolerance: float, max_step: float, budget: int, z: Pointer
) -> bool:
    """Carry z on by the times `left`, and say whether every lane arrived. A lane that has, takes steps of no length."""
    point, stages, one = after(z, width), after(z, 2 * width), spread(1.0)
    proposal, longest = spread(0.5 * max_step), spread(max_step)
    _call_field(field, (z, width > SIZE, data, stages))
    for _ in range(budget):
        pieces = ceiling(magnitude(left) / proposal - 1e-9)
        h = if_less(one, pieces, left / pieces, left)
        for stage in range(1, STEP_STAGES):
            _stage_point(z, h, stages, width, stage, point)
            _call_field(field, (point, width > SIZE, data, after(stages, stage * width)))
        error = _error(z, h, stages, width, tolerance)
        for i in range(width):
            z[i] = if_less(error, one, point[i], z[i])
            stages[i] = if_less(error, one, stages[(STEP_STAGES - 1) * width + i], stages[i])
        left = if_less(error, one, left - h, left)
        if total(magnitude(left)) == 0.0:
            return True
        factor = SAFETY / root(root(root(error + 1e-30)))
        factor = if_less(spread(SHRINKAGE), factor, factor, spread(SHRINKAGE))
        proposal = magnitude(h) * if_less(factor, spread(GROWTH), factor, spread(GROWTH))
        proposal = if_less(spread(0.0), magnitude(left), if_less(proposal, longest, proposal, longest), longest)
        if total(if_less(proposal, spread(SHORTEST_STEP), one, spread(0.0))) > 0.0:
            break
    return False


@kernel(
    "the bundles", INTEGER, INTEGER, REAL, REAL, INTEGER, reads(2), reads(3), writes(3), writes(4), writes(1)
)  # fmt: skip
def fly_abreast(
    field: int,
    data: int,
    tolerance: float,
    max_step: float,
    budget: int,
    durations: Array,
    starts: Array,
    ends: Array,
    sensitivities: Array,
    work: Array,
) -> bool:
    """Carry each of starts[arc, j] on by durations[arc, j], and say whether all arrived within `budget` steps each.

    `sensitivities` may be empty. The same segment of neighbouring arcs needs about as many steps, so those go together.
    """
    arcs, segments, _ = starts.shape
    columns, count = SIZE if len(sensitivities) else 0, arcs * segments
    times, width = aligned(pointer(work)), SIZE * (1 + columns)
    z = after(times, LANES)
    for group in range(0, count, LANES):
        fill(z, LANES * width, 0.0)
        for k in range(LANES):
            place = min(group + k, count - 1)
            index = place % arcs * segments + place // arcs
            times[k] = pointer(durations)[index]
            for i in range(SIZE):
                z[LANES * i + k] = pointer(starts)[index * SIZE + i]
            for c in range(columns):
                z[LANES * (SIZE * (c + 1) + c) + k] = 1.0
        if not _integrate(field, data, as_lanes(times)[0], width, tolerance, max_step, budget, as_lanes(z)):
            return False
        for k in range(min(LANES, count - group)):
            index = (group + k) % arcs * segments + (group + k) // arcs
            for i in range(SIZE):
                pointer(ends)[index * SIZE + i] = z[LANES * i + k]
                for c in range(columns + (columns > 0)):
                    value = z[LANES * (SIZE * (c + 1) + i) + k] if c < SIZE else 0.0
                    pointer(sensitivities)[(index * SIZE + i) * (SIZE + 1) + c] = value
    return True
