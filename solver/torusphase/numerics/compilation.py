"""The three kinds of compiled function. All are cached on disk and run without the GIL.

A *kernel* is called from Python. A *routine* is called from compiled code through its address, which is how one
compiled integrator serves every model and method. An *inner* function is linked into whatever calls it.
"""

from __future__ import annotations

import functools
import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, Generic, ParamSpec, TypeVar, cast

import numba
from filelock import FileLock, Timeout
from numba import types
from numba.core import event

from torusphase.numerics.cache import cache_folder
from torusphase.numerics.linking import private_copies

P = ParamSpec("P")
R = TypeVar("R")

REAL = types.float64
INTEGER = types.int64
POINTER = types.CPointer(types.float64)

# Sums may be reordered, so that they vectorise; NaN and infinity keep their meaning, so that failures show.
_OPTIONS = {"error_model": "numpy", "fastmath": {"contract", "reassoc", "nsz", "arcp"}}


def reads(dimensions: int) -> Any:
    """The type of an array of doubles that a kernel only reads."""
    return types.Array(REAL, dimensions, "C", readonly=True)


def writes(dimensions: int) -> Any:
    """The type of an array of doubles that a kernel fills."""
    return types.Array(REAL, dimensions, "C")


class _Announcer(event.Listener):  # type: ignore[misc]
    """Speaks once, when the compiler starts: loading from the cache stays silent."""

    def __init__(self, speak: Callable[[], None]) -> None:
        self._speak: Callable[[], None] | None = speak

    def on_start(self, _: object) -> None:
        if self._speak is not None:
            self._speak()
            self._speak = None

    def on_end(self, _: object) -> None:
        pass


@contextmanager
def _own_cache(entry: str, patient: bool) -> Iterator[None]:
    """Point numba at our cache, without moving that of the user's own kernels. One process at a time has an entry."""
    folder = cache_folder()
    with FileLock(folder / f"{entry}.lock", blocking=patient), numba.core.compiler_lock.global_compiler_lock:
        previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            yield
        finally:
            numba.config.CACHE_DIR = previous


class Compiled:
    """A function that is compiled, or loaded from the cache, when first needed."""

    def __init__(self, description: str, source: Callable[..., Any], compiler: Callable[[], Any]) -> None:
        self._description, self._source, self._compiler = description, source, compiler
        self._function: Any = None
        _IMPORTED.append(self)

    def load(self, report: Callable[[str], None] | None = None, *, patient: bool = True) -> Any:
        """Return the compiled function. Unless `patient`, raise filelock's Timeout if another process is at it."""
        if self._function is None:
            say = report or logging.getLogger("torusphase").warning
            announcer = _Announcer(lambda: say(f"Compiling {self._description} (first run only)"))
            entry = f"{self._source.__module__}.{self._source.__name__}"
            with _own_cache(entry, patient), private_copies(), event.install_listener("numba:run_pass", announcer):
                # Another thread may have come first, and a routine's address dies with the object that it loaded.
                self._function = self._function or self._compiler()(self._source)
        return self._function


_IMPORTED: list[Compiled] = []


def load_imported_kernels(report: Callable[[str], None] | None = None) -> None:
    """Load every kernel and routine whose module has been imported, leaving to the last those that others compile."""
    missing = [compiled for compiled in _IMPORTED if compiled._function is None]
    for compiled in missing:
        with suppress(Timeout):
            compiled.load(report, patient=False)
    for compiled in missing:
        compiled.load(report)


class Kernel(Compiled, Generic[P, R]):
    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> R:
        result: R = (self._function or self.load())(*args, **kwargs)
        return result


class Routine(Compiled):
    @functools.cached_property
    def address(self) -> int:
        return int(self.load().address)


def kernel(description: str, *arguments: Any) -> Callable[[Callable[P, R]], Kernel[P, R]]:
    """Compile a function for Python to call, with exactly these argument types."""

    compiler = functools.partial(numba.njit, [arguments], cache=True, nogil=True, no_cfunc_wrapper=True, **_OPTIONS)
    return lambda function: Kernel(description, function, compiler)


def routine(description: str, arguments: tuple[Any, ...]) -> Callable[[Callable[..., None]], Routine]:
    """Compile a function for kernels to call through its address. It returns nothing, and must not raise."""

    compiler = functools.partial(numba.cfunc, types.void(*arguments), cache=True, **_OPTIONS)
    return lambda function: Routine(description, function, compiler)


def inner(function: Callable[P, R]) -> Callable[P, R]:
    """Compile a function for other compiled functions alone."""
    return cast(Callable[P, R], numba.extending.register_jitable(no_cfunc_wrapper=True, **_OPTIONS)(function))
