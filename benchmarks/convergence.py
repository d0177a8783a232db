"""How often each method converges: on a grid of shifts on the paper's torus, and on random problems on others.

    python benchmarks/convergence.py [--grid 12] [--random 12]

Every failure is listed with its cause.
"""

import argparse
import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

import torusphase as tp

ORIGIN = (1.1458006, 0.0045613, -0.1392987, 0.0043305, -0.1555469, -0.0011719)
TIMEOUT = 60.0
ABORT = 0.4
"""As a fraction of the duration."""
# System, point, branch, Jacobi constant, amplitude, max_accel.
TORI = [
    (tp.EARTH_MOON, "L1", "north", 3.12, 0.02, 0.5),
    (tp.EARTH_MOON, "L1", "south", 3.15, 0.001, 0.5),
    (tp.EARTH_MOON, "L2", "south", 3.14, 0.025, 0.5),
    (tp.EARTH_MOON, "L2", "north", 3.06, 0.015, 0.5),
    (tp.SUN_EARTH, "L2", "north", 3.0007, 0.001, 0.03),
]


def solved(torus: tp.Torus, case: dict[str, Any]) -> Iterator[tuple[str, tp.Transfer | tp.Recovery]]:
    """Yield each method's transfer, and a recovery from each flyable one."""
    transfers: dict[str | None, tp.Transfer] = {}
    for method in tp.METHODS:
        options = {"winding": "nearest", "timeout": TIMEOUT, "reference": transfers.get(tp.REFERENCES.get(method))}
        transfer = transfers[method] = tp.rephase(torus, **case, method=method, **options)
        yield method, transfer
        if transfer.delta_v > 0:
            yield "recovery", transfer.recover(ABORT * case["duration"], timeout=TIMEOUT)


def report(title: str, torus: tp.Torus, cases: Iterable[dict[str, Any]]) -> None:
    outcomes = defaultdict(list)
    for case in cases:
        for name, outcome in solved(torus, case):
            outcomes[name].append(outcome)
            if not outcome.converged:
                print(f"    {case}: {outcome}")
    print(title)
    for name in (*tp.METHODS, "recovery"):
        counts = Counter(outcome.status for outcome in outcomes[name])
        tally = ", ".join(f"{count} {status}" for status, count in counts.most_common())
        print(f"  {name:14} {tally}; median {np.median([each.seconds for each in outcomes[name]]):.3f} s", flush=True)


def random_cases(torus: tp.Torus, max_accel: float, count: int, rng: np.random.Generator) -> Iterator[dict[str, Any]]:
    for _ in range(count):
        start, shift = rng.uniform(-math.pi, math.pi, (2, 2)).round(3).tolist()
        duration, angles = round(rng.uniform(1, 2.5) * torus.orbit.period, 3), torus.controllable
        forcing = {} if torus.eccentricity is None else {"start_anomaly": start[1]}
        yield {"start": start[:angles], "shift": shift[:angles], "duration": duration, "max_accel": max_accel} | forcing


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--grid", type=int, default=12, help="shifts in each angle on the paper's torus")
    parser.add_argument("--random", type=int, default=12, help="problems on each other torus")
    arguments = parser.parse_args()

    if arguments.grid:
        torus = tp.quasi_periodic(tp.halo(0.01215, "L2", "south", jacobi=3.098), omega1=1.8922).with_origin(ORIGIN)
        circle = [math.tau * k / arguments.grid for k in range(arguments.grid)]
        fixed = {"duration": 3 * math.pi / 1.8922, "max_accel": 0.5}
        report("The paper's torus", torus, ({"shift": shift, **fixed} for shift in itertools.product(circle, circle)))
    rng = np.random.default_rng(0)
    for system, point, branch, jacobi, amplitude, max_accel in TORI if arguments.random else []:
        torus = tp.quasi_periodic(tp.halo(system, point, branch, jacobi=jacobi), amplitude=amplitude)
        title = f"{system.name} {point} {branch}, jacobi {jacobi}, amplitude {amplitude}"
        report(title, torus, random_cases(torus, max_accel, arguments.random, rng))
    if arguments.random:
        orbit = tp.Torus.from_orbit(tp.halo(tp.EARTH_MOON, "L2", "south", jacobi=3.098))
        report("The paper's halo orbit itself", orbit, random_cases(orbit, 0.5, arguments.random, rng))
        torus = tp.elliptic(tp.vertical(tp.EARTH_MOON, "L1", frequency=2.1981), 0.4)
        report("The paper's elliptic torus", torus, random_cases(torus, 0.5, arguments.random, rng))


if __name__ == "__main__":
    main()
