"""SIGKILL every kind of process at random, and check that the results are those of an undisturbed run.

    python benchmarks/chaos.py [--kills 60] [--seed 0] [--lines 8]

Two copies of one study run at once: one in a service that has joined a `dask scheduler` with two `dask worker`
processes, and one in `torusphase run` with a worker of its own. Whatever dies is started again, as a supervisor would,
and nothing else is done for it. A study that finishes is followed by another, until the kills are used up.

Before each kill, every row that shows is checked: it equals the undisturbed run's, and once shown it never changes.
"""

import argparse
import json
import random
import subprocess
import sys
import tempfile
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path
from typing import Any

import httpx
import psutil
import xarray as xr
from ports import free_port
from processes import TORUSPHASE, grid_spec, start, stop

from torusphase_worker.errors import BadInputError
from torusphase_worker.store.reader import Results

Row = dict[str, Any]

DASK = [sys.executable, "-m", "dask"]
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
KINDS = {"scheduler": "scheduler", "service": "service", "run": "run"}
KINDS |= dict.fromkeys(["first worker", "second worker", "run's worker"], "worker")
LONGEST_PAUSE_SECONDS = 5.0
PATIENCE_SECONDS = 600.0


class Witness:
    """Remembers what has been shown of one study."""

    def __init__(self, reference: list[Row]) -> None:
        self._reference = reference
        self._shown: dict[int, Row] = {}

    def check(self, rows: list[Row], reported_done: int = 0) -> None:
        done = {row["case"]: row for row in rows if row["status"] != "pending"}
        assert len(done) >= reported_done, "a case was reported done, and does not show"
        assert all(done.get(number) == row for number, row in self._shown.items()), "a result was lost or changed"
        for row in rows:
            if row["case"] in done:
                assert row | {"seconds": 0} == self._reference[row["case"]] | {"seconds": 0}, f"wrong result: {row}"
            else:
                assert row["cost"] is None, f"a half-written case shows: {row}"
        self._shown = done


class Chaos:
    def __init__(self, folder: Path, spec: Path, reference: list[Row]) -> None:
        self._folder, self._spec, self._reference = folder, spec, reference
        port, scheduler = free_port(), f"tcp://127.0.0.1:{free_port()}"
        worker = [*DASK, "worker", scheduler, "--nthreads=1", "--no-nanny", f"--local-directory={folder}", *LOOPBACK]
        self._commands = {
            "scheduler": [*DASK, "scheduler", "--port", scheduler.rpartition(":")[2], *LOOPBACK],
            "first worker": worker,
            "second worker": worker,
            "service": [*TORUSPHASE, "serve", f"--data={folder / 'data'}", f"--port={port}", "--scheduler", scheduler],
        }
        self._http = httpx.Client(base_url=f"http://127.0.0.1:{port}", timeout=120, trust_env=False)
        self._processes: dict[str, psutil.Popen] = {}
        self._studies = 0
        self._study: tuple[str, Witness] | None = None
        self._run: tuple[Path, Witness] | None = None
        self.finished: list[Path] = []
        self.wants_more = True

    @property
    def is_busy(self) -> bool:
        return bool(self._study or self._run)

    def supervise(self) -> None:
        if (run := self._processes.get("run")) and run.poll() is not None and self._run:
            assert run.returncode in (0, -9), (self._folder / "run.log").read_text()
            if run.returncode == 0:
                self.finished.append(self._run[0])
                self._check_run()
                self._run = None
                del self._commands["run"], self._processes["run"]
        if self._run is None and self.wants_more:
            self._run = (store := self._folder / f"run-{len(self.finished)}.zarr"), Witness(self._reference)
            self._commands["run"] = [*TORUSPHASE, "run", str(self._spec), f"--out={store}", "--workers=1"]
        for name, command in self._commands.items():
            # The command's own end is dealt with above, at the next call.
            if name not in self._processes or self._processes[name].poll() not in (None, 0 if name == "run" else None):
                self._processes[name] = start(command, self._folder / f"{name}.log", TMPDIR=str(self._folder))

    def check(self) -> None:
        self._check_run()
        with suppress(httpx.TransportError):
            self._check_service()

    def kill(self, name: str) -> bool:
        """Say whether there was such a process, in a study that is under way."""
        process = self._processes.get("run" if name == "run's worker" else name)
        if process is None or process.poll() is not None or not (self._run if "run" in name else self._study):
            return False
        with suppress(psutil.NoSuchProcess):
            if name == "run's worker":
                # A local worker is a child of the fork server.
                process = next((each for child in process.children() for each in child.children()), None)
            if process is not None:
                process.kill()
                return True
        return False

    def close(self) -> None:
        self._http.close()
        for process in reversed(self._processes.values()):
            stop(process)

    def _check_run(self) -> None:
        if self._run is not None:
            try:
                results = Results(self._run[0])
            except BadInputError:  # Its creation is not complete, and then nothing may have been shown.
                self._run[1].check([])
            else:
                self._run[1].check(results.rows(range(len(results))))

    def _check_service(self) -> None:
        if self._study is None and self.wants_more:
            key = {"Idempotency-Key": str(self._studies)}
            posted = self._http.post("/studies", content=self._spec.read_bytes(), headers=key).raise_for_status()
            self._study, self._studies = (posted.json()["id"], Witness(self._reference)), self._studies + 1
        if self._study is not None:
            study, witness = self._study
            status = self._http.get(f"/studies/{study}").raise_for_status().json()
            assert status["state"] != "failed", status["message"]
            witness.check(self._http.get(f"/studies/{study}/results?limit=10000").json()["rows"], status["done"])
            if status["state"] == "finished":
                self.finished.append(self._folder / "data" / study / "results.zarr")
                self._study = None


