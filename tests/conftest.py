"""Fixtures for every layer: the folders that tests read, a small spec, and the command line as a user runs it."""

import copy
import json
import logging
import os
import subprocess
import sys
import uuid
from pathlib import Path

import httpx
import pytest
from hypothesis import settings

pytest_plugins = ["serving"]

ROOT = Path(__file__).resolve().parent.parent

settings.register_profile("repeatable", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("repeatable")


@pytest.fixture(scope="session")
def examples() -> Path:
    return ROOT / "examples"


@pytest.fixture(scope="session")
def shared() -> Path:
    """Reference material that is kept beside the checkout."""
    folder = ROOT.parent / "shared"
    if not (folder / "specs").is_dir():
        pytest.skip("the reference material in ../shared is not beside this checkout")
    return folder


@pytest.fixture(scope="session")
def document():
    """Make a valid spec, changed by dotted keys. A value of `...` removes its key."""

    def make(changes=None):
        spec = {
            "methods": ["min-energy"],
            "system": {"mu": 0.01215},
            "orbit": {"family": "halo", "point": "L2", "branch": "south", "jacobi": 3.098},
            "torus": {"omega1": 1.8922},
            "transfer": {
                "shift": {"theta1": 0.5, "theta2": 0.25},
                "duration": 4,
                "max_accel": 0.5,
                "winding": "nearest",
            },
        }
        for key, value in (changes or {}).items():
            *parents, last = key.split(".")
            table = spec
            for parent in parents:
                table = table.setdefault(parent, {})
            if value is ...:
                del table[last]
            else:
                table[last] = copy.deepcopy(value)
        return spec

    return make


@pytest.fixture(scope="session")
def spec_file(document, tmp_path_factory):
    def write(changes=None) -> Path:
        path = tmp_path_factory.mktemp("spec") / "spec.json"
        path.write_text(json.dumps(document(changes)))
        return path

    return write


@pytest.fixture(scope="session")
def command():
    """The arguments that start the command line in a new process."""
    return lambda *arguments: [sys.executable, "-m", "torusphase_service", *map(str, arguments)]


@pytest.fixture(scope="session")
def torusphase(command):
    """Run the command line to its end, and check its exit code."""

    def run(*arguments, code=0):
        done = subprocess.run(command(*arguments), capture_output=True, text=True, timeout=600)
        assert done.returncode == code, done.stderr
        assert "Traceback" not in done.stderr
        return done

    return run


@pytest.fixture(scope="session")
def assert_same_results():
    """Hold two stores to the same bits in every group, timings aside."""
    import xarray as xr

    def check(first: Path, second: Path) -> None:
        one, other = (xr.open_datatree(path, engine="zarr").to_dict() for path in (first, second))
        assert one.keys() == other.keys()
        for group in one:
            xr.testing.assert_identical(*(tree[group].drop_vars("seconds", errors="ignore") for tree in (one, other)))

    return check


@pytest.fixture(scope="session")
def s3_endpoint():
    """A mock of S3 on loopback."""
    from moto.server import ThreadedMotoServer

    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    yield f"http://127.0.0.1:{server.get_host_and_port()[1]}"
    server.stop()


@pytest.fixture
def bucket(s3_endpoint, monkeypatch):
    """The address of a new bucket, and an environment in which no client can look further than the mock."""
    for name in [name for name in os.environ if name.startswith("AWS_") or name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)
    settings = {
        "ENDPOINT_URL": s3_endpoint,
        "ACCESS_KEY_ID": "test",
        "SECRET_ACCESS_KEY": "test",
        "REGION": "us-east-1",
    }
    for name, value in settings.items():
        monkeypatch.setenv(f"AWS_{name}", value)
    name = uuid.uuid4().hex
    httpx.put(f"{s3_endpoint}/{name}").raise_for_status()
    return f"s3://{name}"
