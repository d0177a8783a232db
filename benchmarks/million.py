"""A million-case study on two workers: how soon it is accepted, read and cancelled, and how the service answers.

    python benchmarks/million.py [--seconds 60]

The peer for the service's answers is the same service with idle workers. The peer for its memory is the same service
running a study of 10,000 cases. Last come the limits, each refused with no more than 100 MB to spare.
"""

import argparse
import json
import statistics
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import httpx
import psutil
from processes import grid_spec, service, wait_for


def timed(ask: Callable[[], httpx.Response], code: int = 200) -> tuple[float, httpx.Response]:
    began, response = time.perf_counter(), ask()
    assert response.status_code == code, response.text
    return time.perf_counter() - began, response


def watch(process: psutil.Popen, http: httpx.Client, study: str, seconds: float) -> tuple[float, float, float]:
    """The 95th percentile in ms of /healthz and of the status, and the largest memory in MB."""
    times: dict[str, list[float]] = {"/healthz": [], study: []}
    megabytes, until = 0.0, time.monotonic() + seconds
    while time.monotonic() < until:
        for path, taken in times.items():
            taken.append(timed(lambda path=path: http.get(path))[0])
        megabytes = max(megabytes, process.memory_info().rss / 1e6)
        time.sleep(0.05)
    health, status = (1e3 * statistics.quantiles(taken, n=20)[-1] for taken in times.values())
    return health, status, megabytes


def over_the_limits() -> dict[str, tuple[str, str]]:
    spec = grid_spec(2, 2)
    aliases = "".join(f"k{n + 1}: &k{n + 1} [{', '.join([f'*k{n}'] * 9)}]\n" for n in range(12))
    return {
        "2 MiB": ("json", " " * 2**21),
        "nesting, JSON": ("json", "[" * 500_000),
        "nesting, YAML": ("yaml", "[" * 500_000),
        "nesting, TOML": ("toml", "a = " + "[" * 500_000),
        "YAML aliases": ("yaml", "k0: &k0 [x, x]\n" + aliases),
        "cases": ("json", json.dumps(grid_spec(10**9, 10**9))),
        "aborts": ("json", json.dumps(spec | {"abort": {"count": 10**9}})),
        "duration": ("json", json.dumps(spec | {"transfer": spec["transfer"] | {"duration": 1e6}})),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seconds", type=float, default=60)
    seconds = parser.parse_args().seconds

    with tempfile.TemporaryDirectory() as name, service(Path(name), workers=2) as (process, http):

        def begin(spec: dict[str, object]) -> tuple[float, str]:
            taken, response = timed(lambda: http.post("/studies", json=spec), 202)
            wait_for(lambda: http.get(response.headers["Location"]).json()["done"])
            return taken, response.headers["Location"]

        _, small = begin(grid_spec(50, 200) | {"output": {"trajectories": False}})
        small_mb = watch(process, http, small, seconds / 2)[2]
        http.post(f"{small}/cancel")
        idle = watch(process, http, small, seconds / 4)

        accepted, huge = begin(grid_spec(1000, 1000))
        busy = watch(process, http, huge, seconds)
        print(f"accepted in {accepted:.3f} s")
        for label, loaded, peer in zip(("/healthz", "status"), busy, idle, strict=False):
            print(f"{label}, 95th percentile: {loaded:.1f} ms, {loaded / peer:.1f} times that with idle workers")
        print(f"service: {busy[2]:.0f} MB, {busy[2] / small_mb:.2f} times that of 10,000 cases")

        began, (_, passing) = time.perf_counter(), begin(grid_spec(2, 2))
        wait_for(lambda: http.get(passing).json()["state"] == "finished")
        print(f"a study of four cases passes it in {time.perf_counter() - began:.1f} s")
        for query in ("status=converged&sort=delta_v", "format=csv", "format=netcdf"):
            taken, response = timed(lambda query=query: http.get(f"{huge}/results?{query}"))
            size = f"{len(response.content) / 1e6:.0f} MB"
            print(f"{query}: {taken:.1f} s for {size}; service {process.memory_info().rss / 1e6:.0f} MB")
        taken, response = timed(lambda: http.post(f"{huge}/cancel"))
        print(f"{response.json()['state']} in {taken:.2f} s, with {response.json()['done']:,} cases done")

        process.rlimit(psutil.RLIMIT_DATA, (process.memory_info().data + 100 * 10**6, psutil.RLIM_INFINITY))
        for limit, (syntax, body) in over_the_limits().items():
            kind, code = {"Content-Type": f"application/{syntax}"}, 413 if limit == "2 MiB" else 422
            taken, _ = timed(lambda body=body, kind=kind: http.post("/studies", content=body, headers=kind), code)
            print(f"{limit}: refused in {1e3 * taken:.0f} ms")


if __name__ == "__main__":
    main()
