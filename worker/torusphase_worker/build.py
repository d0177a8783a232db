"""What must be the same in the process that hands out tasks and in each worker."""

import functools
import hashlib
import sys
from collections.abc import Mapping
from importlib.metadata import version
from pathlib import Path

import torusphase

Build = Mapping[str, str]


class OtherBuildError(Exception):
    """A worker was sent a task by another build than its own."""


@functools.cache
def this_build() -> Build:
    """A digest of the source stands beside our version, because two checkouts can share a version number."""
    digest = hashlib.sha256()
    for package in (Path(torusphase.__file__).parent, Path(__file__).parent):
        for path in sorted(package.rglob("*.py"), key=Path.as_posix):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return {
        "torusphase": f"{version('torusphase')} (source {digest.hexdigest()[:12]})",
        "Python": f"{sys.version_info.major}.{sys.version_info.minor}",
        "distributed": version("distributed"),
    }


def mismatch(other: Build) -> str | None:
    """How another process differs from this one, in the parts that it names."""
    ours = this_build()
    unlike = [name for name in ours if other.get(name, ours[name]) != ours[name]]
    return " and ".join(f"{name} {other[name]} instead of {ours[name]}" for name in unlike) or None
