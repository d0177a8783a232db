"""Start-up time and worker memory of `torusphase run`, beside a bare Dask cluster whose workers import numba.

    python benchmarks/startup.py

A start lasts from launching the command until its workers are up, with their kernels loaded, and the first task goes
out. The first run has an empty kernel cache of its own, so the benchmark takes a couple of minutes.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

EXAMPLE = Path(__file__).resolve().parent.parent / "examples" / "halo.toml"
WORKERS = 2
REPEATS = 5

PEER = f"""
import importlib, time
from distributed import Client, LocalCluster

if __name__ == "__main__":
    loopback = dict(host="127.0.0.1", dashboard_address="127.0.0.1:0", worker_dashboard_address="127.0.0.1:0")
    with LocalCluster(n_workers={WORKERS}, threads_per_worker=1, **loopback) as cluster, Client(cluster) as client:
        client.run(lambda: importlib.import_module("numba").__version__)
        print("[ready]", flush=True)
        time.sleep(1)
"""


@dataclass
class Run:
    start_seconds: float = float("nan")
    total_seconds: float = float("nan")
    main_mb: float = 0.0
    worker_mb: float = 0.0
    compiler_mb: float = 0.0


def watch_memory(process: subprocess.Popen[str], run: Run) -> None:
    """Keep each kind of process's largest resident size, shared pages included."""
    main = psutil.Process(process.pid)
    while process.poll() is None:
        with suppress(psutil.Error):
            run.main_mb = max(run.main_mb, main.memory_info().rss / 1e6)
            for child in main.children(recursive=True):
                kind = "compiler_mb" if "torusphase_worker.kernels" in child.cmdline() else "worker_mb"
                setattr(run, kind, max(getattr(run, kind), child.memory_info().rss / 1e6))
        time.sleep(0.2)


def measure(arguments: list[str], cache: Path) -> Run:
    run, output = Run(), []
    environment = os.environ | {"TORUSPHASE_CACHE": str(cache)}
    began = time.perf_counter()
    with subprocess.Popen(
        [sys.executable, *arguments], stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, env=environment
    ) as process:
        threading.Thread(target=watch_memory, args=(process, run), daemon=True).start()
        for line in process.stdout:
            # Both commands print a line in brackets when they are ready: ours is its first progress bar.
            if line.startswith("[") and not any(earlier.startswith("[") for earlier in output):
                run.start_seconds = time.perf_counter() - began
            output.append(line)
    run.total_seconds = time.perf_counter() - began
    if process.returncode:
        sys.exit("".join(output))
    return run


def run_study(spec: Path, store: Path, cache: Path) -> Run:
    return measure(
        ["-m", "torusphase_service", "run", str(spec), "--out", str(store), "--workers", str(WORKERS)], cache
    )


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "peer.py").write_text(PEER)

        def ours(store: str) -> Run:
            return run_study(EXAMPLE, folder / store, folder / "cache")

        first = ours("first")
        # Taking turns spreads the machine's moods over both.
        pairs = [(ours(str(turn)), measure([str(folder / "peer.py")], folder / "cache")) for turn in range(REPEATS)]

    later, peer = zip(*pairs, strict=True)
    peer_seconds = statistics.median(run.start_seconds for run in peer)
    peer_mb = max(run.worker_mb for run in peer)
    rows = [
        ("first start, compiling (s)", first.start_seconds, peer_seconds),
        ("later start (s)", statistics.median(run.start_seconds for run in later), peer_seconds),
        ("later run of the whole example (s)", statistics.median(run.total_seconds for run in later), peer_seconds),
        ("largest worker, first run included (MB)", max(run.worker_mb for run in (first, *later)), peer_mb),
        ("the command itself (MB)", max(run.main_mb for run in (first, *later)), max(run.main_mb for run in peer)),
        ("the compiler, first run only (MB)", first.compiler_mb, peer_mb),
    ]
    print(f"{WORKERS} workers on {os.cpu_count()} cores; times are medians of {REPEATS}")
    print(f"{'':40}{'torusphase':>11}{'bare Dask':>11}{'ratio':>7}")
    for label, value, reference in rows:
        print(f"{label:40}{value:11.1f}{reference:11.1f}{value / reference:7.2f}")


if __name__ == "__main__":
    main()
