"""The peer of campaign.py: its study's chains of warm starts, with the library alone. It keeps one number a case."""

import os
import sys
import time
from dataclasses import replace

os.environ.update(dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1"))

import numpy as np
from processes import grid_spec

import torusphase as tp
from torusphase_worker.plan import CHAIN_LENGTH


def main(lines: int, length: int, every: int, out: str) -> None:
    spec = grid_spec(lines, length)
    transfer, orbit = spec["transfer"], spec["orbit"]
    firsts, seconds = (np.linspace(**sweep).tolist() for sweep in transfer.pop("shift").values())
    tp.compile_kernels()
    print(0, flush=True)
    time.sleep(0.1)  # The clock starts here.

    system = replace(tp.EARTH_MOON, mu=spec["system"]["mu"])
    torus = tp.quasi_periodic(tp.halo(system, orbit["point"], orbit["branch"], jacobi=orbit["jacobi"]), **spec["torus"])
    costs, last = np.full((len(firsts[::every]), length), np.nan), None
    for line, first in enumerate(firsts[::every]):
        print(line * length, flush=True)
        for place, second in enumerate(seconds):
            guess = last if place % CHAIN_LENGTH else None
            last = tp.rephase(torus, shift=(first, second), method="min-energy", guess=guess, **transfer)
            costs[line, place] = last.cost
    np.save(out, costs)
    print(costs.size, flush=True)
    time.sleep(3600)  # Until the benchmark has taken its measures.


if __name__ == "__main__":
    main(*map(int, sys.argv[1:4]), sys.argv[4])
