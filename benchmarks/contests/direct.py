"""Cold solves of random problems, against CasADi with IPOPT and with FATROP.

Each solver is scored on the problems that it solves, and the one that leaves the smaller ratio counts. Where its cost
is not ours, it is started again from our solution, untimed. If it then stays at our cost the two had found different
minima, and otherwise they disagree. On the torus, its cost is known only to lie between what its own quadrature and a
fine one make of its path.
"""

import functools
import math
from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np
from peers import recoveries
from peers.stages import RESTART, SOLVERS, Path
from peers.torus_paths import DirectTorusPath, true_cost
from peers.transfers import FRACTIONS, DirectTransfer, slide

import torusphase as tp
from contests.problems import call, halo, random_cases
from contests.scoring import Row, duration, timed

_GOALS = dict.fromkeys(("min-energy", "min-fuel", "recovery"), (10, 0.005))
_GOALS |= dict.fromkeys(("torus-energy", "tracking", "min-deviation"), (5, 0.02))
"""The ratio to reach, and the tolerance of the cost. A path that hugs the torus has finer features for the mesh."""
_UNEXPLAINED = "unexplained"
_TRIAL = 3
"""Problems after which a solver is dropped if it has solved none."""

Solve = Callable[[], Path]


def _resampled(path: tp.Trajectory, fractions: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the states and the unwrapped angles at the nodes, and the thrust between them."""

    def at(fractions: np.ndarray, values: np.ndarray) -> np.ndarray:
        return np.column_stack([np.interp(fractions * path.time[-1], path.time, column) for column in values.T])

    middles = (fractions[1:] + fractions[:-1]) / 2
    return at(fractions, path.state), at(fractions, np.unwrap(path.angles, axis=0)), at(middles, path.control)


def _transfer(peer: DirectTransfer, case: dict[str, Any], ours: tp.Transfer) -> tuple[Solve, Solve]:
    """Return the peer's cold solve, and its solve from our solution."""
    feet = slide(halo(), case)
    followed = halo()(feet if ours.reference is None else _resampled(ours.reference.trajectory, FRACTIONS)[1])
    states, angles, thrust = _resampled(ours.trajectory, FRACTIONS)
    guesses = peer.guess(followed, feet=feet), peer.guess(states, thrust / case["max_accel"], angles)
    return tuple(functools.partial(peer.solve, case, guess, followed) for guess in guesses)


def _torus_path(peer: DirectTorusPath, case: dict[str, Any], ours: tp.Transfer) -> tuple[Solve, Solve]:
    even, angles = slide(halo(), case), _resampled(ours.trajectory, FRACTIONS)[1]
    return tuple(functools.partial(peer.solve, case, guess) for guess in (even, angles - angles[0] + even[0]))


def _recovery(peer: recoveries.DirectRecovery, case: dict[str, Any], ours: tp.Recovery) -> tuple[Solve, Solve]:
    (states, _, thrust), limit = _resampled(ours.trajectory, recoveries.FRACTIONS), case["max_accel"]
    guesses = peer.guess(states[0], limit), peer.through(states, thrust / limit, ours.duration, ours.final_angles)
    return tuple(functools.partial(peer.solve, guess, limit) for guess in guesses)


@functools.cache
def _peer(work: str, solver: str) -> Callable[[dict[str, Any], Any], tuple[Solve, Solve]]:
    if work == "recovery":
        return functools.partial(_recovery, recoveries.DirectRecovery(halo(), solver))
    if work == "torus-energy":
        return functools.partial(_torus_path, DirectTorusPath(halo(), solver))
    return functools.partial(_transfer, DirectTransfer(halo(), work, solver))


def _verdict(work: str, case: dict[str, Any], ours: Any, theirs: Path) -> str:
    cost, tolerance = ours.duration if work == "recovery" else ours.cost, _GOALS[work][1]

    def bounds(path: Path) -> list[float]:
        return sorted([path.cost, true_cost(halo(), case["duration"], path) if work == "torus-energy" else path.cost])

    def holds(low: float, high: float) -> bool:
        return low / cost - tolerance < 1 < high / cost + tolerance

    if math.isnan(theirs.cost):
        return "the peer fails"
    if holds(theirs.cost, theirs.cost):
        return f"within {tolerance:.1%}"
    if holds(*bounds(theirs)):
        return "within the error of the peer's quadrature"
    _, restart = _peer(work, RESTART)(case, ours)
    if holds(*bounds(restart())):
        return f"ours is a {'lower' if cost < theirs.cost else 'higher'} minimum"
    return _UNEXPLAINED


def rows(work: str, problems: int) -> list[Row]:
    title, target = "A recovery" if work == "recovery" else f"`{work}`", _GOALS[work][0]
    times, answers = {solver: [] for solver in SOLVERS}, {solver: [] for solver in SOLVERS}
    for number, case in enumerate(random_cases(problems)):
        seconds, ours = timed(call(work, case))
        if not ours.converged:
            return [Row(title, math.nan, "", math.nan, target, f"ours is {ours.status} on problem {number}", False)]
        for solver in SOLVERS:
            if number < _TRIAL or times[solver]:
                cold, _ = _peer(work, solver)(case, ours)
                theirs, path = timed(cold)
                answers[solver].append((case, ours, path))
                times[solver] += [(seconds, theirs)] * math.isfinite(path.cost)

    medians = {solver: np.median(pairs, axis=0) for solver, pairs in times.items() if pairs}
    if not medians:
        return [Row(title, math.nan, "", math.nan, target, "the peer solves no problem", False)]
    best = min(medians, key=lambda solver: medians[solver][1] / medians[solver][0])
    (other,) = set(SOLVERS) - {best}
    aside = duration(medians[other][1]) if other in medians else f"none of {len(answers[other])} solved"
    verdicts = Counter(_verdict(work, *answer) for answer in answers[best])
    _peer.cache_clear()  # a program with the torus at every node is large
    agreement = "; ".join(f"{verdict} in {count}" for verdict, count in verdicts.most_common())
    ours, theirs = medians[best]
    return [Row(title, ours, f"{best} ({other}: {aside})", theirs, target, agreement, _UNEXPLAINED not in verdicts)]
