"""Getting the solver's kernels into a worker.

The compiler never gives back the memory that it takes, so it runs in a process of its own, which fills the cache on
disk and ends. This module is that process's program too.
"""

import functools
import gc
import subprocess
import sys
from collections.abc import Callable
from types import TracebackType
from typing import Self

import torusphase as tp
from torusphase_worker.errors import StudyError

_PROGRESS = "progress: "


class Compilation:
    """A running compiler process, which leaving the `with` block ends. Several share the kernels out between them."""

    def __init__(self) -> None:
        # In a session of its own, Ctrl-C reaches it only through us, and it prints no traceback.
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
            start_new_session=True,
        )

    def wait(self, report: Callable[[str], None]) -> None:
        """Block until the cache is full, passing on what the compiler says it is doing."""
        assert self._process.stdout is not None
        last_line = "it was stopped"
        with self._process.stdout as output:
            for line in filter(None, map(str.strip, output)):
                if line.startswith(_PROGRESS):
                    report(line.removeprefix(_PROGRESS))
                else:
                    last_line = line
        if self._process.wait() != 0:
            raise StudyError(f"the solver could not be compiled: {last_line}")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: TracebackType | None) -> None:
        self._process.kill()
        self._process.wait()


@functools.cache
def load_kernels() -> None:
    """Make this process ready to solve, so that no case's time includes loading or compiling."""
    if not tp.kernels_compiled():
        with Compilation() as compilation:
            compilation.wait(report=lambda _: None)
    tp.compile_kernels()


if __name__ == "__main__":
    gc.set_threshold(
        100_000
    )  # the compiler makes objects by the million, and looking for cycles takes a tenth of its time
    tp.compile_kernels(lambda text: print(_PROGRESS + text, flush=True))
