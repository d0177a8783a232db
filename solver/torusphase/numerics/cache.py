"""Where compiled kernels are kept between runs. This module does not import numba."""

from __future__ import annotations

import functools
import hashlib
import importlib.metadata
import os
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


@functools.cache
def cache_folder() -> Path:
    """Return the folder of this installation's kernels: under TORUSPHASE_CACHE, or the user's cache."""
    root = Path(os.environ.get("TORUSPHASE_CACHE") or platformdirs.user_cache_path("torusphase"))
    folder = root.expanduser().resolve() / _fingerprint()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        # A cache is loaded as code, so a private folder is the only safe stand-in. Child processes inherit it.
        os.environ["TORUSPHASE_CACHE"] = tempfile.mkdtemp(prefix="torusphase-")
        print(f"torusphase cannot write to {root}; set TORUSPHASE_CACHE to keep its kernels.", file=sys.stderr)
        return cache_folder()
    return folder


def completion_mark() -> Path:
    """Return the file whose presence says that every kernel is in the cache."""
    return cache_folder() / "complete"


def kernels_compiled() -> bool:
    """Say whether `compile_kernels` has already filled the cache for this installation."""
    return completion_mark().exists()
