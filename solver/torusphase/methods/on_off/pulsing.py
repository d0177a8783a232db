"""An on-off path on the torus that copies a draft, for where the least cost needs switching faster than shooting can.

Each burn holds the draft's directions in turn, at full thrust, for the draft's impulses. The burns are then stretched
or shrunk a little, by their directions, until the path makes its shift. It is exact as a path, but is no extremal.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from torusphase.methods.formulation import Design, Extremal, Sketch
from torusphase.methods.laws.torus_throttle import BEARINGS, SECTORS
from torusphase.methods.polishing import FINE_TOLERANCE, FINEST_DEFECT, ROUGH_TOLERANCE
from torusphase.methods.verification import verify
from torusphase.numerics.arrays import Array, Integers
from torusphase.numerics.flow import Flow
from torusphase.numerics.integrator import carry
from torusphase.numerics.limits import ConvergenceError

_IDLE = 0.02
"""An interval whose throttle is less than this is a coast."""
_ITERATIONS, _NUDGE, _LONGEST_STEP = 25, 1e-5, 0.15
"""The last two are changes in the log of a piece's length."""
_NEAR = 1e-3
"""In radians. From this miss on, the Jacobian is kept and the flow is the exact one."""
_VANISHED = 1e-10
_DEAREST = 2.0
"""A path that costs this many times its draft has lost the draft's timing."""


@dataclass(frozen=True)
class _Pulses:
    """The draft's intervals with thrust, as pieces of burns."""

    sketch: Sketch
    lengths: Array
    middles: Array
    modes: Array
    firsts: Integers
    """The first piece of each burn."""
    leverage: Array
    """[piece, angle]: how the log of a length follows the unknowns."""

    @classmethod
    def of(cls, sketch: Sketch) -> _Pulses:
        draft, spans = sketch.draft, np.diff(sketch.draft.deviation.knots)
        throttles = np.minimum(draft.loads / sketch.formulation.limit, 1.0)
        on = np.flatnonzero(throttles > _IDLE)
        if not len(on):
            raise ConvergenceError("the draft has no burn")
        rests = np.floor(np.cumsum(1 - throttles))[on]  # a burn ends where a whole interval of rest has built up
        rates, lengths = draft.rates[on], (throttles * spans)[on]
        bearings = np.round(np.arctan2(rates[:, 1], rates[:, 0]) * BEARINGS / (2 * np.pi)) % BEARINGS
        leverage = (
            np.linalg.qr(np.sqrt(lengths)[:, None] * rates[:, : len(sketch.shift)])[0] / np.sqrt(lengths)[:, None]
        )
        firsts = np.flatnonzero(np.diff(rests, prepend=-1))
        return cls(
            sketch, lengths, draft.midpoints[on], SECTORS + 1 + bearings, firsts, leverage / np.abs(leverage).max()
        )

    def laid(self, x: Array) -> tuple[Array, Array]:
        """Return the ends and the modes of the segments. Burns keep their centres unless they must make room."""
        duration, lengths = self.sketch.formulation.problem.duration, self.lengths * np.exp(self.leverage @ x)
        totals, before = np.add.reduceat(lengths, self.firsts), np.cumsum(lengths) - lengths
        if totals.sum() > duration:
            raise ConvergenceError("the burns do not fit in the time")
        centres = np.add.reduceat(self.lengths * self.middles, self.firsts) / np.add.reduceat(self.lengths, self.firsts)
        rested = np.clip(
            np.maximum.accumulate(centres - totals / 2 - before[self.firsts]), 0.0, duration - totals.sum()
        )
        starts = before + np.repeat(rested, np.diff(self.firsts, append=len(lengths)))
        edges = np.concatenate([[0.0], np.column_stack([starts, starts + lengths]).ravel(), [duration]])
        modes = np.append(np.column_stack([0 * self.modes, self.modes]), 0.0)
        kept = np.diff(edges) > _VANISHED
        return np.concatenate([[0.0], edges[:-1][kept][1:], [duration]]), modes[kept]

    def flown(self, x: Array, flow: Flow, tolerance: float) -> Extremal:
        times, modes = self.laid(x)
        nodes = np.zeros((len(times), flow.size))
        for k in range(len(modes)):
            here = slice(k, k + 1)
            nodes[k + 1] = (
                carry(flow, times[None, k : k + 2], nodes[here], tolerance, 0.0, modes[here]) if modes[k] else nodes[k]
            )
        return Extremal(self.sketch.formulation, self.sketch.shift, times, nodes, modes)


def pulsed(sketch: Sketch) -> Design:
    """Return a verified on-off path near a draft of `torus-throttle`. Raises ArithmeticError."""
    pulses, formulation, count = _Pulses.of(sketch), sketch.formulation, len(sketch.shift)
    rough, exact = (formulation.rough_flow(), ROUGH_TOLERANCE), (formulation.flow(), 0.1 * FINE_TOLERANCE)

    def miss(path: Extremal) -> Array:
        return np.asarray(path.nodes[-1, :count] - sketch.shift)

    x, near = np.zeros(count), False
    for _ in range(_ITERATIONS):
        formulation.problem.deadline.check()
        path = pulses.flown(x, *(exact if near else rough))
        if near and np.abs(miss(path)).max() < FINEST_DEFECT:
            design = verify(path)
            if design.cost > _DEAREST * sketch.draft.cost * formulation.cost_unit:
                break
            return design
        if not near:
            nudged = [miss(pulses.flown(x + nudge, *rough)) for nudge in _NUDGE * np.eye(count)]
            jacobian = np.transpose(nudged - miss(path)) / _NUDGE
        step = np.linalg.lstsq(jacobian, -miss(path))[0]
        x, near = x + step / max(1.0, np.abs(step).max() / _LONGEST_STEP), np.abs(miss(path)).max() < _NEAR
    raise ConvergenceError("no lengths of the draft's burns make the shift")
