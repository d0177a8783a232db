"""The solver beside its peers, on one thread each.

    python benchmarks/speed.py

`min-energy` is timed whole, verification and metrics included, against the solve time alone of CasADi with IPOPT.
The torus is timed from nothing but the mass ratio, against one SciPy pass over what a single Newton step of it needs.
"""

import math
import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from typing import Any

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[variable] = "1"

import casadi  # noqa: E402
import numpy as np  # noqa: E402
from scipy.integrate import solve_ivp  # noqa: E402

import torusphase as tp  # noqa: E402

MU, JACOBI, OMEGA1 = 0.01215, 3.098, 1.8922
ORIGIN = (1.1458006, 0.0045613, -0.1392987, 0.0043305, -0.1555469, -0.0011719)
SHIFT, DURATION, MAX_ACCEL = (0.6 * math.pi, math.pi / 4), 3 * math.pi / OMEGA1, 0.5
INTERVALS = 160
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


def dynamics() -> casadi.Function:
    x, u = casadi.SX.sym("x", 6), casadi.SX.sym("u", 3)
    far, near = x[:3] - casadi.DM([-MU, 0, 0]), x[:3] - casadi.DM([1 - MU, 0, 0])
    gravity = -(1 - MU) * far / casadi.norm_2(far) ** 3 - MU * near / casadi.norm_2(near) ** 3
    frame = casadi.vertcat(x[0] + 2 * x[4], x[1] - 2 * x[3], 0)
    return casadi.Function("rates", [x, u], [casadi.vertcat(x[3:], gravity + frame + u)])


class Ipopt:
    """Multiple shooting with one Runge-Kutta step an interval and exact sparse derivatives, built once."""

    def __init__(self) -> None:
        rates, step = dynamics(), casadi.SX.sym("step")
        states, controls = casadi.SX.sym("x", 6, INTERVALS + 1), casadi.SX.sym("u", 3, INTERVALS)
        defects = []
        for k in range(INTERVALS):
            x, u = states[:, k], controls[:, k]
            k1 = rates(x, u)
            k2 = rates(x + step / 2 * k1, u)
            k3 = rates(x + step / 2 * k2, u)
            k4 = rates(x + step * k3, u)
            defects.append(x + step / 6 * (k1 + 2 * k2 + 2 * k3 + k4) - states[:, k + 1])
        squares = casadi.sum1(controls**2).T
        program = {
            "x": casadi.vertcat(casadi.vec(states), casadi.vec(controls)),
            "p": step,
            "f": step / 2 * casadi.sum1(squares),
            "g": casadi.vertcat(*defects, squares),
        }
        options = {"print_time": False, "ipopt": {"print_level": 0, "sb": "yes", "max_iter": 300}}
        self._solver = casadi.nlpsol("transfer", "ipopt", program, options)

    def prepared(self, torus: tp.Torus, case: dict[str, Any]) -> Callable[[], float]:
        """Return a function that solves the case from a coast along the torus, and gives its cost or NaN."""
        fractions = np.linspace(0, 1, INTERVALS + 1)[:, None]
        path = torus(case["start"] + fractions * (torus.frequencies * case["duration"] + case["shift"])).ravel()
        guess = np.append(path, np.zeros(3 * INTERVALS))
        lower, upper = np.full(guess.size, -np.inf), np.full(guess.size, np.inf)
        ends = np.r_[:6, path.size - 6 : path.size]
        lower[ends] = upper[ends] = guess[ends]
        bounds = {
            "lbg": np.repeat([0.0, -np.inf], [6 * INTERVALS, INTERVALS]),
            "ubg": np.repeat([0.0, MAX_ACCEL**2], [6 * INTERVALS, INTERVALS]),
        }

        def solve() -> float:
            found = self._solver(x0=guess, p=case["duration"] / INTERVALS, lbx=lower, ubx=upper, **bounds)
            return float(found["f"]) if self._solver.stats()["success"] else math.nan

        return solve


def timed(work: Callable[[], Any], repeats: int) -> tuple[float, Any]:
    seconds = []
    for _ in range(repeats):
        began = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - began)
    return statistics.median(seconds), result


def race(peer: Ipopt, torus: tp.Torus, case: dict[str, Any], repeats: int) -> tuple[float, float, float]:
    """Return our seconds, the peer's, and our cost over the peer's."""
    options = {"max_accel": MAX_ACCEL, "method": "min-energy", "winding": "nearest"}
    ours, transfer = timed(lambda: tp.rephase(torus, **case, **options), repeats)
    theirs, cost = timed(peer.prepared(torus, case), repeats)
    return ours, theirs, transfer.cost / cost


def scipy_pass(torus: tp.Torus) -> None:
    """Fly the nodes of one invariant curve for a period, with their transition matrices."""
    masses, bodies = np.array([1 - MU, MU]), np.array([[-MU, 0, 0], [1 - MU, 0, 0]])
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
        start = np.append(torus([0.0, math.tau * node / CURVE_NODES]), np.eye(6))
        solve_ivp(field, (0, math.tau / OMEGA1), start, "DOP853", rtol=1e-12, atol=1e-12)


def main() -> None:
    tp.compile_kernels()
    torus = tp.quasi_periodic(tp.halo(MU, "L2", "south", jacobi=JACOBI), omega1=OMEGA1).with_origin(ORIGIN)
    peer = Ipopt()

    ours, theirs, costs = race(peer, torus, {"start": (0, 0), "shift": SHIFT, "duration": DURATION}, REPEATS)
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
