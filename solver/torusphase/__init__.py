"""Low-thrust rephasing on quasi-periodic orbits, after Down, Majji and Howell (arXiv:2507.07940).

    import torusphase as tp

    torus = tp.quasi_periodic(tp.halo(tp.EARTH_MOON, "L2", "south", jacobi=3.098), omega1=1.8922)
    transfer = tp.rephase(torus, shift=(1.885, 0.785), duration=5.0, max_accel=0.5, method="tracking")

The names in `__all__` are the public library; the modules behind them may change.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from torusphase.errors import InputError, NoTorusError
from torusphase.methods.minima import local_minima
from torusphase.methods.registry import MAX_PERIODS, METHODS, REFERENCES, method_name
from torusphase.methods.status import Status, TransferError
from torusphase.models.systems import EARTH_MOON, SUN_EARTH, SYSTEMS, System

if TYPE_CHECKING:
    from torusphase import plots
    from torusphase.methods.recovery import Recovery, recover
    from torusphase.methods.rephase import rephase
    from torusphase.methods.transfer import Trajectory, Transfer
    from torusphase.methods.window import Window, window
    from torusphase.numerics.cache import kernels_compiled
    from torusphase.orbits.dro import dro
    from torusphase.orbits.halo import halo
    from torusphase.orbits.lyapunov import lyapunov
    from torusphase.orbits.orbit import PeriodicOrbit
    from torusphase.orbits.own import periodic_orbit
    from torusphase.orbits.vertical import vertical
    from torusphase.tori.bicircular import bicircular
    from torusphase.tori.elliptic import elliptic
    from torusphase.tori.quasi_periodic import quasi_periodic
    from torusphase.tori.torus import Torus
    from torusphase.warmup import compile_kernels

__all__ = [
    "EARTH_MOON",
    "MAX_PERIODS",
    "METHODS",
    "REFERENCES",
    "SUN_EARTH",
    "SYSTEMS",
    "InputError",
    "NoTorusError",
    "PeriodicOrbit",
    "Recovery",
    "Status",
    "System",
    "Torus",
    "Trajectory",
    "Transfer",
    "TransferError",
    "Window",
    "bicircular",
    "compile_kernels",
    "dro",
    "elliptic",
    "halo",
    "kernels_compiled",
    "local_minima",
    "lyapunov",
    "method_name",
    "periodic_orbit",
    "plots",
    "quasi_periodic",
    "recover",
    "rephase",
    "vertical",
    "window",
]

# These are imported on first use: NumPy and numba take a second to start, and checking a spec needs neither.
_ON_DEMAND = {
    "PeriodicOrbit": "orbits.orbit",
    "Recovery": "methods.recovery",
    "Torus": "tori.torus",
    "Trajectory": "methods.transfer",
    "Transfer": "methods.transfer",
    "Window": "methods.window",
    "bicircular": "tori.bicircular",
    "compile_kernels": "warmup",
    "dro": "orbits.dro",
    "elliptic": "tori.elliptic",
    "halo": "orbits.halo",
    "kernels_compiled": "numerics.cache",
    "lyapunov": "orbits.lyapunov",
    "periodic_orbit": "orbits.own",
    "quasi_periodic": "tori.quasi_periodic",
    "recover": "methods.recovery",
    "rephase": "methods.rephase",
    "vertical": "orbits.vertical",
    "window": "methods.window",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name == "plots":
            return importlib.import_module(f"{__name__}.plots")
        if name not in _ON_DEMAND:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(importlib.import_module(f"{__name__}.{_ON_DEMAND[name]}"), name)


def __dir__() -> list[str]:
    return __all__
