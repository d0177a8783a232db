"""The compiled heart of the integrator: adaptive DOP853 steps, variational equations, switches and dense output.

The integrated vector is the state y (n values) followed, when sensitivities are wanted, by the n rows of
dy/d(y0, sigma). Each part is padded to whole pairs of `lanes`, so that no loop has a remainder. A recorded step is
(start, length, mode) and then the eight coefficient vectors of its interpolant.
"""

from __future__ import annotations

import math
from typing import Any

from torusphase.numerics.compilation import inner
from torusphase.numerics.dop853 import (
    ALL_STAGES,
    COUPLING,
    DENSE,
    ERROR,
    FIRST_COUPLED,
    GROWTH,
    NODES,
    SAFETY,
    SHORTEST_STEP,
    SHRINKAGE,
    STEP_STAGES,
)
from torusphase.numerics.flow import GUARD_GRADIENT, JACOBIAN, RATE, call_field
from torusphase.numerics.lanes import LANES, PAIR, lane, load, magnitude, paired, spread, store, store_pair
from torusphase.numerics.pointers import Pointer, after, copy, fill, stack

STEP_HEADER = 3
TERMS = 8
FAILED = -1

_SCAN_POINTS = 8
_SCAN_ROOM = _SCAN_POINTS + 1
_NO_SWITCH = 2.0


@inner
def row_length(n: int) -> int:
    """The room for the state, and for each row of its sensitivities."""
    return paired(n + 1)


def workspace_size(size: int, field_room: int) -> int:
    """The number of doubles that `integrate` needs as `work`."""
    return ((ALL_STAGES + 2) * (size + 1) + TERMS + 3) * row_length(size) + field_room


@inner
def _vary(jacobian: Pointer, n: int, sensitivities: Pointer, rates: Pointer) -> None:
    """S' = (df/dy) S + (0, df/dsigma), three rows by two lanes at a time, which fill the pipeline and the registers."""
    length = row_length(n)
    for i in range(0, n, 3):
        j, k = min(i + 1, n - 1), min(i + 2, n - 1)
        first, second, third = after(jacobian, i * (n + 1)), after(jacobian, j * (n + 1)), after(jacobian, k * (n + 1))
        for column in range(0, length, PAIR):
            a = b = c = d = e = f = spread(0.0)
            for m in range(n):
                left, right = load(sensitivities, m * length + column), load(sensitivities, m * length + column + LANES)
                a, b = a + first[m] * left, b + first[m] * right
                c, d = c + second[m] * left, d + second[m] * right
                e, f = e + third[m] * left, f + third[m] * right
            store_pair(rates, i * length + column, a, b)
            store_pair(rates, j * length + column, c, d)
            store_pair(rates, k * length + column, e, f)
    for i in range(n):
        rates[i * length + n] += jacobian[i * (n + 1) + n]


@inner
def _rates(
    flow: Any, t: float, z: Pointer, sigma: float, mode: int, varied: bool, rates: Pointer, out: Pointer
) -> float:
    """Write z' to `rates`, and return the guard signed so that it is positive while `mode` holds.

    The guard lands in the state's padding, where it is integrated with the rest and never read.
    """
    n, length = flow.size, row_length(flow.size)
    call_field(flow.field, (t, z, sigma, mode, JACOBIAN if varied else RATE, flow.data, out if varied else rates))
    if varied:
        for i in range(0, n + 1, LANES):
            store(rates, i, load(out, i))
        _vary(after(out, n + 1), n, after(z, length), after(rates, length))
    margin: float = rates[n] if mode == 1 else -rates[n]
    return margin


@inner
def _stage_point(z: Pointer, h: float, stages: Pointer, stride: int, stage: int, count: int, point: Pointer) -> None:
    """point = z + h sum_j a[stage, j] k_j, with z added last so that the increment keeps its low digits."""
    for i in range(0, count, PAIR):
        left, right = COUPLING[stage, 0] * load(stages, i), COUPLING[stage, 0] * load(stages, i + LANES)
        for j in range(FIRST_COUPLED[stage], stage):
            left += COUPLING[stage, j] * load(stages, j * stride + i)
            right += COUPLING[stage, j] * load(stages, j * stride + i + LANES)
        store_pair(point, i, load(z, i) + h * left, load(z, i + LANES) + h * right)


