"""From a formulation to a verified extremal: drafts by the direct method, made exact by multiple shooting."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from torusphase.methods.formulation import Design, Formulation
from torusphase.methods.problem import nearest_winding
from torusphase.methods.status import Status, TransferError
from torusphase.methods.transfer import Seed
from torusphase.methods.verification import verify
from torusphase.numerics.arrays import Array
from torusphase.numerics.continuation import Branch
from torusphase.numerics.direct import Draft, descend
from torusphase.numerics.flow import Flow
from torusphase.numerics.integrator import IntegrationError
from torusphase.numerics.shooting import ConvergenceError, Ends, Shooting, constant, shoot, with_gradients

_ROUGH_TOLERANCE, _FINE_TOLERANCE = 1e-8, 1e-12
"""Of the integrator, in the first corrections and in the last."""
_ROUGH_DEFECT, _FINE_DEFECT = 1e-5, 2e-10
_INTERVALS_PER_TIME_SCALE = 4
_REFINEMENTS = 4
_RIVAL = 1.02
"""Drafts within this factor of the best are polished too: the mesh cannot rank them."""
_TWIN = 1e-4
"""Drafts whose costs differ by less than this fraction are the same minimum."""
_HOMOTOPY_STEPS = 60


@dataclass(frozen=True)
class Start:
    """Where a descent begins: on a winding, from the formulation's base or from a known deviation."""

    shift: Array
    deviation: Array | None = None
    stages: int = 1
    """The shift is reached in this many equal parts, starting from natural motion."""


def warm_starts(seed: Seed | None, windings: Sequence[Array]) -> list[Start]:
    """Return a start from a neighbour's solution, if its winding carries over to one of these."""
    if seed is None:
        return []
    shift = seed.shift + nearest_winding(windings[0] - seed.shift)
    return [Start(winding, seed.deviation) for winding in windings if np.allclose(winding, shift)]


def solve_extremal(formulation: Formulation, starts: Sequence[Start]) -> Design:
    """Return the cheapest verified extremal that the starts lead to. Raises TransferError if there is none."""
    drafts = [(_draft(formulation, start, 0), start.shift) for start in starts]
    feasible = sorted((pair for pair in drafts if pair[0].feasible), key=lambda pair: pair[0].cost)
    if not feasible:
        draft, shift = min(drafts, key=lambda pair: np.nan_to_num(pair[0].peak, nan=np.inf))
        feasible = [(_finer_or_thrust_limited(formulation, draft, shift), shift)]
    designs: list[Design] = []
    failures: list[TransferError] = []
    ceiling, tried = math.inf, -math.inf
    for draft, shift in feasible:
        if draft.cost > ceiling or draft.cost <= tried * (1 + _TWIN):
            continue
        tried = draft.cost
        try:
            designs.append(_refine_and_polish(formulation, draft, shift))
            ceiling = min(ceiling, draft.cost * _RIVAL)
        except TransferError as failure:
            failures.append(failure)
    if not designs:
        raise failures[0]
    return min(designs, key=lambda design: design.cost)


