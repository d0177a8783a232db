"""The compiled heart of the integrator: adaptive DOP853 steps, variational equations, switches and dense output.

The integrated vector is the state y (n values) followed, when sensitivities are wanted, by the n x (n + 1) matrix
dy/d(y0, sigma). A recorded step is (start, length, mode) and then the eight coefficient vectors of its interpolant.
"""

from __future__ import annotations

import math
from typing import Any

from torusphase.numerics.compilation import inner
from torusphase.numerics.dop853 import ALL_STAGES, COUPLING, DENSE, ERROR, NODES, STEP_STAGES
from torusphase.numerics.flow import GUARD_GRADIENT, JACOBIAN, RATE, call_field
from torusphase.numerics.pointers import Pointer, add_scaled, after, copy, fill, stack

STEP_HEADER = 3
TERMS = 8
FAILED = -1

_SCAN_POINTS = 8
_SCAN_ROOM = _SCAN_POINTS + 1
_SHORTEST_STEP = 1e-12
_NO_SWITCH = 2.0


def workspace_size(size: int, field_room: int) -> int:
    """The number of doubles that `integrate` needs as `work`."""
    return (ALL_STAGES + 1) * size * (size + 2) + (TERMS + 1) * size + field_room


@inner
def _rates(flow: Any, t: float, z: Pointer, sigma: float, mode: int, width: int, rates: Pointer, out: Pointer) -> float:
    """Write z' to `rates`, and return the guard signed so that it is positive while `mode` holds."""
    n = flow.size
    call_field(flow.field, (t, z, sigma, mode, JACOBIAN if width > n else RATE, flow.data, out))
    copy(out, n, rates)
    if width > n:
        columns = n + 1
        for i in range(n):
            jacobian = after(out, columns * (i + 1))
            row = after(rates, n + i * columns)
            fill(row, n, 0.0)
            row[n] = jacobian[n]
            for j in range(n):
                if jacobian[j] != 0.0:
                    add_scaled(after(z, n + j * columns), jacobian[j], columns, row)
    margin: float = out[n] if mode == 1 else -out[n]
    return margin


@inner
def _stage_point(z: Pointer, h: float, stages: Pointer, stride: int, stage: int, count: int, point: Pointer) -> None:
    """point = z + h sum_j a[stage, j] k_j, with z added last so that the increment keeps its low digits."""
    fill(point, count, 0.0)
    for j in range(stage):
        if COUPLING[stage, j] != 0.0:
            add_scaled(after(stages, j * stride), h * COUPLING[stage, j], count, point)
    add_scaled(z, 1.0, count, point)


@inner
def _error(z: Pointer, h: float, stages: Pointer, stride: int, n: int, tolerance: float) -> float:
    """The step's error in the state, in units of the tolerance."""
    fifth, third = 0.0, 0.0
    for i in range(n):
        high, low = 0.0, 0.0
        for j in range(STEP_STAGES):
            high += ERROR[0, j] * stages[j * stride + i]
            low += ERROR[1, j] * stages[j * stride + i]
        scale = tolerance * (1.0 + abs(z[i]))
        fifth += (high / scale) ** 2
        third += (low / scale) ** 2
    return 0.0 if fifth == 0.0 else abs(h) * fifth / math.sqrt(n * (fifth + 0.01 * third))


