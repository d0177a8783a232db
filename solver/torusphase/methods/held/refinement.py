"""From a guess to a verified design: solving, flying the solution, and refining the mesh where the flight disagrees."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import maximum_filter1d

from torusphase.methods.formulation import Design
from torusphase.methods.held.program import Aim, HeldProgram
from torusphase.methods.held.steering import Steering
from torusphase.methods.held.survey import Survey
from torusphase.methods.problem import Problem
from torusphase.methods.status import CorridorError
from torusphase.numerics.arrays import Array, Booleans, Integers, runs
from torusphase.numerics.interior import InteriorPoint

COLD, WARM, ROUGH, FINE = 0.05, 2e-3, 1e-3, 1e-6
"""Barriers: to start from a draft and from a solution, and to end at for a comparison and for a result."""
_DEFECT = 1e-11
_REFINEMENTS, _ROUNDS = 3, 16
"""Of the mesh, for the sake of the cost and of the corridor."""
_MOST_INTERVALS = 500
"""For each period of the torus, and for one more."""
_MISJUDGED = 1e-3
"""The fraction of the cost by which the nodes may misjudge the distance between them."""
_BULGE = 5e-3
"""The fraction of the corridor by which the nodes may have to keep inside it, so that the path between them does."""
_NARROWING = 4.0
"""The most by which one round narrows the corridor."""
_NEAR = 1.5
"""In corridors: a path that strays less may be brought inside without a finer mesh."""
_PRICES = (5.0, 50.0, 500.0)
_LONGEST_COAST = 2.5
"""In periods."""


@dataclass(frozen=True)
class Solved:
    steering: Steering
    cost: float
    width: float
    """Of the corridor that the nodes keep."""


def solved(problem: Problem, guess: Steering, aim: Aim, first: float, last: float) -> Solved:
    """Minimise on the guess's mesh, between two barriers. Only a FINE solution is exact. Raises ArithmeticError.

    The price of the corridor's width is raised until the width is the one asked for, or stops falling.
    """
    for price in _PRICES if aim.corridor < math.inf else (0.0,):
        program = HeldProgram(problem, guess, replace(aim, price=price))
        scale = max(1.0, price / _PRICES[0])
        path = InteriorPoint(program, program.start, first * scale, problem.deadline)
        path.lower(ROUGH * scale)
        point, first = path.here.point, max(first, 10 * WARM)
        guess, width = program.steering(point), program.width(point)
        if not width > (1 + ROUGH) * aim.corridor:
            break
    if last < ROUGH:
        path.lower(last * scale)
        point = path.projected(_with_station_keeping(path.idle, program.steering(path.here.point), problem), _DEFECT)
    cost = (path.cost - program.width_cost(path.here.point)) * program.unit
    return Solved(program.steering(point), cost, program.width(point))


def _with_station_keeping(idle: Booleans, steering: Steering, problem: Problem) -> Booleans:
    """Leave the thrust on once a period in a very long coast, over which an unstable orbit outgrows any precision."""
    times, idle = steering.spans[:, 0], idle.copy()
    for first, last in runs(idle):
        if (periods := (times[last - 1] - times[first]) / problem.torus.period) > _LONGEST_COAST:
            idle[times.searchsorted(np.linspace(times[first], times[last - 1], math.ceil(periods) + 1)[1:-1])] = False
    return idle


def refined(problem: Problem, guess: Steering, aim: Aim) -> Design:
    """Return a verified design with its true cost, which keeps the corridor between its nodes too.

    Raises CorridorError if only a wider corridor is kept, TransferError for a collision, or else ArithmeticError.
    """
    design, steering = (
        _within_corridor(problem, guess, aim) if aim.corridor < math.inf else _flown(problem, guess, aim, COLD)[:2]
    )
    if aim.coasting or not aim.weight:
        return replace(design, cost=steering.burn_time if aim.coasting else design.delta_v)
    for attempt in range(_REFINEMENTS + 1):
        survey = Survey(design, steering)
        design = replace(design, cost=design.delta_v + aim.weight * float(survey.squares.sum()))
        errors = aim.weight * survey.misjudged / (_MISJUDGED * design.cost)
        finer = steering.split(_parts(errors * len(errors), 3))
        if errors.sum() < 1 or attempt == _REFINEMENTS or not _affordable(problem, finer):
            break
        try:
            if aim.corridor < math.inf:
                design, steering = _within_corridor(problem, finer, aim, WARM)
            else:
                design, steering, _ = _flown(problem, finer, aim, WARM)
        except (ArithmeticError, CorridorError):  # the coarser design is verified, and its cost is true
            break
    return design


def _flown(problem: Problem, guess: Steering, aim: Aim, barrier: float) -> tuple[Design, Steering, float]:
    found = solved(problem, guess, aim, barrier, FINE)
    return found.steering.verified(problem), found.steering, found.width


def _within_corridor(problem: Problem, guess: Steering, aim: Aim, barrier: float = COLD) -> tuple[Design, Steering]:
    """Narrow the nodes' corridor by stages to just inside the one asked for, and cut the intervals that bulge out."""
    inside, narrowest, stuck = (1 - _BULGE) * aim.corridor, math.inf, False
    widest = max(float(problem.nearest(leg.knots, leg.states[:, :3])[0].max()) for leg in guess.legs)
    coarser = None
    for _ in range(_ROUNDS):
        target = max(inside, widest / _NARROWING)
        try:
            design, guess, width = _flown(problem, guess, replace(aim, corridor=target), barrier)
        except ArithmeticError:
            if narrowest == math.inf:
                raise
            if coarser is None or stuck or widest > _NEAR * aim.corridor:
                break
            guess, coarser = coarser, None  # the last mesh that solved will do, with its nodes further inside
            inside *= (1 - _BULGE) * aim.corridor / widest
            continue
        coarser, peaks = guess, Survey(design, guess).peaks(width)
        if (widest := float(peaks.max())) <= aim.corridor:
            return design, guess
        room = aim.corridor / width - 1  # for the path between nodes that fall short of their target
        barrier, stuck, progress = WARM, width > (1 + 2 * ROUGH) * target and room < ROUGH, widest < 0.9 * narrowest
        narrowest = min(narrowest, widest)
        bulges = (peaks / width - 1) / (3 * _BULGE if stuck else 0.3 if target > inside else min(room, _BULGE))
        finer = guess.split(_parts(maximum_filter1d(bulges, 3), 2))
        if finer.intervals > guess.intervals and _affordable(problem, finer):
            guess = finer
        elif stuck or (widest > _NEAR * aim.corridor and not progress):
            break
        elif target == inside:
            inside *= (1 - _BULGE) * aim.corridor / widest
    raise CorridorError(problem.max_accel, aim.corridor, narrowest, stuck)


def _affordable(problem: Problem, steering: Steering) -> bool:
    return steering.intervals <= _MOST_INTERVALS * (1 + problem.periods)


def _parts(errors: Array, order: int) -> Integers:
    """Return into how many parts to cut intervals whose errors, in tolerances, go as their lengths to this order."""
    return np.asarray(np.clip(np.ceil(np.maximum(errors, 0.0) ** (1 / order)), 1, 4), dtype=np.int64)