def _draft(formulation: Formulation, start: Start, refinement: int, limit: float | None = None) -> Draft:
    per_segment = formulation.problem.duration / formulation.segments / formulation.time_scale
    intervals = formulation.segments * max(4, math.ceil(_INTERVALS_PER_TIME_SCALE * per_segment)) * 2**refinement
    deadline, deviation = formulation.problem.deadline, start.deviation
    for stage in range(1, start.stages):
        partway = formulation.transcription(start.shift * stage / start.stages, intervals // 2)
        deviation = descend(partway, math.inf, deadline, deviation).deviation
    return descend(formulation.transcription(start.shift, intervals), limit or formulation.limit, deadline, deviation)


def _finer_or_thrust_limited(formulation: Formulation, draft: Draft, shift: Array) -> Draft:
    """Give a draft that misses the limit one more try on a finer mesh; failing that, estimate the limit that would do."""
    if not math.isfinite(draft.peak):
        raise TransferError(Status.NOT_CONVERGED, "every first guess runs into a body's centre; try another shift")
    draft = _draft(formulation, Start(shift, draft.deviation), 1)
    if draft.feasible:
        return draft
    short, enough = formulation.limit, draft.peak
    while enough > 1.02 * short:
        limit = math.sqrt(short * enough)
        trial = _draft(formulation, Start(shift, draft.deviation), 0, limit)
        short, enough, draft = (short, limit, trial) if trial.feasible else (limit, enough, draft)
    max_accel = formulation.problem.max_accel
    raise TransferError(
        Status.THRUST_LIMITED,
        f"no path was found within max_accel = {max_accel:.6g}; about {1.02 * enough * max_accel / formulation.limit:.3g} "
        "would do, or try a longer duration or a smaller shift",
    )


def _refine_and_polish(formulation: Formulation, draft: Draft, shift: Array) -> Design:
    """Shoot from the draft, halving its mesh and the segments for as long as that fails."""
    cause = ""
    for refinement in range(_REFINEMENTS):
        if refinement:
            draft = _draft(formulation, Start(shift, draft.deviation), refinement)
        knots = np.linspace(0, len(draft.nodes) - 1, formulation.segments * 2**refinement + 1).round().astype(int)
        times = formulation.problem.duration * knots / knots[-1]
        try:
            return polish(formulation, shift, draft.deviation, times, draft.nodes[knots])
        except (ConvergenceError, IntegrationError) as error:
            cause = str(error)
        except TransferError as failure:
            if failure.status is Status.COLLISION:
                raise
            cause = failure.message
    hint = (
        "max_accel is barely enough: try a little more"
        if draft.peak > formulation.limit * 0.99
        else "try a shift nearby"
    )
    raise TransferError(
        Status.NOT_CONVERGED,
        f"the direct method found a path, but shooting could not make it exact ({cause}); {hint}, or another duration",
    )


def _two_point_problem(formulation: Formulation, shift: Array, times: Array, flow: Flow, tolerance: float) -> Shooting:
    """The unknowns z are the costate at both ends, and sigma. One condition holds sigma, unless a homotopy drops it."""
    states = formulation.end_states(shift)
    half = states.shape[1]
    size = 2 * half + 1

    def boundary(z: Array) -> Ends:
        values = with_gradients(z)
        ends = np.concatenate([constant(states, size), values[:-1].reshape(2, half, -1)], axis=1)
        held = values[-1:] - constant(formulation.sigma, size)
        return Ends(ends[:1], ends[1:], constant(times[-1], size), values[-1], held)

    return Shooting(flow, boundary, size, times / times[-1], tolerance)


def _unknowns(nodes: Array, sigma: float) -> Array:
    return Shooting.unknowns(np.append(nodes[[0, -1], nodes.shape[1] // 2 :], sigma), nodes)


def _stages(formulation: Formulation) -> Iterator[tuple[Flow, float, float]]:
    yield formulation.rough_flow() or formulation.flow(), _ROUGH_TOLERANCE, _ROUGH_DEFECT
    yield formulation.flow(), _FINE_TOLERANCE, _FINE_DEFECT


def polish(formulation: Formulation, shift: Array, deviation: Array, times: Array, nodes: Array) -> Design:
    """Correct a guess of state and costate at `times`, and verify the result."""
    unknowns = _unknowns(nodes, formulation.sigma)
    for flow, tolerance, defect in _stages(formulation):
        problem = _two_point_problem(formulation, shift, times, flow, tolerance)
        deadline = formulation.problem.deadline
        unknowns = shoot(problem, unknowns, tolerance=defect, iterations=20, backtracks=4, deadline=deadline).unknowns
    return verify(formulation, shift, deviation, times, problem.nodes(unknowns)[2][0])


def carry(design: Design, formulation: Formulation) -> Design:
    """Continue a design in sigma to a formulation that differs from its own in nothing else."""
    flow, tolerance, defect = next(_stages(formulation))
    segments = max(formulation.segments, len(design.times) - 1)
    times = np.linspace(0.0, design.times[-1], segments + 1)
    held = _two_point_problem(formulation, design.shift, times, flow, tolerance)

    def released(z: Array) -> Ends:
        ends = held.boundary(z)
        return dataclasses.replace(ends, conditions=ends.conditions[:0])

    nodes = design.flight(times)
    weights = np.append(np.full(held.size - 1, 0.3 / np.abs(nodes[:, held.size // 2 :]).max()), 1.0)
    branch = Branch(dataclasses.replace(held, boundary=released), weights, defect, formulation.problem.deadline)
    start = _unknowns(nodes, design.formulation.sigma)
    unknowns = branch.homotopy(start, held.size - 1, formulation.sigma, steps=_HOMOTOPY_STEPS)
    return polish(formulation, design.shift, design.deviation, times, held.nodes(unknowns)[2][0])
