"""Newton's method for a least-time burn that is short enough to fly in one segment, with sigma falling as it goes.

The unknowns are the costate at the start, the log of the length, and the free leads. The equations are the miss at
arrival, the size of the costate, and transversality. The costate is held as the swing and the mean of a free particle's
lambda_v over the burn, which hardly change with the length, and whose size is that of lambda_v in the mean square.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from torusphase.methods.formulation import Extremal, Formulation
from torusphase.methods.polishing import FINE_TOLERANCE
from torusphase.numerics.arrays import Array, dense
from torusphase.numerics.compilation import INTEGER, REAL, inner, kernel, writes
from torusphase.numerics.flow import FLOW, RATE, call_field
from torusphase.numerics.integrator import VARIED, call_segment, carry, fly_segment
from torusphase.numerics.jets import BENDS, JET, SLOPES, jets_at
from torusphase.numerics.limits import ConvergenceError
from torusphase.numerics.pointers import (
    Block,
    Pointer,
    add_scaled,
    after,
    block_at,
    copy,
    dot,
    doubles_at,
    fill,
    layout,
    pointer,
    stack,
)
from torusphase.numerics.stepping import FAILED, workspace_size

SOFT = 0.7
"""The first sigma, in units of the root mean square of lambda_v. It gives about the easy thrust."""
FIRM = 0.175
"""The sigma at which arrival points are compared. At the first, the fastest of them can lie on a ridge."""
SHARP = 1e-7
"""The last sigma. It changes the thrust by less than rounding, except where that reverses, which it keeps smooth."""

_SETTING = layout(
    addresses="integrator flow torus departure start frequencies work", integers="angles leads free", reals="time limit"
)
_LENGTH, _LEAD, _SIGMA, _STRIDE = 6, 7, 9, 10
"""Places in a burn's vector, which begins with the costate. The stride is the size of its last step."""
_UNKNOWNS = 9
_VALUE, _BY_SIGMA, _WIDTH = _UNKNOWNS, _UNKNOWNS + 1, _UNKNOWNS + 2
"""A row of the equations holds its derivatives in the unknowns, its value, and its derivative in sigma."""
_MATRIX, _SENSITIVITIES, _JETS = _UNKNOWNS * _WIDTH, 12 * 13, 6 * JET
_SWING = math.sqrt(3.0)
_LONGEST_STRIDE, _ROUGH_STRIDE, _FINE_STRIDE = 0.5, 0.05, 1e-6
"""A last stride leaves an error of about its square."""
_LONGEST_TURN = 0.3
"""Of a free lead in one step, in radians."""
_COARSE = 1e-5
"""The tolerance of the sensitivities, relative to how far the thrust moves the spacecraft."""
_FINEST = 0.1 * FINE_TOLERANCE
_ITERATIONS, _STEPS = 20, 200


@inner
def _unfold(burn: Pointer, costate: Pointer) -> None:
    """Write the costate at the start. Python may call this too."""
    for c in range(3):
        costate[c], costate[3 + c] = 2.0 * _SWING * burn[c] / burn[_LENGTH], burn[3 + c] + _SWING * burn[c]


@inner
def _linearise(setting: Any, burn: Pointer, start: Pointer, end: Pointer, varied: Pointer, rows: Pointer) -> None:
    """Write the equations, given a burn's flight. Transversality is taken to be the same all along a coast."""
    flow, length, size = block_at(setting.flow, FLOW), burn[_LENGTH], after(rows, _LENGTH * _WIDTH)
    time, theta, jets, burning, coasting = setting.time + length, stack(3), stack(_JETS), stack(13), stack(13)
    for a in range(setting.angles):
        theta[a] = doubles_at(setting.start)[a] + time * doubles_at(setting.frequencies)[a]
        theta[a] += burn[_LEAD + a] if a < setting.leads else 0.0
    jets_at(setting.torus, theta, setting.leads, False, jets)
    call_field(flow.field, (time, end, burn[_SIGMA], 1, RATE, flow.data, burning))
    call_field(flow.field, (time, end, burn[_SIGMA], 0, RATE, flow.data, coasting))
    fill(rows, _MATRIX, 0.0)
    for c in range(6):
        row, jet, costate = after(rows, c * _WIDTH), after(jets, c * JET), end[6 + c]
        of_state, of_costate = after(varied, 13 * c + 6), after(varied, 13 * (6 + c) + 6)
        copy(of_state, 6, row)
        row[_LENGTH], row[_VALUE], row[_BY_SIGMA] = length * (burning[c] - coasting[c]), end[c] - jet[0], of_state[6]
        for a in range(setting.free):
            turning, slope = after(rows, (_LEAD + a) * _WIDTH), jet[SLOPES[a]]
            row[_LEAD + a] = -slope
            add_scaled(of_costate, -slope, 6, turning)
            add_scaled(after(jet, BENDS[a]), -costate, setting.free, after(turning, _LEAD))
            turning[_VALUE] -= costate * slope
            turning[_BY_SIGMA] -= of_costate[6] * slope
    for i in range(_LEAD + setting.free):
        row = after(rows, i * _WIDTH)
        for c in range(3):  # the chain rule through `_unfold`
            row[_LENGTH] -= row[c] * start[6 + c]
            row[c] = _SWING * (2.0 * row[c] / length + row[3 + c])
    copy(burn, 6, size)
    size[_VALUE] = 0.5 * (dot(burn, burn, 6) - 1.0)


