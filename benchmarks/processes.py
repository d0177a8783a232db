"""The product's processes as the benchmarks and the chaos script start them, all on loopback."""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

import httpx
import psutil
from ports import free_port

Found = TypeVar("Found")

TORUSPHASE = [sys.executable, "-m", "torusphase_service"]


def grid_spec(lines: int, length: int) -> dict[str, Any]:
    """`lines` x `length` least-energy transfers on the paper's quasi-halo: quick cases, where overhead shows."""
    return {
        "methods": ["min-energy"],
        "system": {"name": "earth-moon", "mu": 0.01215},
        "orbit": {"family": "halo", "point": "L2", "branch": "south", "jacobi": 3.098},
        "torus": {"omega1": 1.8922},
        "transfer": {
            "shift": {
                "theta1": {"start": 0.1, "stop": 0.6, "num": lines},
                "theta2": {"start": -0.5, "stop": 0.5, "num": length},
            },
            "duration": 3.0,
            "max_accel": 0.5,
            "winding": "nearest",
        },
    }


def wait_for(look: Callable[[], Found | None], seconds: float = 300.0) -> Found:
    until = time.monotonic() + seconds
    while time.monotonic() < until:
        with suppress(httpx.TransportError):
            if found := look():
                return found
        time.sleep(0.05)
    raise TimeoutError("gave up waiting")


def start(command: list[str], log: Path, **environment: str) -> psutil.Popen:
    inherited = {name: value for name, value in os.environ.items() if name != "TORUSPHASE_TOKEN"}
    with log.open("ab") as output:
        return psutil.Popen(command, stdout=output, stderr=subprocess.STDOUT, env=inherited | environment)


def stop(process: psutil.Popen) -> None:
    if process.poll() is None:
        process.terminate()
        try:
            process.wait(30)
        except psutil.TimeoutExpired:
            process.kill()
            process.wait()


@contextmanager
def service(folder: Path, workers: int) -> Iterator[tuple[psutil.Popen, httpx.Client]]:
    """A service whose workers are up."""
    port = free_port()
    arguments = ["serve", "--data", str(folder / "data"), "--port", str(port), "--workers", str(workers)]
    folder.mkdir(parents=True, exist_ok=True)
    process = start([*TORUSPHASE, *arguments], folder / "service.log")
    try:
        with httpx.Client(base_url=f"http://127.0.0.1:{port}", timeout=600, trust_env=False) as http:
            wait_for(lambda: http.get("/healthz").json()["workers"] == workers)
            yield process, http
    finally:
        stop(process)
