"""Start-up times and worker memory of the command line, beside a bare Dask cluster whose workers import numba.

    python benchmarks/startup.py

A start lasts from launching `run` until its workers are up, with their kernels loaded, and the first task goes out.
Every command has a home that cannot be written to, and an empty temporary folder of the benchmark's own, so the first
run compiles. The exit status is 1 if anything is compiled a second time, or written under the install.
"""

import importlib.util
import json
import os
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import psutil
from contests.scoring import figure, header, line
from processes import TORUSPHASE, grid_spec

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
    compilers: set[int] = field(default_factory=set)
    """Their process numbers."""
    compiled: list[str] = field(default_factory=list)
    """The line that announced each kernel."""
    cpu_seconds: dict[int, float] = field(default_factory=dict)
    """Of each process, when it was last seen."""


def watch(process: subprocess.Popen[str], run: Run) -> None:
    """Keep each kind of process's largest resident size, shared pages included, and the CPU time of all."""
    main = psutil.Process(process.pid)
    while process.poll() is None:
        with suppress(psutil.Error):
            run.main_mb = max(run.main_mb, main.memory_info().rss / 1e6)
            run.cpu_seconds[main.pid] = sum(main.cpu_times()[:2])
            for child in main.children(recursive=True):
                run.cpu_seconds[child.pid] = sum(child.cpu_times()[:2])
                kind = "compiler_mb" if "torusphase_worker.kernels" in child.cmdline() else "worker_mb"
                setattr(run, kind, max(getattr(run, kind), child.memory_info().rss / 1e6))
                if kind == "compiler_mb":
                    run.compilers.add(child.pid)
        time.sleep(0.1)


def measure(command: list[str], environment: dict[str, str] | None = None) -> Run:
    run, output = Run(), []
    began = time.perf_counter()
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, env=environment
    ) as process:
        threading.Thread(target=watch, args=(process, run), daemon=True).start()
        for text in process.stdout:
            # Both commands print a line in brackets when they are ready: ours is its first progress bar.
            if text.startswith("[") and not any(earlier.startswith("[") for earlier in output):
                run.start_seconds = time.perf_counter() - began
            output.append(text)
    run.total_seconds = time.perf_counter() - began
    run.compiled = [text for text in output if "(first run only)" in text]
    if process.returncode:
        sys.exit("".join(output))
    return run


def run_study(spec: Path, store: Path, environment: dict[str, str] | None = None) -> Run:
    return measure([*TORUSPHASE, "run", str(spec), "--out", str(store), "--workers", str(WORKERS)], environment)


def homeless(folder: Path) -> dict[str, str]:
    """Return an environment whose home is a file, under which not even root can write."""
    (home := folder / "home").touch()
    inherited = {
        name: value for name, value in os.environ.items() if name not in ("TORUSPHASE_CACHE", "XDG_CACHE_HOME")
    }
    return inherited | {"HOME": str(home), "TMPDIR": str(folder)}


def installed() -> dict[Path, int]:
    """Return when each file of the install changed. Python does without its bytecode where it cannot write any."""
    packages = (importlib.util.find_spec(f"torusphase{suffix}").origin for suffix in ("", "_worker", "_service"))
    paths = (path for package in packages for path in Path(package).parent.rglob("*"))
    return {path: path.stat().st_mtime_ns for path in paths if path.is_file() and path.suffix != ".pyc"}


def main() -> None:
    before = installed()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        environment, one_case = homeless(folder), folder / "one.json"
        (folder / "peer.py").write_text(PEER)
        spec = grid_spec(1, 1)
        spec["transfer"]["shift"] = {"theta1": 0.5, "theta2": 0.5}
        one_case.write_text(json.dumps(spec))

        def turn(number: int) -> tuple[Run, ...]:
            """Taking turns spreads the machine's moods over all."""
            return (
                run_study(EXAMPLE, folder / f"example-{number}", environment),
                run_study(one_case, folder / f"one-{number}", environment),
                measure([*TORUSPHASE, "--help"], environment),
                measure([*TORUSPHASE, "check", str(EXAMPLE)], environment),
                measure([sys.executable, str(folder / "peer.py")], environment),
            )

        first = run_study(EXAMPLE, folder / "first", environment)
        later, single, helped, checked, peer = zip(*map(turn, range(REPEATS)), strict=True)

    def whole(runs: tuple[Run, ...]) -> float:
        return statistics.median(run.total_seconds for run in runs)

    studies = first, *later, *single
    peer_seconds, peer_mb = statistics.median(run.start_seconds for run in peer), max(run.worker_mb for run in peer)
    rows = [
        ("First start, compiling (s)", first.start_seconds, 60, peer_seconds),
        ("Later start (s)", statistics.median(run.start_seconds for run in later), None, peer_seconds),
        ("Later `run` of one case (s)", whole(single), 5, peer_seconds),
        ("Later `run` of the halo example (s)", whole(later), None, peer_seconds),
        ("`--help` (s)", whole(helped), 1, None),
        ("`check` (s)", whole(checked), 1, None),
        ("Largest worker, first run included (MB)", max(run.worker_mb for run in studies), 600, peer_mb),
        ("The command itself (MB)", max(run.main_mb for run in studies), None, max(run.main_mb for run in peer)),
        ("A compiler, first run only (MB)", first.compiler_mb, None, None),
    ]
    print(f"{WORKERS} workers on {os.cpu_count()} cores; times are medians of {REPEATS}.\n")
    print(header("", "torusphase", "Limit", "Bare Dask", "Ratio"))
    for label, value, limit, reference in rows:
        verdict = "" if limit is None else f"{limit}{'' if value < limit else ', missed'}"
        print(
            line(label, figure(value), verdict, *(map(figure, (reference, value / reference)) if reference else "  "))
        )
    kernels, written = [name for run in studies for name in run.compiled], installed().items() - before.items()
    again = len(kernels) - len(set(first.compiled))
    print(f"\nKernels compiled: {len(first.compiled)} in the first run; {again} twice or later.")
    print(f"Compilers started in later runs: {sum(len(run.compilers) for run in studies[1:])}.")
    print(f"Files written under the install: {len(written)}.")
    sys.exit(bool(written) or again > 0 or any(run.compilers for run in studies[1:]))


if __name__ == "__main__":
    main()
