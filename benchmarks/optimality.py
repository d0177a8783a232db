"""How near `min-energy` and `min-fuel` come to the best of a CasADi multistart, on seeded random problems.

    python benchmarks/optimality.py [--problems 50] [--seed 0] [--peer FILE]

The peer starts on every winding, short and long, making the shift evenly, early and late, and from random paths too.
For fuel it starts from the even slides and from every distinct least-energy transfer. It is slow, so `--peer` names a
file in which its costs are kept from one run to the next.
"""

import argparse
import functools
import itertools
import json
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from peers.transfers import FRACTIONS, DirectTransfer, slide
from problem_bank import Setting, problem, torus_of

import torusphase as tp

METHODS = ("min-energy", "min-fuel")
SPANS = ((0.0, 1.0), (0.0, 0.4), (0.6, 1.0))
"""The parts of the duration in which a start makes its shift."""
RANDOM_STARTS = 6
TOLERANCE = 0.005


@functools.cache
def peer(setting: Setting, method: str) -> DirectTransfer:
    return DirectTransfer(torus_of(setting), method)


def leads(shift: list[float], rng: np.random.Generator) -> Iterator[np.ndarray]:
    windings = np.array(list(itertools.product(*((lead, lead - math.copysign(math.tau, lead)) for lead in shift))))
    for (early, late), winding in itertools.product(SPANS, windings):
        yield np.outer(np.clip((FRACTIONS - early) / (late - early), 0, 1), winding)
    for _ in range(RANDOM_STARTS):
        bumps = np.sin(np.outer(FRACTIONS, math.pi * np.arange(1, 4))) @ rng.normal(0, 0.8, (3, len(shift)))
        yield np.outer(FRACTIONS, rng.choice(windings)) + bumps


def multistart(setting: Setting, case: dict[str, Any], rng: np.random.Generator) -> list[float]:
    """Return the peer's least cost for each method, among the solutions that fly."""
    energy, fuel = (peer(setting, method) for method in METHODS)
    torus = torus_of(setting)
    slides = [torus(slide(torus, case, lead)) for lead in leads(case["shift"], rng)]
    smooth = [energy.solve(case, energy.guess(states)) for states in slides]
    smooth = [path for path in smooth if path.cost > 0 and energy.flies(case, path)]
    distinct = {f"{path.cost:.4g}": path for path in smooth}.values()
    guesses = [fuel.guess(states) for states in slides[: 2 ** len(case["shift"])]]
    guesses += [fuel.guess(path.states, path.controls) for path in distinct]
    on_off = [fuel.solve(case, guess) for guess in guesses]
    on_off = [path for path in on_off if path.cost > 0 and fuel.flies(case, path)]
    return [min((path.cost for path in paths), default=math.nan) for paths in (smooth, on_off)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--problems", type=int, default=50)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--peer", type=Path)
    arguments = parser.parse_args()

    kept = json.loads(arguments.peer.read_text()) if arguments.peer and arguments.peer.exists() else {}
    ratios, seconds = np.empty((2, arguments.problems, len(METHODS)))
    for number in range(arguments.problems):
        setting, case = problem(number, arguments.seed)
        if (key := f"{setting.title} {case}") not in kept:
            kept[key] = multistart(setting, case, np.random.default_rng([arguments.seed, number, 1]))
            if arguments.peer:
                arguments.peer.write_text(json.dumps(kept))
        for k, method in enumerate(METHODS):
            ours, theirs = tp.rephase(torus_of(setting), **case, method=method), kept[key][k]
            ratios[number, k] = ours.cost / theirs if ours.converged else math.inf
            seconds[number, k] = ours.seconds
            if not abs(ratios[number, k] - 1) < TOLERANCE:
                print(
                    f"    problem {number}, {method}: {ours.status}, {ours.cost:.6g} against {theirs:.6g}", flush=True
                )
    for method, ratio, times in zip(METHODS, ratios.T, seconds.T, strict=True):
        print(
            f"{method}: within {TOLERANCE:.1%} of the peer's best in {(abs(ratio - 1) < TOLERANCE).sum()}, lower in "
            f"{(ratio <= 1 - TOLERANCE).sum()}, higher or failed in {(ratio >= 1 + TOLERANCE).sum()}, and ours alone "
            f"has a solution in {np.isnan(ratio).sum()}; our median time is {np.median(times):.2f} s"
        )


if __name__ == "__main__":
    main()
