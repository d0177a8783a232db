"""`max-coast`: the longest time exactly on the torus, over the number of burns, their times and the coasts between.

The best single burns are found first. Each round then tries to cut one burn of the best plan in two, at several coasts
between its ends, and moves all times and coasts at once. That ends when no cut saves time.
"""

from __future__ import annotations

import contextlib
import itertools
import math
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from torusphase.methods import min_deviation, min_energy, min_fuel
from torusphase.methods.formulation import Design
from torusphase.methods.held.hops import Hop, one_after_another, shortcuts
from torusphase.methods.held.program import Aim
from torusphase.methods.held.refinement import COLD, ROUGH, Solved, refined, solved
from torusphase.methods.held.steering import HeldThrust, Leg, Steering
from torusphase.methods.problem import Problem, nearest_winding
from torusphase.methods.status import CorridorError, Status, TransferError
from torusphase.numerics.arrays import Array

_SINGLES, _SHORTCUTS = 4, 4
_MOST_BURNS = 6
_WORTH_A_BURN = 2e-3
"""The fraction of the burn time that another burn must save."""
_HOPELESS = 2.0
"""A guess this many times longer than the best plan is not solved."""
_FINER = 3
"""A result's intervals, for each of those on which plans are compared."""
_FINEST = 0.02
"""The narrowest corridor in which plans are compared, as a fraction of the distance that a burn would stray."""
_VANISHED = 0.01
"""A coast or a burn shorter than this fraction of the burn time."""
_NEAR = 0.1
"""In radians. No shortcut helps a burn between coasts this near."""


def solve(problem: Problem) -> Design:
    if problem.natural:
        return min_fuel.solve(problem)
    plans = _ranked(problem, itertools.chain(_from_neighbour(problem), _single_burns(problem)))
    if problem.incumbent:
        plans = [plan for plan in plans if not plan.cost > problem.incumbent.cost]
    elif not plans or plans[0].cost > problem.duration / 2 or plans[0].width > 1.01 * _compared(problem):
        plans = _ranked(problem, [_whole_duration(problem, problem.corridor if not plans else math.inf)], plans)
    while plans and not problem.incumbent and len(plans[0].steering.legs) < _MOST_BURNS:
        leader, plans = plans[0], _ranked(problem, _cuts(problem, plans[0]), plans)
        if plans[0] is leader:
            break
    aim, failures = Aim(coasting=True, corridor=problem.corridor), list[Exception]()
    for plan in plans[:2]:
        try:
            return refined(problem, plan.steering.split(_FINER), aim)
        except (ArithmeticError, TransferError) as failure:
            failures.append(failure)
    if problem.incumbent:
        raise TransferError(Status.NOT_CONVERGED, "the guess leads to nothing shorter")
    try:
        return refined(problem, _whole_duration(problem, problem.corridor), aim)
    except (ArithmeticError, CorridorError) as failure:
        failures.append(failure)
    if shortfalls := [failure for failure in failures if isinstance(failure, CorridorError)]:
        raise min(shortfalls, key=lambda shortfall: shortfall.narrowest)
    explained = TransferError(Status.NOT_CONVERGED, f"no burns were found ({failures[0]}); try another max_accel")
    raise next((failure for failure in failures if isinstance(failure, TransferError)), explained)


def _compared(problem: Problem) -> float:
    """Return the corridor in which plans are compared."""
    return max(problem.corridor, _FINEST * problem.usual_thrust / problem.torus.frequencies[0] ** 2)


def _ranked(problem: Problem, guesses: Iterable[Steering], known: Iterable[Solved] = ()) -> list[Solved]:
    """Solve the guesses roughly, and sort them with the known plans: those inside the corridor first, by burn time."""
    plans, aim = list(known), Aim(coasting=True, corridor=_compared(problem))

    def rank(plan: Solved) -> tuple[float, float]:
        outside = plan.width / aim.corridor if plan.width > 1.01 * aim.corridor else 0.0
        return outside, plan.cost * (1 + _WORTH_A_BURN) ** len(plan.steering.legs)

    for guess in guesses:
        if any(rank(plan)[0] == 0 and guess.burn_time > _HOPELESS * plan.cost for plan in plans):
            continue
        with contextlib.suppress(ArithmeticError):
            plan = solved(problem, guess, aim, COLD, ROUGH)
            if (merged := _merged(plan.steering)) is not None:
                plan = solved(problem, merged, aim, COLD, ROUGH)
            plans.append(plan)
    return sorted(plans, key=rank)


