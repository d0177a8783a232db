"""Where compiled kernels are kept between runs. This module does not import numba."""

from __future__ import annotations

import contextlib
import functools
import hashlib
import importlib.metadata
import os
import stat
import sys
import tempfile
from pathlib import Path

import platformdirs

_PACKAGE = Path(__file__).resolve().parent.parent


def _fingerprint() -> str:
    """Identify everything that compiled code depends on.

    Numba notices a change to a kernel's own file, but not to a file that the kernel calls into. So each state of
    the files that hold compiled code gets a folder of its own.
    """
    digest = hashlib.sha256(f"{_PACKAGE} {sys.version} {importlib.metadata.version('numba')}".encode())
    for path in sorted(_PACKAGE.rglob("*.py")):
        source = path.read_bytes()
        if path.parent.name == "numerics" or b"numerics.compilation" in source:
            digest.update(source)
            digest.update(str(path.stat().st_mtime_ns).encode())
    return digest.hexdigest()[:16]


def _stand_in() -> str:
    """Return a temporary folder that is the user's alone, as a cache is loaded as code: if possible, the last run's."""
    if sys.platform != "win32":
        folder = Path(tempfile.gettempdir(), f"torusphase-{os.getuid()}")
        with contextlib.suppress(OSError):
            folder.mkdir(mode=0o700, exist_ok=True)
            found = folder.lstat()
            if found.st_uid == os.getuid() and stat.S_ISDIR(found.st_mode) and stat.S_IMODE(found.st_mode) == 0o700:
                return str(folder)
    return tempfile.mkdtemp(prefix="torusphase-")


def _made(root: str | Path) -> Path:
    """Raises OSError if the folder cannot be written to."""
    folder = Path(root).expanduser().resolve() / _fingerprint()
    folder.mkdir(parents=True, exist_ok=True)
    tempfile.TemporaryFile(dir=folder).close()
    return folder


@functools.cache
def cache_folder() -> Path:
    """Return the folder of this installation's kernels: under TORUSPHASE_CACHE, or the user's cache."""
    root = os.environ.get("TORUSPHASE_CACHE") or platformdirs.user_cache_path("torusphase")
    try:
        return _made(root)
    except OSError:
        os.environ["TORUSPHASE_CACHE"] = stand_in = _stand_in()  # for child processes too
        print(f"torusphase cannot write to {root}, and uses {stand_in}; see TORUSPHASE_CACHE.", file=sys.stderr)
        return _made(stand_in)


def completion_mark() -> Path:
    """Return the file whose presence says that every kernel is in the cache."""
    return cache_folder() / "complete"


def kernels_compiled() -> bool:
    """Say whether `compile_kernels` has already filled the cache for this installation."""
    return completion_mark().exists()
