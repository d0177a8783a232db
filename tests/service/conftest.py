"""The service as its users meet it: a process of its own, on loopback, with real workers."""

import os
import re
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import httpx
import psutil
import pytest
import trustme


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


@pytest.fixture(scope="module")
def service_data(tmp_path_factory):
    return tmp_path_factory.mktemp("data")


@pytest.fixture(scope="module")
def service(serve, service_data):
    with serve(service_data) as client:
        yield client


@pytest.fixture(scope="session")
def finish(wait_for):
    """Wait for a study to end, and give its status."""

    def wait(client, location):
        wait_for(lambda: client.get(location).json()["state"] not in ("queued", "running"))
        status = client.get(location).json()
        assert status["state"] == "finished", status
        return status

    return wait


@pytest.fixture
def background(tmp_path):
    """Start other programs than ours, which end with the test."""
    started = []

    def start(*arguments, **environment):
        log = tmp_path / f"program-{len(started)}.log"
        settings = os.environ | {
            "TMPDIR": str(tmp_path),
            "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
        }
        with log.open("wb") as output:
            process = subprocess.Popen(
                list(map(str, arguments)), stdout=output, stderr=output, env=settings | environment, cwd=tmp_path
            )
        started.append(Job(process, log, []))
        return started[-1]

    yield start
    for job in reversed(started):
        if job.process.poll() is None:
            job.note_children()
        job.process.kill()
        job.process.wait()
        for child in job.children:
            with suppress(psutil.NoSuchProcess):
                child.kill()


@pytest.fixture(scope="session")
def free_port():
    def find():
        with socket.create_server(("127.0.0.1", 0)) as probe:
            return probe.getsockname()[1]

    return find


@pytest.fixture(scope="session")
def certificates(tmp_path_factory):
    """The TLS flags of two parties who trust different authorities."""
    flags = {}
    for party in ("ours", "theirs"):
        folder, authority = tmp_path_factory.mktemp(party), trustme.CA()
        issued = authority.issue_cert("127.0.0.1")
        parts = {"ca-file": authority.cert_pem, "cert": issued.cert_chain_pems[0], "key": issued.private_key_pem}
        for name, part in parts.items():
            part.write_to_path(folder / name)
        flags[party] = [f"--tls-{name}={folder / name}" for name in parts]
    return flags


@pytest.fixture(scope="session")
def halo_run(torusphase, examples, tmp_path_factory):
    """The README's example: its store, and what the command printed."""
    store = tmp_path_factory.mktemp("halo") / "halo.zarr"
    return store, torusphase("run", examples / "halo.toml", "--out", store)
