"""Multiple shooting on Pontryagin's flow: correcting an extremal, continuing it, and choosing its segments."""

from __future__ import annotations

import contextlib
import dataclasses
import math

import numpy as np

from torusphase.methods.boundary import Boundary
from torusphase.methods.formulation import Design, Extremal, Formulation, Sketch
from torusphase.methods.verification import verify
from torusphase.numerics.arrays import Array, evenly
from torusphase.numerics.continuation import Branch
from torusphase.numerics.damping import shoot_damped
from torusphase.numerics.direct import equidistributed
from torusphase.numerics.flow import Flow
from torusphase.numerics.integrator import Flight, IntegrationError, fly, propagate
from torusphase.numerics.limits import ConvergenceError
from torusphase.numerics.newton import refine, shoot
from torusphase.numerics.shooting import Ends, Shooting, constant, with_gradients

ROUGH_TOLERANCE, FINE_TOLERANCE = 1e-8, 1e-12
"""Of the integrator, in the first corrections and in the last."""
ROUGH_DEFECT, FINE_DEFECT, FINEST_DEFECT = 1e-5, 2e-7, 2e-10
"""Before the last Newton step, which about squares them."""
_REFINED = 1e-10
"""A solution that the chord method leaves with larger defects is corrected by Newton's instead."""
_DAMPED = 300
"""The defects at which a damped correction ends, in tolerances of the integrator."""
_HOMOTOPY_STEPS = 40
_SAME_TIME = 1e-9
_GROWTH_PER_SEGMENT = 1.5
"""In powers of e."""
_STEPS_PER_SEGMENT = 4
"""Of the integrator, or intervals of a draft."""


def drafted(sketch: Sketch) -> Extremal:
    """Return the guess that a draft makes. Its segments end at the formulation's kinks, among other times."""
    knots, nodes, kinks = sketch.draft.deviation.knots, sketch.draft.nodes, sketch.formulation.kinks
    if not kinks:
        chosen = evenly(0, len(knots) - 1, math.ceil((len(knots) - 1) / _STEPS_PER_SEGMENT) + 1).round().astype(int)
        return Extremal(sketch.formulation, sketch.shift, knots[chosen], nodes[chosen])
    stops, numbers = _with_kinks(knots[[0, -1]], kinks), np.arange(len(knots))
    segments = np.ceil(np.diff(np.interp(stops, knots, numbers)) / _STEPS_PER_SEGMENT)
    marks = np.concatenate([[0.0], segments.cumsum()])
    times = np.interp(np.arange(marks[-1] + 1), marks, stops)
    guess = np.array([np.interp(times, knots, component) for component in nodes.T]).T
    return Extremal(sketch.formulation, sketch.shift, times, guess)


def _with_kinks(times: Array, kinks: tuple[float, ...]) -> Array:
    joined = np.sort(np.concatenate([times, kinks]))
    joined = joined[np.append(True, np.diff(joined) > _SAME_TIME)]
    joined[-1] = times[-1]
    return np.asarray(joined)


def _two_point_problem(extremal: Extremal, flow: Flow, tolerance: float) -> tuple[Shooting, Array]:
    """Return the problem and its unknowns. z is those of the two ends, then sigma, which the last condition holds."""
    formulation, times, boundary = extremal.formulation, extremal.times, Boundary(extremal.formulation, extremal.shift)
    z = np.append(boundary.unknowns(extremal.nodes[0], extremal.nodes[-1]), formulation.sigma)

    duration, sigma = constant(times[-1], len(z)), constant(formulation.sigma, len(z))

    def ends(z: Array) -> Ends:
        values = with_gradients(z)
        first, last, conditions = boundary.ends(values)
        return Ends(first[None], last[None], duration, values[-1], np.concatenate([conditions, values[-1:] - sigma]))

    problem = Shooting(flow, ends, len(z), times / times[-1], tolerance, formulation.drift, close=formulation.close)
    slides = np.zeros(0 if problem.drift is None else len(times) - 2)
    return problem, np.append(Shooting.unknowns(z, extremal.nodes), slides)


def _unpacked(extremal: Extremal, problem: Shooting, unknowns: Array, sensitivities: Array | None = None) -> Extremal:
    _, times, nodes = problem.nodes(unknowns)
    shift = Boundary(extremal.formulation, extremal.shift).shift_in(unknowns)
    return dataclasses.replace(extremal, shift=shift, times=times, nodes=nodes[0], sensitivities=sensitivities)