@inner
def _error(z: Pointer, h: float, stages: Pointer, stride: int, n: int, tolerance: float) -> float:
    """The step's error in the state, in units of the tolerance."""
    fifth, third = 0.0, 0.0
    for i in range(0, n, LANES):
        high, low = spread(0.0), spread(0.0)
        for j in range(STEP_STAGES):
            high += ERROR[0, j] * load(stages, j * stride + i)
            low += ERROR[1, j] * load(stages, j * stride + i)
        scale = tolerance * (1.0 + magnitude(load(z, i)))
        high, low = high / scale, low / scale
        for k in range(min(LANES, n - i)):
            fifth += lane(high * high, k)
            third += lane(low * low, k)
    return 0.0 if fifth == 0.0 else abs(h) * fifth / math.sqrt(n * (fifth + 0.01 * third))


@inner
def _interpolant(z: Pointer, end: Pointer, h: float, stages: Pointer, stride: int, n: int, terms: Pointer) -> None:
    """Each term is written in turn, over the padding that the one before it spilt."""
    for term in range(TERMS):
        for i in range(0, n, LANES):
            value, change = load(z, i), load(end, i) - load(z, i)
            if term == 1:
                value = change
            elif term == 2:
                value = h * load(stages, i) - change
            elif term == 3:
                value = 2.0 * change - h * (load(stages, i) + load(stages, (STEP_STAGES - 1) * stride + i))
            elif term > 3:
                value = spread(0.0)
                for j in range(ALL_STAGES):
                    value += DENSE[term - 4, j] * load(stages, j * stride + i)
                value *= h
            store(terms, term * n + i, value)


@inner
def interpolate(terms: Pointer, n: int, x: float, y: Pointer) -> None:
    """The state at fraction x of a step: c0 + x (c1 + (1 - x) (c2 + x (c3 + ...)))."""
    for i in range(n):
        total = 0.0
        for term in range(TERMS - 1, 0, -1):
            total = (total + terms[term * n + i]) * (x if term % 2 == 1 else 1.0 - x)
        y[i] = terms[i] + total


@inner
def _margin(flow: Any, t: float, h: float, x: float, sigma: float, mode: int, terms: Pointer) -> float:
    """The signed guard on the interpolant. The room after `terms` serves as scratch."""
    y = after(terms, TERMS * flow.size)
    out = after(y, flow.size)
    interpolate(terms, flow.size, x, y)
    return _rates(flow, t + x * h, y, sigma, mode, False, out, out)


@inner
def _first_switch(flow: Any, t: float, h: float, sigma: float, mode: int, terms: Pointer) -> float:
    """The fraction of the step at which the guard first changes sign.

    Returns _NO_SWITCH if it never does, and 0 if it does so too near the start to be bracketed.
    """
    margins = stack(_SCAN_ROOM)
    for k in range(_SCAN_POINTS + 1):
        margins[k] = _margin(flow, t, h, k / _SCAN_POINTS, sigma, mode, terms)
    low, high, above, below = 0.0, 0.0, 0.0, 0.0
    for k in range(1, _SCAN_POINTS + 1):
        low, above = (k - 1) / _SCAN_POINTS, margins[k - 1]
        high, below = k / _SCAN_POINTS, margins[k]
        if below >= 0.0:
            # An arc shorter than the spacing shows as a dip: look at the bottom of the parabola through it.
            middle = min(k, _SCAN_POINTS - 1)
            bend = margins[middle - 1] - 2.0 * margins[middle] + margins[middle + 1]
            bottom = (middle + 0.5 * (margins[middle - 1] - margins[middle + 1]) / bend) / _SCAN_POINTS
            if bend > 0.0 and low < bottom < high:
                high, below = bottom, _margin(flow, t, h, bottom, sigma, mode, terms)
        if below < 0.0:
            break
    if not below < 0.0:
        return _NO_SWITCH
    if low == 0.0 and above <= -1e-3 * below:
        return 0.0
    # Regula falsi with the Illinois rule. The ends swap as needed, so that `high` is always the newest point.
    for _ in range(60):
        x = (low * below - high * above) / (below - above)
        value = _margin(flow, t, h, x, sigma, mode, terms)
        if value * below < 0.0:
            low, above = high, below
        else:
            above *= 0.5
        settled = value == 0.0 or abs(x - high) * h < 1e-15
        high, below = x, value
        if settled:
            break
    return high


