"""A service for each module, other programs beside it, and the README's example."""

import os
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import psutil
import pytest
import trustme

from serving import Job


@pytest.fixture(scope="module")
def service_data(tmp_path_factory):
    return tmp_path_factory.mktemp("data")


@pytest.fixture(scope="module")
def service(serve, service_data):
    with serve(service_data) as client:
        yield client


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
