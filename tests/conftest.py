"""Fixtures for every layer: the folders that tests read, a small spec, and the command line as a user runs it."""

import copy
import json
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import settings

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
