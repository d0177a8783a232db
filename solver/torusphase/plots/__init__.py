"""Figures of tori, transfers and sweeps. Each function returns a Matplotlib figure, which pyplot holds.

Axes are in days, kilometres and metres a second where the system has scales, unless `physical` is False.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from torusphase.plots.of_many import frontier, heat_map, recovery_times, window
    from torusphase.plots.of_tori import fourier_error, torus, torus_function
    from torusphase.plots.of_transfers import angles, costates, histories, homotopy, recovery, trajectory

__all__ = [
    "angles",
    "costates",
    "fourier_error",
    "frontier",
    "heat_map",
    "histories",
    "homotopy",
    "recovery",
    "recovery_times",
    "torus",
    "torus_function",
    "trajectory",
    "window",
]

if not TYPE_CHECKING:
    # Matplotlib takes most of a second to start, and the service uses `shapes` without it.
    def __getattr__(name: str) -> Any:
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        modules = (importlib.import_module(f"{__name__}.{each}") for each in ("of_tori", "of_transfers", "of_many"))
        return next(vars(module)[name] for module in modules if name in vars(module))


def __dir__() -> list[str]:
    return __all__
