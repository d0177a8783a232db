"""Fixtures that start the service as its users do: as a process of its own, on loopback, with real workers."""

import os
import re
import subprocess
import time
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import httpx
import psutil
import pytest


@pytest.fixture(scope="session")
def wait_for():
    """Poll until a call gives something true. The deadline only turns a hang into a failure."""

    def wait(call):
        deadline = time.monotonic() + 300
        while not (result := call()):
            assert time.monotonic() < deadline, "gave up waiting"
            time.sleep(0.1)
        return result

    return wait


@pytest.fixture(scope="session")
def launch(command, wait_for, tmp_path_factory):
    """Start a command in the background. On the way out, end it and check that it left no process behind."""

    def has_ended(process):
        try:
            return process.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    @contextmanager
    def start(*arguments, **environment):
        log = tmp_path_factory.mktemp("log") / "output.txt"
        inherited = {name: value for name, value in os.environ.items() if name != "TORUSPHASE_TOKEN"}
        with log.open("wb") as output:
            process = subprocess.Popen(
                command(*arguments), stdout=output, stderr=output, env=inherited | environment, start_new_session=True
            )
        job = Job(process, log, [])
        try:
            yield job
        finally:
            if process.poll() is None:
                job.note_children()
                process.terminate()
            process.wait(timeout=120)
        wait_for(lambda: all(map(has_ended, job.children)))
        assert "Traceback" not in job.output

    return start


@dataclass
class Job:
    process: subprocess.Popen
    log: Path
    children: list[psutil.Process]

    @property
    def output(self) -> str:
        return self.log.read_text()

    def note_children(self) -> None:
        self.children += psutil.Process(self.process.pid).children(recursive=True)


@pytest.fixture(scope="session")
def serve(launch, wait_for):
    @contextmanager
    def start(data, *options, **environment):
        with launch("serve", "--data", data, "--port", 0, *(options or ("--workers", 2)), **environment) as job:
            wait_for(lambda: "Serving on" in job.output or job.process.poll() is not None)
            url = re.search(r"Serving on (http://127\.0\.0\.1:\d+)", job.output)
            assert url, job.output
            with httpx.Client(base_url=url[1], timeout=120, trust_env=False) as client:
                client.job = job
                yield client

    return start


@pytest.fixture(scope="session")
def finish(wait_for):
    """Wait for a study to end, and give its status."""

    def wait(client, location):
        wait_for(lambda: client.get(location).json()["state"] not in ("queued", "running"))
        status = client.get(location).json()
        assert status["state"] == "finished", status
        return status

    return wait