def _merged(steering: Steering) -> Steering | None:
    """Drop the burns that have vanished, and join those that touch, if any do. They then need not meet on the torus."""
    least, legs, leads = _VANISHED * steering.burn_time, list[Leg](), [steering.leads[0]]
    for leg, lead in zip(steering.legs, steering.leads[1:], strict=True):
        if leg.length < least:
            continue
        if legs and leg.knots[0] - legs[-1].knots[-1] < least:
            last = legs.pop()
            knots, states = np.append(last.knots[:-1], leg.knots), np.vstack([last.states[:-1], leg.states])
            leg, leads = Leg(knots, states, np.vstack([last.controls, leg.controls])), leads[:-1]
        legs, leads = [*legs, leg], [*leads, lead]
    return (
        Steering(tuple(legs), np.array([*leads[:-1], steering.leads[-1]])) if len(legs) < len(steering.legs) else None
    )


def _single_burns(problem: Problem) -> Iterator[Steering]:
    """A burn has no time to go far round, so a winding other than the nearest counts only if it is nearly as short."""
    windings = [] if problem.incumbent else problem.windings()
    for shift in windings:
        if np.delete(np.abs(shift) - np.abs(windings[0]), problem.free).max(initial=0.0) < math.pi / 2:
            hop = Hop(problem, 0 * shift, shift, (0.0, problem.duration))
            with contextlib.suppress(ArithmeticError):
                for option in hop.promising(_SINGLES):
                    yield Steering((hop.leg(*option),), np.array([hop.before, hop.after]))


def _cuts(problem: Problem, plan: Solved) -> Iterator[Steering]:
    """Yield plans in which the longest burn has become two."""
    legs, leads = plan.steering.legs, plan.steering.leads
    edges = [0.0, *(time for leg in legs for time in leg.knots[[0, -1]]), problem.duration]
    k = int(np.argmax([leg.length for leg in legs]))
    before, after, room = leads[k], leads[k + 1], (edges[2 * k], edges[2 * k + 3])
    for between in _coasts_between(problem, before, after, room):
        ways = ((before, between), (between, after))
        with contextlib.suppress(ArithmeticError):
            pair = one_after_another(
                *(Hop(problem, one, one + nearest_winding(other - one), room) for one, other in ways)
            )
            yield Steering((*legs[:k], *pair, *legs[k + 1 :]), np.insert(leads, k + 1, between, axis=0))


def _coasts_between(problem: Problem, before: Array, after: Array, room: tuple[float, float]) -> list[Array]:
    """Return leads at which to cut a burn: half-way, with one angle changed first, and a shortcut from either end."""
    change = nearest_winding(after - before)
    corners = (
        list(before + np.diag(change)) if len(change) > 1 and np.abs(change).min() > 0.02 * np.abs(change).max() else []
    )
    far = np.abs(change).max() > _NEAR
    return [
        before + change / 2,
        *corners,
        *(lead for end in (before, after) if far for lead in shortcuts(problem, end, room, _SHORTCUTS)),
    ]


def _from_neighbour(problem: Problem) -> Iterator[Steering]:
    """Yield burns at a neighbour's times and between its coasts, with the change in the shift shared among them."""
    seed = problem.guess and problem.guess._seed
    formulation = seed and seed.extremal.formulation
    if not (isinstance(formulation, HeldThrust) and formulation.steering):
        return
    known, free = formulation.steering, list(problem.free)
    if (known.leads.shape[1], formulation.problem.free) != (len(problem.shift), problem.free):
        return
    change = nearest_winding(problem.shift - known.leads[-1])
    change[free] = 0.0
    leads = known.leads + np.outer(np.linspace(0.0, 1.0, len(known.leads)), change)
    times = np.array([leg.knots[[0, -1]] for leg in known.legs])
    times *= min(1.0, problem.duration / times[-1, 1])
    seams = [0.0, *(times[:-1, 1] + times[1:, 0]) / 2, problem.duration]
    steps = np.diff(leads, axis=0) if len(times) == 1 else nearest_winding(np.diff(leads, axis=0))
    hops = [Hop(problem, leads[k], leads[k] + steps[k], room) for k, room in enumerate(itertools.pairwise(seams))]
    with contextlib.suppress(ArithmeticError):
        yield Steering(tuple(hop.leg(span.mean(), np.ptp(span)) for hop, span in zip(hops, times, strict=True)), leads)


def _whole_duration(problem: Problem, corridor: float) -> Steering:
    """Return a flyable transfer inside a corridor as one long burn, or raise the TransferError that says why not."""
    own = replace(problem.bare(), deadline=problem.deadline, corridor=corridor)
    design = min_energy.solve(replace(own, winding="nearest")) if corridor == math.inf else min_deviation.solve(own)
    if isinstance(design.formulation, HeldThrust) and design.formulation.steering:
        return design.formulation.steering
    assert design.sketch is not None
    return Steering.drafted(design.sketch)
