"""A large study through the service, on one worker and on two, beside the same solves in a plain loop.

    python benchmarks/campaign.py [--cases 100000]

A study's time runs from its POST until it is finished and published, torus included. A tenth of the study is run too,
to show whether time per case and memory grow. The plain loop is run in parts between the studies, which spreads the
machine's moods over both. At the default size it all takes about an hour, and wants the machine to itself.
"""

import argparse
import os
import tempfile
import time
from dataclasses import dataclass, replace
from pathlib import Path

os.environ.update(dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1"))

import numpy as np
import xarray as xr
from processes import grid_spec, service

import torusphase as tp
from torusphase_worker.plan import CHAIN_LENGTH

LENGTH = 200


@dataclass(frozen=True)
class Run:
    workers: int
    seconds: float
    service_cpu: float
    service_mb: float
    worker_mb: float
    results: xr.Dataset

    @property
    def cases(self) -> int:
        return self.results.status.size


def through_service(folder: Path, lines: int, workers: int) -> Run:
    with service(folder, workers) as (process, http):
        children, service_mb, worker_mb = process.children(recursive=True), 0.0, 0.0
        cpu, began = sum(process.cpu_times()[:2]), time.perf_counter()
        study = http.post("/studies", json=grid_spec(lines, LENGTH)).json()
        with http.stream("GET", f"/studies/{study['id']}/events") as events:
            for _ in filter(None, events.iter_lines()):
                service_mb = max(service_mb, process.memory_info().rss / 1e6)
                worker_mb = max(worker_mb, *(child.memory_info().rss / 1e6 for child in children))
        seconds, cpu = time.perf_counter() - began, sum(process.cpu_times()[:2]) - cpu
    results = xr.open_zarr(folder / "data" / study["id"] / "results.zarr").load()
    run = Run(workers, seconds, cpu, service_mb, worker_mb, results)
    print(f"  {run.cases:,} cases on {workers}: {seconds:.1f} s", flush=True)
    return run


class PlainLoop:
    """The study's own chains of warm starts, with the library alone. It keeps one number from each case."""

    def __init__(self, study: xr.Dataset, lines: int) -> None:
        self._first = np.linspace(*study.shift_theta1.values[[0, -1]], lines).tolist()
        self._second = study.shift_theta2.values.tolist()
        self.costs = np.full((lines, LENGTH), np.nan)
        tp.compile_kernels()
        began = time.perf_counter()
        system = replace(tp.EARTH_MOON, mu=0.01215)
        self._torus = tp.quasi_periodic(tp.halo(system, "L2", "south", jacobi=3.098), omega1=1.8922)
        self.seconds = time.perf_counter() - began

    def solve(self, lines: range) -> None:
        began, guess = time.perf_counter(), None
        for line in lines:
            for place, second in enumerate(self._second):
                guess = tp.rephase(
                    self._torus,
                    shift=(self._first[line], second),
                    duration=3.0,
                    max_accel=0.5,
                    method="min-energy",
                    winding="nearest",
                    guess=guess if place % CHAIN_LENGTH else None,
                )
                self.costs[line, place] = guess.cost
        self.seconds += (seconds := time.perf_counter() - began)
        print(f"  {len(lines) * LENGTH:,} cases in the plain loop: {seconds:.1f} s", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=100_000)
    lines = max(20, parser.parse_args().cases // LENGTH)

    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        small = through_service(folder / "small", lines // 10, workers=2)
        loop = PlainLoop(small.results, lines)
        loop.solve(range(0, lines, 3))
        two = through_service(folder / "two", lines, workers=2)
        loop.solve(range(1, lines, 3))
        one = through_service(folder / "one", lines, workers=1)
        loop.solve(range(2, lines, 3))

    xr.testing.assert_identical(one.results.drop_vars("seconds"), two.results.drop_vars("seconds"))
    np.testing.assert_allclose(one.results.cost.squeeze(), loop.costs, rtol=1e-8)
    converged = int((one.results.status == "converged").sum())
    print(
        f"\n{converged:,} of {one.cases:,} converged. One worker and two give the same bits, and the loop the same costs."
    )
    print(
        f"{'':24}{'seconds':>9}{'ms a case':>11}{'in solver':>11}{'service ms':>12}{'service MB':>12}{'worker MB':>11}"
    )
    print(f"{'plain loop':24}{loop.seconds:9.1f}{1e3 * loop.seconds / one.cases:11.2f}")
    for run in (one, two, small):
        solving = float(run.results.seconds.sum()) / run.workers / run.seconds
        print(
            f"{f'{run.cases:,} on {run.workers}':24}{run.seconds:9.1f}{1e3 * run.seconds / run.cases:11.2f}{solving:11.1%}"
            f"{1e3 * run.service_cpu / run.cases:12.3f}{run.service_mb:12.0f}{run.worker_mb:11.0f}"
        )
    print(f"Two workers over one: {one.seconds / two.seconds:.2f} times as fast")
    print(f"One worker over the plain loop: {one.seconds / loop.seconds:.3f} of the time")
    print(f"Two workers over half the plain loop: {2 * two.seconds / loop.seconds:.3f} of the time")
    growth = two.seconds / two.cases / (small.seconds / small.cases), two.service_mb / small.service_mb
    print("Ten times the cases: {:.2f} of the time per case, {:.2f} of the service's memory".format(*growth))


if __name__ == "__main__":
    main()
