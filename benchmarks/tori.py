"""The time and memory that the torus of each example takes, its orbit included, each in a new process.

    python benchmarks/tori.py [SPEC ...]

The peer is one pass of SciPy over a curve of 41 nodes with their transition matrices, which is a single Newton
iteration of a two-angle torus, without its linear algebra.
"""

import math
import multiprocessing
import os
import resource
import sys
import time
from pathlib import Path

import numpy as np
from contests.scoring import timed
from scipy.integrate import solve_ivp

import torusphase as tp
from torusphase_worker.plan import Plan
from torusphase_worker.spec import read_spec
from torusphase_worker.tasks.tori import compute_tori

EXAMPLES = Path(__file__).resolve().parent.parent / "examples"
SPECS = ("lissajous.toml", "quasi-dro.toml", "quasi-nrho.toml", "sun-earth.json", "bicircular.toml", "three-angle.toml")
CURVE_NODES = 41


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


def row(path: Path) -> str:
    tp.compile_kernels()
    request, began = Plan(read_spec(path)).torus(0), time.perf_counter()
    (record,) = compute_tori([request], None)
    seconds, megabytes = time.perf_counter() - began, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    if record.torus is None:
        return f"| {path.name} | {record.message} |"
    torus = tp.Torus.from_arrays(record.torus.unpack(), request.orbit.system)
    peer, order = timed(lambda: scipy_pass(torus))[0], " x ".join(map(str, torus.order))
    figures = f"{torus.invariance_error:.1e} | {seconds:.2f} s | {seconds / peer:.2f} | {megabytes:.0f} MB"
    return f"| {path.name} | {order} | {figures} |"


def main() -> None:
    os.environ |= dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")  # for the children
    paths = [Path(name) for name in sys.argv[1:]] or [EXAMPLES / name for name in SPECS]
    print("| Example | Order | Invariance error | Time | Over SciPy's pass | Peak memory |\n" + "|---" * 6 + "|")
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        for line in pool.imap(row, paths):
            print(line, flush=True)


if __name__ == "__main__":
    main()
