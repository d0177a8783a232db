"""The solver beside its peers, on one thread each.

    python benchmarks/speed.py

A transfer is timed whole, verification and metrics included, against the solve time alone of CasADi with IPOPT.
The torus is timed from nothing but the mass ratio, against one SciPy pass over what a single Newton step of it needs.
"""

import math
import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[variable] = "1"

import numpy as np  # noqa: E402
from ipopt_peer import FRACTIONS, Ipopt  # noqa: E402
from problem_bank import paper_halo  # noqa: E402
from scipy.integrate import solve_ivp  # noqa: E402

import torusphase as tp  # noqa: E402

MU, JACOBI, OMEGA1 = 0.01215, 3.098, 1.8922
SHIFT, DURATION, MAX_ACCEL = (0.6 * math.pi, math.pi / 4), 3 * math.pi / OMEGA1, 0.5
WEIGHT = 1e4
CURVE_NODES = 41
REPEATS = 7
RANDOM_PROBLEMS = 20

# A new process each time, because a traced halo family is kept for the rest of a run.
TORUS_SCRIPT = f"""
import time, torusphase as tp
tp.compile_kernels()
halo, quasi_periodic = tp.halo, tp.quasi_periodic
began = time.perf_counter()
orbit = halo({MU}, "L2", "south", jacobi={JACOBI})
between = time.perf_counter()
quasi_periodic(orbit, omega1={OMEGA1})
print(between - began, time.perf_counter() - between)
"""
DEVIATION_SCRIPT = f"""
import resource, time, torusphase as tp, problem_bank
tp.compile_kernels()
torus, began = problem_bank.paper_halo(), time.perf_counter()
tp.rephase(torus, shift={SHIFT}, duration={DURATION}, max_accel={MAX_ACCEL}, method="min-deviation", strict=True)
print(time.perf_counter() - began, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
"""


def timed(work: Callable[[], Any], repeats: int) -> tuple[float, Any]:
    seconds = []
    for _ in range(repeats):
        began = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - began)
    return statistics.median(seconds), result


def race(peer: Ipopt, torus: tp.Torus, case: dict[str, Any], repeats: int) -> tuple[float, float, float]:
    """Return our seconds, the peer's, and our cost over the peer's."""
    case = case | {"max_accel": MAX_ACCEL}
    guess = peer.slide(case, np.outer(FRACTIONS, case["shift"]))
    ours, transfer = timed(lambda: tp.rephase(torus, **case, method=peer.method, winding="nearest"), repeats)
    theirs, path = timed(lambda: peer.solve(case, guess), repeats)
    return ours, theirs, transfer.cost / path.cost


def deviation_alone() -> tuple[float, float]:
    """Return the seconds and the peak MB of the paper's case by `min-deviation`, in a new process."""
    seconds, peak = subprocess.check_output([sys.executable, "-c", DEVIATION_SCRIPT], cwd=Path(__file__).parent).split()
    return float(seconds), float(peak) / (1e6 if sys.platform == "darwin" else 1e3)


def scipy_pass(torus: tp.Torus) -> None:
    """Fly the nodes of one invariant curve for a period of the circular problem, with their transition matrices."""
    mu = torus.system.mu
    masses, bodies = np.array([1 - mu, mu]), np.array([[-mu, 0, 0], [1 - mu, 0, 0]])
    frame = np.zeros((6, 6))
    frame[:3, 3:], frame[3:, :3], frame[3, 4], frame[4, 3] = np.eye(3), np.diag([1.0, 1.0, 0.0]), 2, -2

    def field(t: float, y: np.ndarray) -> np.ndarray:
        offsets = y[:3] - bodies
        squares = (offsets**2).sum(axis=1)
        pulls = masses * squares**-1.5
        rates, jacobian = frame @ y[:6], frame.copy()
        rates[3:] -= pulls @ offsets
        jacobian[3:, :3] += 3 * (pulls / squares * offsets.T) @ offsets - pulls.sum() * np.eye(3)
        return np.append(rates, jacobian @ y[6:].reshape(6, 6))

    for node in range(CURVE_NODES):
        start = np.append(torus(math.tau * node / CURVE_NODES * np.eye(len(torus.frequencies))[1]), np.eye(6))
        solve_ivp(field, (0, math.tau / torus.frequencies[0]), start, "DOP853", rtol=1e-12, atol=1e-12)


def main() -> None:
    tp.compile_kernels()
    seconds, megabytes = deviation_alone()
    print(
        f"min-deviation, the paper's case, best winding, in a new process: {seconds:.2f} s, {megabytes:.0f} MB at most"
    )
    torus, example = paper_halo(), {"start": (0, 0), "shift": SHIFT, "duration": DURATION}
    ours, theirs, costs = race(Ipopt(torus, "min-deviation", WEIGHT), torus, example, 3)
    print(
        f"min-deviation, the paper's case: {ours:.2f} s, IPOPT {theirs:.2f} s from one start: {theirs / ours:.1f}x "
        f"faster, at {costs:.3f} of its cost"
    )

    peer = Ipopt(torus, "min-energy")
    ours, theirs, costs = race(peer, torus, example, REPEATS)
    if not abs(costs - 1) < 1e-3:
        sys.exit(f"The two solvers disagree on the paper's case: the ratio of their costs is {costs}.")
    print(
        f"min-energy, the paper's case: {ours * 1e3:.0f} ms, IPOPT {theirs * 1e3:.0f} ms: {theirs / ours:.1f}x faster"
    )

    rng, results = np.random.default_rng(0), []
    for _ in range(RANDOM_PROBLEMS):
        start, shift = rng.uniform(-math.pi, math.pi, (2, 2))
        case = {"start": start, "shift": shift, "duration": rng.uniform(1, 2.5) * torus.orbit.period}
        results.append(race(peer, torus, case, 1))
    ours, theirs, costs = np.array(results).T
    print(
        f"min-energy, {RANDOM_PROBLEMS} random cases: median {np.median(theirs / ours):.1f}x faster; the costs agree "
        f"to 0.5% in {(abs(costs - 1) < 5e-3).sum()}, ours is lower in {(costs < 0.995).sum()} and higher in "
        f"{(costs > 1.005).sum()}; one of the two failed in {np.isnan(costs).sum()}"
    )

    runs = [subprocess.check_output([sys.executable, "-c", TORUS_SCRIPT]).split() for _ in range(3)]
    orbit, curve = np.median(np.array(runs, dtype=float), axis=0)
    theirs, _ = timed(lambda: scipy_pass(torus), 1)
    print(
        f"torus: {orbit + curve:.2f} s ({orbit:.2f} s for the halo family, {curve:.2f} s from the orbit on), "
        f"{(orbit + curve) / theirs:.2f} of one SciPy pass over {CURVE_NODES} nodes ({theirs:.2f} s)"
    )


if __name__ == "__main__":
    main()
