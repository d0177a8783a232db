"""The time and memory that the torus of each example takes, its orbit included, each in a new process.

    python benchmarks/tori.py [SPEC ...]

The peer is one pass of SciPy over a curve of 41 nodes with their transition matrices, which is a single Newton
iteration of a two-angle torus, without its linear algebra.
"""

import multiprocessing
import resource
import sys
import time
from pathlib import Path

from speed import scipy_pass, timed

import torusphase as tp
from torusphase_worker.plan import Plan
from torusphase_worker.spec import read_spec
from torusphase_worker.tasks.tori import compute_tori

EXAMPLES = Path(__file__).resolve().parent.parent / "examples"
SPECS = ("lissajous.toml", "quasi-dro.toml", "quasi-nrho.toml", "sun-earth.json", "bicircular.toml", "three-angle.toml")


def row(path: Path) -> str:
    tp.compile_kernels()
    request, began = Plan(read_spec(path)).torus(0), time.perf_counter()
    (record,) = compute_tori([request], None)
    seconds, megabytes = time.perf_counter() - began, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    if record.torus is None:
        return f"| {path.name} | {record.message} |"
    torus = tp.Torus.from_arrays(record.torus.unpack(), request.orbit.system)
    peer, order = timed(lambda: scipy_pass(torus), 1)[0], " x ".join(map(str, torus.order))
    figures = f"{torus.invariance_error:.1e} | {seconds:.1f} s | {seconds / peer:.2f} | {megabytes:.0f} MB"
    return f"| {path.name} | {order} | {figures} |"


def main() -> None:
    paths = [Path(name) for name in sys.argv[1:]] or [EXAMPLES / name for name in SPECS]
    print("| Example | Order | Invariance error | Time | Over SciPy's pass | Peak memory |\n" + "|---" * 6 + "|")
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        for line in pool.imap(row, paths):
            print(line, flush=True)


if __name__ == "__main__":
    main()
