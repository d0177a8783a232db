"""The parts of a torus as plain numeric arrays, which is how stores and files hold them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from torusphase.errors import InputError
from torusphase.models.systems import System
from torusphase.numerics.arrays import dense, frozen
from torusphase.numerics.fourier import FourierSeries
from torusphase.orbits.orbit import OrbitMatch, PeriodicOrbit

Arrays: TypeAlias = dict[str, NDArray[Any]]

_WARP, _LEAN = "warp_", "warp_lean"


def pack_series(series: FourierSeries, prefix: str = "") -> Arrays:
    own = {"waves": series.waves, "cosine": series.coefficients.real, "sine": -series.coefficients.imag}
    warp = {} if series.warp is None else {**pack_series(series.warp, _WARP), _LEAN: np.array(series.lean)}
    return {**{prefix + name: array for name, array in own.items()}, **warp}


def unpack_series(arrays: Mapping[str, Any], angles: int, prefix: str = "") -> FourierSeries:
    waves, components = np.array(arrays[f"{prefix}waves"], dtype=np.int64), 1 if prefix else 6
    cosine, sine = dense(arrays[f"{prefix}cosine"]), dense(arrays[f"{prefix}sine"])
    if waves.ndim != 2 or len(waves) != angles or not cosine.shape == sine.shape == (components, waves.shape[1]):
        reason = f"{prefix}waves must be (angles, modes), and {prefix}cosine and {prefix}sine ({components}, modes)"
        raise InputError("arrays", reason)
    warp = unpack_series(arrays, angles, _WARP) if not prefix and f"{_WARP}waves" in arrays else None
    return FourierSeries(waves, cosine - 1j * sine, warp, 0.0 if warp is None else float(arrays[_LEAN]))


def pack_orbit(orbit: PeriodicOrbit | None) -> Arrays:
    if orbit is None:
        return {}
    others = np.array(orbit.other_matches, dtype=float).reshape(-1, 3)
    return {"orbit_state": orbit.state, "orbit_period": np.array(orbit.period), "orbit_other_matches": others}


def unpack_orbit(arrays: Mapping[str, Any], system: System) -> PeriodicOrbit | None:
    if "orbit_state" not in arrays:
        return None
    others = tuple(OrbitMatch(int(k), float(c), float(t)) for k, c, t in arrays["orbit_other_matches"])
    return PeriodicOrbit(system, frozen(arrays["orbit_state"]), float(arrays["orbit_period"]), others)
