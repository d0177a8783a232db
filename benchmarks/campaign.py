"""A large study through the service, on one worker and on two, beside the same solves in a plain loop.

    python benchmarks/campaign.py [--cases 100000] [--trajectories] [--loop-every 1]

A shared machine's speed drifts by more than the differences looked for here. So the contenders take turns of a few
seconds, the others being suspended meanwhile, and each is charged for the wall time of its own turns. A study's time
runs from its POST until it is finished and published, torus included. A study a tenth of the size runs among them, to
show whether time per case and memory grow. At the default size it takes about an hour, and wants the machine to itself.
"""

import argparse
import os
import sys
import tempfile
import time
from abc import ABC, abstractmethod
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import psutil
import xarray as xr
from processes import grid_spec, service, start, stop, wait_for

LENGTH = 200
TURN_SECONDS = 8.0
POLL_SECONDS = 0.25


class Contender(ABC):
    def __init__(self, name: str, process: psutil.Popen, cases: int) -> None:
        self.name, self.cases, self.process = name, cases, process
        self.done, self.ended, self.seconds = 0, False, 0.0
        self.main_mb = self.worker_mb = 0.0
        self._children = process.children(recursive=True)
        self._cpu_before = self.cpu_seconds = sum(process.cpu_times()[:2])
        self.suspend()

    @property
    def pace(self) -> float:
        return self.seconds / self.cases

    @abstractmethod
    def look(self) -> None:
        """Begin if need be, and update `done` and `ended`."""

    def take_turn(self) -> None:
        began = time.perf_counter()
        self.resume()
        while not self.ended and time.perf_counter() < began + TURN_SECONDS:
            time.sleep(POLL_SECONDS)
            self.look()
            self.main_mb = max(self.main_mb, self.process.memory_info().rss / 1e6)
        self.suspend()
        self.seconds += time.perf_counter() - began
        self.cpu_seconds = sum(self.process.cpu_times()[:2]) - self._cpu_before
        self.worker_mb = max([self.worker_mb, *(child.memory_info().rss / 1e6 for child in self._children)])

    def suspend(self) -> None:
        for process in (self.process, *self._children):
            process.suspend()

    def resume(self) -> None:
        for process in (*self._children, self.process):
            process.resume()


class Study(Contender):
    def __init__(self, stack: ExitStack, folder: Path, lines: int, workers: int, trajectories: bool) -> None:
        process, self._http = stack.enter_context(service(folder, workers))
        super().__init__(f"{lines * LENGTH:,} on {workers}", process, lines * LENGTH)
        self._spec = grid_spec(lines, LENGTH) | {
            "output": {"trajectories": trajectories},
            "options": {"case_timeout": 3600},
        }
        self._folder, self._id = folder, ""

    def look(self) -> None:
        self._id = self._id or self._http.post("/studies", json=self._spec).json()["id"]
        status = wait_for(lambda: self._http.get(f"/studies/{self._id}").json())
        assert status["state"] != "failed", status["message"]
        self.done, self.ended = status["done"], status["state"] == "finished"

    def results(self) -> xr.Dataset:
        return xr.open_zarr(self._folder / "data" / self._id / "results.zarr").load().drop_vars("seconds")


class Loop(Contender):
    def __init__(self, stack: ExitStack, folder: Path, lines: int, every: int) -> None:
        self._log, self.costs = folder / "loop.log", folder / "costs.npy"
        script = Path(__file__).with_name("plain_loop.py")
        process = start([sys.executable, str(script), str(lines), str(LENGTH), str(every), str(self.costs)], self._log)
        stack.callback(stop, process)
        wait_for(self._log.read_text)
        super().__init__("plain loop", process, len(range(0, lines, every)) * LENGTH)

    def look(self) -> None:
        self.done = int(self._log.read_text().split()[-1])
        self.ended = self.done == self.cases


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=100_000)
    parser.add_argument("--trajectories", action="store_true", help="store them, as is the default up to 10,000 cases")
    parser.add_argument(
        "--loop-every", type=int, default=1, metavar="N", help="the loop solves every Nth line of the grid"
    )
    options = parser.parse_args()
    os.environ["DASK_DISTRIBUTED__SCHEDULER__WORKER_TTL"] = "1h"  # Or a suspended worker is taken for a frozen one.
    lines = max(20, options.cases // LENGTH)

    with tempfile.TemporaryDirectory() as name, ExitStack() as stack:
        folder = Path(name)
        one, two, small = (
            Study(stack, folder / f"{size}-{workers}", size, workers, options.trajectories)
            for size, workers in ((lines, 1), (lines, 2), (lines // 10, 2))
        )
        loop = Loop(stack, folder, lines, options.loop_every)
        contenders = [loop, one, two, small]
        for contender in contenders:
            stack.callback(contender.resume)
        while running := [each for each in contenders if not each.ended]:
            min(running, key=lambda each: (each.done / each.cases, each.seconds)).take_turn()
            print(*(f"{each.done:,} in {each.seconds:.0f} s" for each in contenders), sep=" | ", file=sys.stderr)

        results = one.results()
        xr.testing.assert_identical(results, two.results())
        np.testing.assert_allclose(results.cost.squeeze()[:: options.loop_every], np.load(loop.costs), rtol=1e-8)

    print(f"{int((results.status == 'converged').sum()):,} of {one.cases:,} converged.")
    print("One worker and two give the same bits, and the loop the same costs.\n")
    print(f"{'':16}{'seconds':>9}{'ms a case':>11}{'own CPU, ms':>13}{'own MB':>8}{'worker MB':>11}")
    for each in contenders:
        times = f"{each.seconds:9.1f}{1e3 * each.pace:11.2f}{1e3 * each.cpu_seconds / each.cases:13.3f}"
        print(f"{each.name:16}{times}{each.main_mb:8.0f}{each.worker_mb:11.0f}")
    print(f"\nTwo workers over one: {one.seconds / two.seconds:.2f} times as fast")
    print(f"One worker over the plain loop: {one.pace / loop.pace:.3f} of the time")
    print(f"Two workers over half the plain loop: {2 * two.pace / loop.pace:.3f} of the time")
    growth = two.pace / small.pace, two.main_mb / small.main_mb
    print("Ten times the cases: {:.2f} of the time per case, {:.2f} of the service's memory".format(*growth))


if __name__ == "__main__":
    main()
