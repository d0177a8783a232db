"""From a solution to that of the same problem with a little more or less time, by shooting alone.

The path stays as it was at each time, and only its end moves. Newton's first step is then the tangent of the branch.
"""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from torusphase.methods.drafting import sketched
from torusphase.methods.formulation import Design, Extremal, Sketch
from torusphase.methods.on_off.formulation import OnOff
from torusphase.methods.on_off.schedule import Schedule
from torusphase.methods.on_off.switching import exact, mended, minimal, settled
from torusphase.methods.polishing import corrected, flown, polished
from torusphase.methods.problem import Problem
from torusphase.methods.starts import Start
from torusphase.methods.transfer import Transfer
from torusphase.numerics.arrays import Array
from torusphase.numerics.limits import ConvergenceError

_SLIVER = 0.3
"""The last segment stays longer than this fraction of the mean, and is cut when it exceeds the mean by as much."""
_SPRING = 0.1
"""On each switch: the slope of the fuel, as a share of the thrust, that moves it by a time scale."""


def _smooth(extremal: Extremal, problem: Problem) -> Design:
    try:
        return polished(_moved(extremal, problem))
    except ConvergenceError:
        halfway = replace(problem, duration=(extremal.times[-1] + problem.duration) / 2)
        return polished(_moved(_moved(extremal, halfway), problem))


def _moved(extremal: Extremal, problem: Problem) -> Extremal:
    times, nodes = extremal.times, extremal.nodes
    usual = times[-1] / (len(times) - 1)
    kept = times < problem.duration - _SLIVER * usual
    kept[0], kept[-1] = True, kept[-1] and problem.duration - times[-2] > (1 + _SLIVER) * usual
    last = nodes[min(int(kept.sum()), len(nodes) - 1)]
    times, nodes = np.append(times[kept], problem.duration), np.vstack([nodes[kept], last])
    return corrected(Extremal(extremal.formulation.for_problem(problem), extremal.shift, times, nodes))


def _on_off(extremal: Extremal, problem: Problem) -> Design:
    """The last burn keeps its length. It moves with the end if it reaches it, or would be cut by it."""
    formulation, flight, modes = extremal.formulation.for_problem(problem), flown(extremal), extremal.segment_modes
    assert isinstance(formulation, OnOff)
    firsts = np.flatnonzero(np.diff(modes, prepend=-1))
    edges, modes = np.append(extremal.times[firsts], extremal.times[-1]), modes[firsts]
    burn = int(np.flatnonzero(modes)[-1])
    delay = problem.duration - edges[-1] if modes[-1] else min(0.0, problem.duration - edges[burn + 1])
    edges[max(burn, 1) :] += delay

    def guess(times: Array) -> Array:
        then = np.where(times < edges[burn], np.minimum(times, edges[burn] - delay), times - delay)
        then = np.minimum(then, extremal.times[-1])
        nodes = flight(then)
        nodes[:, :6] += formulation.resting(extremal.shift, times) - formulation.resting(extremal.shift, then)
        return nodes

    edges[-1] = problem.duration
    laid = Schedule.laid(formulation, extremal.shift, edges, modes, guess)
    schedule = mended(settled(laid, _SPRING * formulation.limit / formulation.time_scale))
    if not minimal(schedule):
        raise ConvergenceError("the burns break Pontryagin's principle")
    return exact(schedule)


_STRETCHES: dict[str, Callable[[Extremal, Problem], Design]] = {
    "min-energy": _smooth,
    "torus-energy": _smooth,
    "min-fuel": _on_off,
}


def stretches(transfer: Transfer, problem: Problem) -> bool:
    """Say whether a transfer is an extremal of this problem but for its duration, of a method that can be stretched."""
    seed = transfer._seed
    if seed is None or transfer.method not in _STRETCHES or problem.natural or seed.extremal.restarts.any():
        return False
    return seed.problem.setting == problem.setting


def stretched(transfer: Transfer, problem: Problem) -> Design:
    """Return the verified solution near a transfer that `stretches`. Raises ArithmeticError or TransferError."""
    seed = transfer._seed
    assert seed is not None
    design = _STRETCHES[transfer.method](seed.extremal, problem)
    return replace(design, sketch=seed.sketch and _inherited(seed.sketch, problem, design.cost / transfer.cost))


def _inherited(sketch: Sketch, problem: Problem, dearer: float) -> Sketch | None:
    """Return a draft to serve later searches as a start and a rival. A shorter one will do, at a cost in proportion."""
    if sketch.formulation.problem.duration <= problem.duration:
        return replace(sketch, draft=replace(sketch.draft, cost=dearer * sketch.draft.cost))
    with contextlib.suppress(ConvergenceError):
        return sketched(sketch.formulation.for_problem(problem), Start.again(sketch))
    return None
