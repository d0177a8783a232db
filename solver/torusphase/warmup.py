"""Compiling every kernel ahead of its first use."""

from __future__ import annotations

import importlib
from collections.abc import Callable

from torusphase.methods.registry import METHODS, method_module
from torusphase.numerics.cache import completion_mark
from torusphase.numerics.compilation import load_imported_kernels


def compile_kernels(report: Callable[[str], None] | None = None) -> None:
    """Compile every kernel, or load it from the cache. Processes that share a cache share the work.

    Args:
        report: Called with a line of text before each kernel that has to be compiled. By default the line is logged.
    """
    for module in ("tori.forcing", "tori.quasi_periodic", "methods.recovery"):  # with the methods, they import all
        importlib.import_module(f"torusphase.{module}")
    for name in METHODS:
        method_module(name)
    load_imported_kernels(report)
    completion_mark().touch()