@inner
def _interpolant(z: Pointer, end: Pointer, h: float, stages: Pointer, stride: int, n: int, terms: Pointer) -> None:
    for i in range(n):
        change = end[i] - z[i]
        terms[i] = z[i]
        terms[n + i] = change
        terms[2 * n + i] = h * stages[i] - change
        terms[3 * n + i] = 2.0 * change - h * (stages[i] + stages[(STEP_STAGES - 1) * stride + i])
        for term in range(4):
            total = 0.0
            for j in range(ALL_STAGES):
                total += DENSE[term, j] * stages[j * stride + i]
            terms[(4 + term) * n + i] = h * total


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
    return _rates(flow, t + x * h, y, sigma, mode, flow.size, y, out)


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
    n = flow.size
    call_field(flow.field, (t, z, sigma, 0, GUARD_GRADIENT, flow.data, out))
    gradient = after(out, n + 1)
    speed = gradient[n + 1]
    for i in range(n):
        speed += gradient[i] * before[i]
    for column in range(n + 1):
        change = gradient[n] if column == n else 0.0
        for i in range(n):
            change += gradient[i] * z[n + i * (n + 1) + column]
        for i in range(n):
            z[n + i * (n + 1) + column] += (beyond[i] - before[i]) * change / speed


@inner
def integrate(
    flow: Any,
    sigma: float,
    t: float,
    end: float,
    held: int,
    z: Pointer,
    width: int,
    tolerance: float,
    budget: int,
    record: Pointer,
    recording: bool,
    work: Pointer,
) -> int:
    """Carry the `width` values of z from t to `end`, in place, within `budget` attempted steps.

    If `held` is a mode, there are no switches, and time may run backward.
    Returns the number of steps recorded, or FAILED.
    """
    n = flow.size
    stages = after(work, width)
    last = after(stages, (STEP_STAGES - 1) * width)
    terms = after(stages, ALL_STAGES * width)
    scratch = after(terms, TERMS * n)
    out = after(scratch, n)
    mode = held
    if held < 0:
        call_field(flow.field, (t, z, sigma, 0, RATE, flow.data, out))
        mode = 1 if out[n] > 0.0 else 0
    margin = _rates(flow, t, z, sigma, mode, width, stages, out)
    proposal, switch, taken = 0.5 * flow.max_step, math.inf, 0
    for _ in range(budget):
        stop = min(end, switch)
        pieces = math.ceil(abs(stop - t) / proposal - 1e-9)  # equal steps to the stop, and no sliver at the end
        h = (stop - t) / max(pieces, 1)
        least, most, final = margin, margin, margin
        for stage in range(1, STEP_STAGES):
            _stage_point(z, h, stages, width, stage, width, work)
            final = _rates(flow, t + NODES[stage] * h, work, sigma, mode, width, after(stages, stage * width), out)
            least, most = min(least, final), max(most, final)
        error = _error(z, h, stages, width, n, tolerance)
        if not error <= 1.0:
            proposal = abs(h) * (max(0.2, 0.85 * error**-0.125) if error < math.inf else 0.2)
            if proposal < _SHORTEST_STEP:
                return FAILED
            continue
        # Stage values are only roughly on the path, so a guard that comes near zero is examined properly.
        suspect = held < 0 and switch == math.inf and least < 0.1 * (most - least)
        if suspect or recording:
            for stage in range(STEP_STAGES, ALL_STAGES):
                _stage_point(z, h, stages, width, stage, n, scratch)
                _rates(flow, t + NODES[stage] * h, scratch, sigma, mode, n, after(stages, stage * width), out)
            _interpolant(z, work, h, stages, width, n, terms)
        if suspect:
            fraction = _first_switch(flow, t, h, sigma, mode, terms)
            if fraction == 0.0 and h > _SHORTEST_STEP:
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
        copy(work, width, z)
        if pieces > 1 or switch == math.inf:
            proposal = min(flow.max_step, abs(h) * min(5.0, 0.85 * (error + 1e-30) ** -0.125))
        t = t + h if pieces > 1 else stop
        if t == end:
            return taken
        if t < switch:
            copy(last, width, stages)
            margin = final
            continue
        mode, switch = 1 - mode, math.inf
        if flow.jumps and width > n:
            _rates(flow, t, z, sigma, mode, n, stages, out)
            _jump(flow, t, z, sigma, last, stages, out)
        margin = _rates(flow, t, z, sigma, mode, width, stages, out)
    return FAILED
