"""The centre modes of a periodic orbit: the oscillations about it that neither grow nor decay."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from torusphase.numerics.integrator import evaluate
from torusphase.orbits.orbit import PeriodicOrbit

_ON_UNIT_CIRCLE = 1e-5


@dataclass(frozen=True, eq=False)
class CentreMode:
    """An eigenvector of the monodromy matrix, with the eigenvalue exp(i rotation)."""

    rotation: float
    """In (0, pi)."""
    vector: NDArray[np.complex128]
    """Of unit length. On a symmetric orbit its real part is unchanged by the orbit's mirror."""


def centre_modes(orbit: PeriodicOrbit) -> list[CentreMode]:
    """Return the orbit's centre modes (none, one or two), the fastest first."""
    # The double eigenvalue 1 splits under rounding, and could pass for a slow mode. It is left out by restricting the
    # matrix to changes across the motion at fixed energy.
    motion = evaluate(orbit.model.natural_flow(), 0.0, orbit.state)
    across = np.linalg.svd(np.array([motion, orbit.model.jacobi_gradient(orbit.state)]))[2][2:].T
    values, vectors = np.linalg.eig(across.T @ orbit.monodromy @ across)
    modes = []
    for value, reduced in zip(values, vectors.T, strict=True):
        if value.imag > 0 and abs(abs(value) - 1) < _ON_UNIT_CIRCLE:
            vector = across @ reduced
            vector += motion * (motion @ orbit.monodromy @ vector) / (motion @ motion) / (value - 1)
            vector *= np.exp(-0.5j * np.angle(vector @ (orbit.mirror * vector)))
            modes.append(CentreMode(float(np.angle(value)), vector / np.linalg.norm(vector)))
    return sorted(modes, key=lambda mode: -mode.rotation)