@inner
def _eliminate(rows: Pointer, count: int) -> float:
    """Solve by Gauss-Jordan, and return the size of Newton's step.

    The free leads come last, when their pivots are curvatures of the time. Those are made positive, to go downhill.
    """
    for k in range(count):
        row = after(rows, k * _WIDTH)
        for i in range(k + 1, _LEAD):
            other = after(rows, i * _WIDTH)
            if abs(other[k]) > abs(row[k]):
                for j in range(_WIDTH):
                    row[j], other[j] = other[j], row[j]
        pivot = row[k] if k < _LEAD else max(abs(row[k]), abs(row[_VALUE]) / _LONGEST_TURN)
        for j in range(_WIDTH):
            row[j] /= pivot
        for i in range(count):
            if i != k:
                add_scaled(row, -rows[i * _WIDTH + k], _WIDTH, after(rows, i * _WIDTH))
    square = 0.0
    for i in range(count):
        square += rows[i * _WIDTH + _VALUE] * rows[i * _WIDTH + _VALUE]
    return math.sqrt(square)


@kernel("the least-time burn", INTEGER, REAL, REAL, REAL, writes(1))
def _home(address: int, longest: float, last: float, goal: float, vector: Array) -> bool:
    """Lower sigma to the `last` and the stride to the `goal`, and say whether that was done within the length."""
    setting, burn = block_at(address, _SETTING), pointer(vector)
    span, pace, start, end, varied = stack(3), stack(2), stack(12), stack(12), stack(_SENSITIVITIES)
    rows, work, count = stack(_MATRIX), doubles_at(setting.work), _LEAD + setting.free
    tolerance = math.inf
    copy(doubles_at(setting.departure), 6, start)
    for iteration in range(_ITERATIONS):
        length, sigma, stride = burn[_LENGTH], burn[_SIGMA], burn[_STRIDE]
        span[0], span[1], span[2], reach = setting.time, setting.time + length, 1.0, setting.limit * length * length
        _unfold(burn, after(start, 6))
        # The sensitivities need little accuracy, and the state alone is cheap to fly again as the stride shrinks.
        for wanted in range(VARIED if iteration == 0 or stride > 1e-4 else 0, -1, -1):
            share = _COARSE if wanted else 0.01 * stride * stride * stride
            if wanted or share < _COARSE:
                pace[0], tolerance = 0.5 * length, max(share * reach, _FINEST)
                flight = (setting.flow, sigma, tolerance, _STEPS, wanted, span, start, end, varied, work, work, pace)
                call_segment(setting.integrator, flight)
                if pace[1] == FAILED:
                    return False
        _linearise(setting, burn, start, end, varied, rows)
        stride = burn[_STRIDE] = _eliminate(rows, count)
        if not (stride < math.inf and length < longest):
            return False
        if stride < 0.5 * sigma:
            burn[_SIGMA] = max(last, sigma * min(0.25, sigma) if sigma > 0.01 else 0.0)
        share, onward = min(1.0, _LONGEST_STRIDE / stride), 0.5 * (burn[_SIGMA] * burn[_SIGMA] / sigma - sigma)
        for i in range(count):  # the solution moves about linearly with the square of sigma
            change = -share * rows[i * _WIDTH + _VALUE] - onward * rows[i * _WIDTH + _BY_SIGMA]
            burn[i] += length * math.expm1(change) if i == _LENGTH else change
        if sigma == last and stride < goal and (last > SHARP or tolerance < max(goal * goal * reach, 2 * _FINEST)):
            return True
    return False


class Homing:
    """Burns from one state at one time. Each is a vector, and all or none of its leads are free, as the problem's."""

    def __init__(self, formulation: Formulation, time: float, departure: Array) -> None:
        problem, flow = formulation.problem, formulation.flow()
        self._formulation, self._departure, self.time, self.flow = formulation, dense(departure), time, flow
        self._leads = slice(_LEAD, _LEAD + len(problem.shift))
        self._setting = Block(
            _SETTING,
            integrator=fly_segment,
            flow=flow.block,
            torus=problem.torus.series.block(),
            departure=self._departure,
            start=dense(problem.start),
            frequencies=dense(problem.torus.frequencies),
            work=np.zeros(workspace_size(flow.size, flow.room)),
            angles=len(problem.start),
            leads=len(problem.shift),
            free=len(problem.free),
            time=time,
            limit=problem.max_accel,
        )

    def guess(self, costate: Array, length: float, lead: Array) -> Array:
        """Return a soft burn, given the direction of its costate at the start."""
        burn, turn = np.zeros(_STRIDE + 1), 0.5 * length * costate[:3]
        burn[:3], burn[3:6] = turn / _SWING, costate[3:] - turn
        burn /= math.sqrt(burn @ burn)
        burn[_LENGTH], burn[self._leads], burn[_SIGMA], burn[_STRIDE] = length, lead, SOFT, 1.0
        return burn

    @staticmethod
    def length(burn: Array) -> float:
        return float(burn[_LENGTH])

    def lead(self, burn: Array) -> Array:
        return burn[self._leads]

    def hardened(self, burn: Array, sigma: float, longest: float) -> Array:
        """Take a burn down to a sigma, in place: to full accuracy if that is SHARP. Raises ConvergenceError."""
        self._formulation.problem.deadline.check()
        if not _home(self._setting.address, longest, sigma, _FINE_STRIDE if sigma == SHARP else _ROUGH_STRIDE, burn):
            raise ConvergenceError("the burn does not home")
        return burn

    def extremal(self, burn: Array) -> Extremal:
        times, nodes = np.array([self.time, self.time + burn[_LENGTH]]), np.empty((2, 12))
        nodes[0, :6] = self._departure
        _unfold(burn, nodes[0, 6:])
        nodes[1] = carry(self.flow, times[None], nodes[:1], _FINEST, SHARP, np.ones(1))
        return Extremal(self._formulation, self.lead(burn), times, nodes, 1)
