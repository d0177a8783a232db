"""Keeping each kernel's copy of an inner function to itself, so that no bit of a result depends on what loaded first.

Numba links an inner function into every caller as a weak symbol. Each caller then optimises its copy, and may order its
sums differently, but the first copy that a process loads would serve them all.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from llvmlite.binding import Linkage
from numba.core.codegen import CPUCodeLibrary

_STEP = "_optimize_final_module"
"""Follows linking. Numba offers no option for this; a release that renames it still compiles, and a test says so."""


@contextmanager
def private_copies() -> Iterator[None]:
    """Make this package's inner functions internal to whatever is compiled meanwhile. Hold numba's compiler lock."""
    optimise: Any = getattr(CPUCodeLibrary, _STEP, None)

    def seal_and_optimise(library: Any) -> None:
        for function in library._final_module.functions:
            if function.linkage == Linkage.linkonce_odr and function.name.startswith("_ZN10torusphase"):
                function.linkage = Linkage.internal
        optimise(library)

    setattr(CPUCodeLibrary, _STEP, seal_and_optimise)
    try:
        yield
    finally:
        setattr(CPUCodeLibrary, _STEP, optimise)