def without_timings(store: Path) -> dict[str, xr.Dataset]:
    groups = xr.open_datatree(store, engine="zarr").to_dict()
    return {name: group.drop_vars("seconds", errors="ignore") for name, group in groups.items()}


def torment(chaos: Chaos, kills: int, dice: random.Random) -> Counter[str]:
    """Each round kills every process once, in a random order."""
    killed, victims = Counter[str](), list[str]()
    due = time.monotonic()
    while chaos.wants_more or chaos.is_busy:
        assert time.monotonic() < due + PATIENCE_SECONDS, "the studies have stopped making progress"
        chaos.supervise()
        time.sleep(0.1 if chaos.wants_more else 1.0)
        if time.monotonic() < due:
            continue
        chaos.check()
        victims = victims or dice.sample(sorted(KINDS), len(KINDS))
        if chaos.wants_more and chaos.kill(victims[-1]):
            killed[KINDS[victims.pop()]] += 1
            due = time.monotonic() + dice.uniform(0, LONGEST_PAUSE_SECONDS)
            chaos.wants_more = killed.total() < kills
    return killed


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--kills", type=int, default=60)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument(
        "--lines", type=int, default=8, help="the study has 128 cases for each, and a recovery for each case"
    )
    options = parser.parse_args()

    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        spec, undisturbed = folder / "spec.json", folder / "undisturbed.zarr"
        study = grid_spec(options.lines, 64) | {"torus": {"omega1": [1.895, 1.8922]}, "abort": {"fractions": [0.5]}}
        spec.write_text(json.dumps(study))
        subprocess.run([*TORUSPHASE, "run", spec, "--out", undisturbed], check=True, capture_output=True)
        results = Results(undisturbed)

        chaos = Chaos(folder, spec, results.rows(range(len(results))))
        try:
            killed = torment(chaos, options.kills, random.Random(options.seed))
        except BaseException:
            for log in sorted(folder.glob("*.log")):
                print(f"--- {log.name}", *log.read_text().splitlines()[-15:], sep="\n", file=sys.stderr)
            raise
        finally:
            chaos.close()

        expected = without_timings(undisturbed)
        for store in chaos.finished:
            found = without_timings(store)
            assert found.keys() == expected.keys()
            for group in expected:
                xr.testing.assert_identical(found[group], expected[group])
    tally = ", ".join(f"{count} {kind}" for kind, count in sorted(killed.items()))
    print(f"{killed.total()} kills: {tally}")
    print(f"{len(chaos.finished)} studies of {len(results)} cases equal the undisturbed run, timings aside.")


if __name__ == "__main__":
    main()
