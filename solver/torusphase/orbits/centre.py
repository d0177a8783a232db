"""The centre modes of a periodic orbit: the oscillations about it that neither grow nor decay."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from torusphase.orbits.orbit import PeriodicOrbit


@dataclass(frozen=True, eq=False)
class CentreMode:
    """An eigenvector of the monodromy matrix, with the eigenvalue exp(i rotation)."""

    rotation: float
    """In (0, pi)."""
    vector: NDArray[np.complex128]
    """Of unit length. On a symmetric orbit its real part is unchanged by the orbit's mirror."""


def centre_modes(orbit: PeriodicOrbit) -> list[CentreMode]:
    """Return the orbit's centre modes (none, one or two), the fastest first."""
    floquet, modes = orbit.floquet, []
    chosen = floquet.oscillating & (floquet.values.imag > 0)
    for value, vector in zip(floquet.values[chosen], floquet.vectors[chosen], strict=True):
        turned = vector * np.exp(-0.5j * np.angle(vector @ (orbit.mirror * vector)))
        turned *= np.sign(max(turned.real, key=abs)) / np.linalg.norm(turned)
        modes.append(CentreMode(float(np.angle(value)), turned))
    return sorted(modes, key=lambda mode: -mode.rotation)