@inner
def _jump(flow: Any, t: float, z: Pointer, sigma: float, before: Pointer, beyond: Pointer, out: Pointer) -> None:
    """Carry the sensitivities across a switch: S += (f+ - f-) (dg/dy S + dg/dsigma) / (dg/dt along f-)."""
    n, length = flow.size, row_length(flow.size)
    call_field(flow.field, (t, z, sigma, 0, GUARD_GRADIENT, flow.data, out))
    gradient = after(out, n + 1)
    speed = gradient[n + 1]
    for i in range(n):
        speed += gradient[i] * before[i]
    for column in range(n + 1):
        change = gradient[n] if column == n else 0.0
        for i in range(n):
            change += gradient[i] * z[(i + 1) * length + column]
        for i in range(n):
            z[(i + 1) * length + column] += (beyond[i] - before[i]) * change / speed


@inner
def integrate(
    flow: Any,
    sigma: float,
    t: float,
    end: float,
    held: int,
    start: Pointer,
    varied: bool,
    proposal: float,
    tolerance: float,
    budget: int,
    record: Pointer,
    recording: bool,
    work: Pointer,
) -> tuple[int, float]:
    """Carry the state `start` from t to `end` within `budget` attempted steps, and leave the vector at `work`.

    If `held` is a mode, there are no switches, and time may run backward.
    Returns the number of steps recorded, or FAILED, and the length of step that it would try next.
    """
    n, length = flow.size, row_length(flow.size)
    width = length * (n + 1 if varied else 1)
    z, point, stages = work, after(work, width), after(work, 2 * width)
    last = after(stages, (STEP_STAGES - 1) * width)
    terms = after(stages, ALL_STAGES * width)
    scratch = after(terms, TERMS * n)
    out = after(scratch, length)
    fill(z, width, 0.0)
    for i in range(n):
        z[i] = start[i]
        if varied:
            z[(i + 1) * length + i] = 1.0
    mode = held
    if held < 0:
        call_field(flow.field, (t, z, sigma, 0, RATE, flow.data, out))
        mode = 1 if out[n] > 0.0 else 0
    margin = _rates(flow, t, z, sigma, mode, varied, stages, out)
    switch, taken = math.inf, 0
    for _ in range(budget):
        stop = min(end, switch)
        pieces = math.ceil(abs(stop - t) / proposal - 1e-9)  # equal steps to the stop, and no sliver at the end
        h = (stop - t) / max(pieces, 1)
        least, most, final = margin, margin, margin
        for stage in range(1, STEP_STAGES):
            _stage_point(z, h, stages, width, stage, width, point)
            final = _rates(flow, t + NODES[stage] * h, point, sigma, mode, varied, after(stages, stage * width), out)
            least, most = min(least, final), max(most, final)
        error = _error(z, h, stages, width, n, tolerance)
        if not error <= 1.0:
            proposal = abs(h) * (max(SHRINKAGE, SAFETY * error**-0.125) if error < math.inf else SHRINKAGE)
            if proposal < SHORTEST_STEP:
                break
            continue
        # Stage values are only roughly on the path, so a guard that comes near zero is examined properly.
        suspect = held < 0 and switch == math.inf and least < 0.1 * (most - least)
        if suspect or recording:
            for stage in range(STEP_STAGES, ALL_STAGES):
                _stage_point(z, h, stages, width, stage, length, scratch)
                _rates(flow, t + NODES[stage] * h, scratch, sigma, mode, False, after(stages, stage * width), out)
            _interpolant(z, point, h, stages, width, n, terms)
        if suspect:
            fraction = _first_switch(flow, t, h, sigma, mode, terms)
            if fraction == 0.0 and h > SHORTEST_STEP:
                proposal = 0.1 * h
                continue
            if fraction <= 1.0:
                switch, proposal = t + fraction * h, max(proposal, 1e-3 * flow.max_step)
                continue
        if recording and h > 0.0:
            step = after(record, taken * (STEP_HEADER + TERMS * n))
            step[0], step[1], step[2] = t, h, mode
            copy(terms, TERMS * n, after(step, STEP_HEADER))
            taken += 1
        copy(point, width, z)
        if pieces > 1 or switch == math.inf:
            proposal = min(flow.max_step, abs(h) * min(GROWTH, SAFETY * (error + 1e-30) ** -0.125))
        t = t + h if pieces > 1 else stop
        if t == end:
            return taken, proposal
        if t < switch:
            copy(last, width, stages)
            margin = final
            continue
        mode, switch = 1 - mode, math.inf
        if flow.jumps and varied:
            _rates(flow, t, z, sigma, mode, False, stages, out)
            _jump(flow, t, z, sigma, last, stages, out)
        margin = _rates(flow, t, z, sigma, mode, varied, stages, out)
    return FAILED, proposal