def _corrected(extremal: Extremal, flow: Flow, tolerance: float, defect: float, patient: bool) -> Extremal:
    problem, unknowns = _two_point_problem(extremal, flow, tolerance)
    iterations, backtracks = (20, 4) if patient else (5, 0)
    deadline = extremal.formulation.problem.deadline
    try:
        found = shoot(
            problem, unknowns, tolerance=defect, iterations=iterations, backtracks=backtracks, deadline=deadline
        )
    except ConvergenceError:
        if not extremal.formulation.indifferent:
            raise
        return _unpacked(
            extremal, problem, shoot_damped(problem, unknowns, tolerance=_DAMPED * tolerance, deadline=deadline)
        )
    return _unpacked(extremal, problem, found.unknowns, found.linearisation.sensitivities)


def corrected(guess: Extremal, *, patient: bool = True) -> Extremal:
    """Return a rough solution near a guess. Raises ConvergenceError: soon, unless `patient`."""
    return _corrected(guess, guess.formulation.rough_flow(), ROUGH_TOLERANCE, ROUGH_DEFECT, patient)


def flown(extremal: Extremal) -> Flight:
    flow, sigma = extremal.formulation.rough_flow(), extremal.formulation.sigma
    return fly(flow, extremal.times, extremal.nodes[:-1], ROUGH_TOLERANCE, sigma, extremal.modes)


def _cut(extremal: Extremal, flight: Flight, times: Array) -> Extremal:
    return dataclasses.replace(extremal, times=times, nodes=flight(times), sensitivities=None)


def resegmented(extremal: Extremal) -> Extremal:
    """Return a rough solution on segments over which errors grow alike, and only a few times."""
    flight = flown(extremal)
    edges = np.unique(np.append(flight.steps[:, 0], extremal.times[-1]))
    try:
        sensitivities = propagate(flight.flow, edges, flight(edges[:-1])[None], ROUGH_TOLERANCE, flight.sigma)[1]
    except IntegrationError:  # better segments are only a help, and the present ones may do
        return extremal
    growth = np.log(np.abs(np.linalg.eigvals(sensitivities[0, :, :, :-1])).max(axis=1))
    times = equidistributed(edges, np.abs(growth) / _GROWTH_PER_SEGMENT + 1 / _STEPS_PER_SEGMENT)
    return _cut(extremal, flight, times)


def continued(extremal: Extremal, formulation: Formulation) -> Extremal:
    """Carry a rough solution to a formulation that differs from its own only by a larger sigma."""
    held, start = _two_point_problem(extremal, formulation.rough_flow(), ROUGH_TOLERANCE)

    def released(z: Array) -> Ends:
        ends = held.boundary(z)
        return dataclasses.replace(ends, conditions=ends.conditions[:-1])

    n = extremal.nodes.shape[1]
    weights = np.ones(held.size)
    weights[:n] /= max(np.abs(extremal.nodes[:, n // 2 :]).max(), ROUGH_DEFECT)
    branch = Branch(dataclasses.replace(held, boundary=released), weights, ROUGH_DEFECT, formulation.problem.deadline)
    unknowns = branch.homotopy(start, held.size - 1, formulation.sigma, steps=_HOMOTOPY_STEPS)
    return _unpacked(dataclasses.replace(extremal, formulation=formulation), held, unknowns)


def _exact(rough: Extremal, defect: float) -> Design:
    formulation = rough.formulation
    if formulation.kinks and len(times := _with_kinks(rough.times, formulation.kinks)) != len(rough.times):
        rough = _cut(rough, flown(rough), times)
    flow = formulation.flow()
    if rough.sensitivities is not None and rough.sensitivities.shape[1] == len(rough.times) - 1:
        problem, guess = _two_point_problem(rough, flow, FINE_TOLERANCE)
        found = refine(problem, guess, rough.sensitivities, tolerance=defect, deadline=formulation.problem.deadline)
        if found is not None:
            with contextlib.suppress(ArithmeticError):
                design = verify(_unpacked(rough, problem, found))
                if design.residual < _REFINED:
                    return design
    return verify(_corrected(rough, flow, FINE_TOLERANCE, defect, patient=True))


def polished(rough: Extremal) -> Design:
    """Correct a rough solution to full accuracy and verify it, on better segments if its own will not do."""
    try:
        return _exact(rough, FINE_DEFECT)
    except ArithmeticError:
        return _exact(resegmented(rough), FINEST_DEFECT)
