"""Time and memory of whole studies on two workers, and how their cases and aborts end.

    python benchmarks/studies.py SPEC [SPEC ...]

The peer for memory is a bare Dask cluster whose workers import numba. The kernels are compiled beforehand.
"""

import argparse
import tempfile
from collections import Counter
from pathlib import Path

import xarray as xr
from startup import EXAMPLE, PEER, measure, run_study


def tally(statuses: xr.DataArray) -> str:
    return ", ".join(f"{count} {status}" for status, count in Counter(statuses.values.ravel()).most_common())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("specs", type=Path, nargs="+")
    specs = parser.parse_args().specs

    with tempfile.TemporaryDirectory() as name:
        folder, cache = Path(name), Path(name) / "cache"
        run_study(EXAMPLE, folder / "compiling", cache)
        (folder / "peer.py").write_text(PEER)
        peer = measure([str(folder / "peer.py")], cache)
        for number, spec in enumerate(specs):
            ours, results = run_study(spec, folder / str(number), cache), xr.open_zarr(folder / str(number))
            print(f"{spec.name}: {ours.total_seconds:.0f} s, of which {ours.start_seconds:.1f} s to start")
            print(f"  largest worker: {ours.worker_mb:.0f} MB, {ours.worker_mb / peer.worker_mb:.1f} times bare Dask's")
            print(f"  the command itself: {ours.main_mb:.0f} MB, {ours.main_mb / peer.main_mb:.1f} times")
            print(f"  cases: {tally(results.status)}")
            if "recovery_status" in results:
                print(f"  aborts: {tally(results.recovery_status)}")


if __name__ == "__main__":
    main()
