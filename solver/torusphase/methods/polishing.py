"""Multiple shooting on Pontryagin's flow: correcting an extremal, continuing it, and choosing its segments."""

from __future__ import annotations

import dataclasses
import math

import numpy as np

from torusphase.methods.formulation import Design, Extremal, Formulation
from torusphase.methods.verification import verify
from torusphase.numerics.arrays import Array
from torusphase.numerics.continuation import Branch
from torusphase.numerics.direct import Draft, equidistributed
from torusphase.numerics.flow import Flow
from torusphase.numerics.integrator import Flight, fly, propagate
from torusphase.numerics.shooting import Ends, Shooting, constant, shoot, with_gradients

_ROUGH_TOLERANCE, _FINE_TOLERANCE = 1e-8, 1e-12
"""Of the integrator, in the first corrections and in the last."""
_ROUGH_DEFECT, _FINE_DEFECT, _FINEST_DEFECT = 1e-5, 2e-7, 2e-10
"""Before the last Newton step, which about squares them."""
_HOMOTOPY_STEPS = 40
_GROWTH_PER_SEGMENT = 1.5
"""In powers of e."""
_STEPS_PER_SEGMENT = 4
"""Of the integrator, or intervals of a draft."""


def drafted(formulation: Formulation, shift: Array, draft: Draft) -> Extremal:
    """Return the guess that a draft makes."""
    intervals = len(draft.nodes) - 1
    chosen = np.linspace(0, intervals, math.ceil(intervals / _STEPS_PER_SEGMENT) + 1).round().astype(int)
    return Extremal(formulation, shift, draft.deviation.knots[chosen], draft.nodes[chosen])


def _two_point_problem(extremal: Extremal, flow: Flow, tolerance: float) -> tuple[Shooting, Array]:
    """Return the problem and its unknowns. z is the costate at both ends, then sigma, which one condition holds."""
    formulation, times = extremal.formulation, extremal.times
    states = formulation.end_states(extremal.shift)
    half = states.shape[1]
    size = 2 * half + 1

    def boundary(z: Array) -> Ends:
        values = with_gradients(z)
        ends = np.concatenate([constant(states, size), values[:-1].reshape(2, half, -1)], axis=1)
        held = values[-1:] - constant(formulation.sigma, size)
        return Ends(ends[:1], ends[1:], constant(times[-1], size), values[-1], held)

    z = np.append(extremal.nodes[[0, -1], half:], formulation.sigma)
    problem = Shooting(flow, boundary, size, times / times[-1], tolerance, drift=formulation.drift)
    slides = np.zeros(0 if problem.drift is None else len(times) - 2)
    return problem, np.append(Shooting.unknowns(z, extremal.nodes), slides)


def _unpacked(extremal: Extremal, problem: Shooting, unknowns: Array) -> Extremal:
    _, times, nodes = problem.nodes(unknowns)
    return dataclasses.replace(extremal, times=times, nodes=nodes[0])


def _corrected(extremal: Extremal, flow: Flow, tolerance: float, defect: float, patient: bool) -> Extremal:
    problem, unknowns = _two_point_problem(extremal, flow, tolerance)
    iterations, backtracks = (20, 4) if patient else (5, 0)
    deadline = extremal.formulation.problem.deadline
    found = shoot(problem, unknowns, tolerance=defect, iterations=iterations, backtracks=backtracks, deadline=deadline)
    return _unpacked(extremal, problem, found.unknowns)


def corrected(guess: Extremal, *, patient: bool = True) -> Extremal:
    """Return a rough solution near a guess. Raises ConvergenceError: soon, unless `patient`."""
    return _corrected(guess, guess.formulation.rough_flow(), _ROUGH_TOLERANCE, _ROUGH_DEFECT, patient)


def _flown(extremal: Extremal) -> Flight:
    flow, sigma = extremal.formulation.rough_flow(), extremal.formulation.sigma
    return fly(flow, extremal.times, extremal.nodes[:-1], _ROUGH_TOLERANCE, sigma)


def _cut(extremal: Extremal, flight: Flight, times: Array) -> Extremal:
    return dataclasses.replace(extremal, times=times, nodes=flight(times))


def resegmented(extremal: Extremal) -> Extremal:
    """Return a rough solution on segments over which errors grow alike, and only a few times."""
    flight = _flown(extremal)
    edges = np.unique(np.append(flight.steps[:, 0], extremal.times[-1]))
    sensitivities = propagate(flight.flow, edges, flight(edges[:-1])[None], _ROUGH_TOLERANCE, flight.sigma)[1]
    growth = np.log(np.abs(np.linalg.eigvals(sensitivities[0, :, :, :-1])).max(axis=1))
    times = equidistributed(edges, np.abs(growth) / _GROWTH_PER_SEGMENT + 1 / _STEPS_PER_SEGMENT)
    return _cut(extremal, flight, times)


def continued(extremal: Extremal, formulation: Formulation) -> Extremal:
    """Carry a rough solution to a formulation that differs from its own only by a larger sigma."""
    held, start = _two_point_problem(extremal, formulation.rough_flow(), _ROUGH_TOLERANCE)

    def released(z: Array) -> Ends:
        ends = held.boundary(z)
        return dataclasses.replace(ends, conditions=ends.conditions[:0])

    costate = np.abs(extremal.nodes[:, held.size // 2 :]).max()
    weights = np.append(np.full(held.size - 1, 1 / max(costate, _ROUGH_DEFECT)), 1.0)
    branch = Branch(dataclasses.replace(held, boundary=released), weights, _ROUGH_DEFECT, formulation.problem.deadline)
    unknowns = branch.homotopy(start, held.size - 1, formulation.sigma, steps=_HOMOTOPY_STEPS)
    return _unpacked(dataclasses.replace(extremal, formulation=formulation), held, unknowns)


def _exact(rough: Extremal, defect: float) -> Design:
    formulation = rough.formulation
    if formulation.kinks:
        times = np.union1d(rough.times, formulation.kinks)
        times = times[np.append(True, np.diff(times) > 1e-9)]
        times[-1] = rough.times[-1]
        rough = _cut(rough, _flown(rough), times)
    return verify(_corrected(rough, formulation.flow(), _FINE_TOLERANCE, defect, patient=True))


def polished(rough: Extremal) -> Design:
    """Correct a rough solution to full accuracy and verify it, on better segments if its own will not do."""
    try:
        return _exact(rough, _FINE_DEFECT)
    except ArithmeticError:
        return _exact(resegmented(rough), _FINEST_DEFECT)
