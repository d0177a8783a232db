"""Throughput, time and memory of whole studies on two workers, and how their cases and aborts end.

    python benchmarks/studies.py [SPEC ...]

Without a spec it runs grids of `min-energy` transfers, the quickest cases, where a study's own overhead shows most.
Core-seconds are the CPU time of every process of the command, from its launch to its end: start-up, tori, recoveries
and storing included. The peer for memory is a bare Dask cluster whose workers import numba. The kernels are compiled
beforehand.
"""

import argparse
import json
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import xarray as xr
from processes import grid_spec
from startup import EXAMPLE, PEER, measure, run_study

GRIDS = {
    "grid": grid_spec(100, 100) | {"output": {"trajectories": False}},
    "grid-with-trajectories": grid_spec(100, 100),
    "grid-with-an-abort": grid_spec(20, 100) | {"output": {"trajectories": False}, "abort": {"fractions": [0.4]}},
}


def tally(statuses: xr.DataArray) -> str:
    return ", ".join(f"{count} {status}" for status, count in Counter(statuses.values.ravel()).most_common())


def grids(folder: Path) -> Iterator[Path]:
    for name, spec in GRIDS.items():
        (path := folder / f"{name}.json").write_text(json.dumps(spec))
        yield path


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("specs", type=Path, nargs="*")
    specs = parser.parse_args().specs

    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        run_study(EXAMPLE, folder / "compiling")
        (folder / "peer.py").write_text(PEER)
        peer = measure([sys.executable, str(folder / "peer.py")])
        for number, spec in enumerate(specs or grids(folder)):
            ours, results = run_study(spec, folder / str(number)), xr.open_zarr(folder / str(number))
            cores, own = sum(ours.cpu_seconds.values()), next(iter(ours.cpu_seconds.values()))
            print(f"{spec.name}: {ours.total_seconds:.0f} s, of which {ours.start_seconds:.1f} s to start")
            print(f"  {results.status.size / cores:.3g} cases a core-second")
            print(f"  {cores:.0f} core-seconds, {own / cores:.0%} of them in the command itself")
            print(f"  largest worker: {ours.worker_mb:.0f} MB, {ours.worker_mb / peer.worker_mb:.1f} times bare Dask's")
            print(f"  the command itself: {ours.main_mb:.0f} MB, {ours.main_mb / peer.main_mb:.1f} times")
            print(f"  cases: {tally(results.status)}")
            if "recovery_status" in results:
                print(f"  aborts: {tally(results.recovery_status)}")


if __name__ == "__main__":
    main()
