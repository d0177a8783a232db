"""The eigenvalues of an orbit's monodromy matrix, without the trivial pair.

Every periodic orbit has a double eigenvalue 1, for a shift along itself and a step along its family. The pair shares
one eigenvector, so an error e in the matrix splits it by the root of e, and it could pass for a slow oscillation or a
weak instability. It is left out by restricting the matrix to changes across the motion at fixed energy.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from torusphase.numerics.arrays import Array
from torusphase.orbits.revolution import Revolution

_ON_UNIT_CIRCLE = 1e-5
_CLOSE_PASS = 100.0
"""Where the tide is this many times its least, the matrix is too skewed to give its eigenvalues well."""
_IN_PLANE = [0, 1, 3, 4]


@dataclass(frozen=True, eq=False)
class Floquet:
    """The four multipliers that are not trivial, largest first, and their eigenvectors at the orbit's state."""

    values: NDArray[np.complex128]
    vectors: NDArray[np.complex128]
    """One in each row."""
    oscillating: NDArray[np.bool_]
    """Which lie on the unit circle, off the real axis."""

    @classmethod
    def of(cls, path: Revolution) -> Floquet:
        model, mesh = path.model, path.mesh
        states = path(mesh[:-1])
        tides = model.tide(states)
        base = int(tides.argmin()) if tides[0] > _CLOSE_PASS * tides.min() else 0
        # No arc starts at the orbit's state if that is on a close pass.
        times = np.concatenate([mesh[base:-1], path.period + mesh[1 : base + 1]]) if base else mesh
        monodromy, state = path.transitions(times)[-1], states[base]
        motion = model.rates(state)
        across = _across(motion, model.jacobi_gradient(state))
        values, reduced = (np.asarray(a, dtype=complex) for a in np.linalg.eig(across.T @ monodromy @ across))
        oscillating = (values.imag != 0) & (np.abs(np.abs(values) - 1) < _ON_UNIT_CIRCLE)
        values[oscillating] /= np.abs(values[oscillating])

        vectors = (across @ reduced).T
        slips = vectors @ monodromy.T @ motion / (motion @ motion)
        vectors += np.outer(np.divide(slips, values - 1, out=np.zeros_like(slips), where=values != 1), motion)
        if base:
            vectors = vectors @ path.transitions(mesh[base:])[-1].T

        order = np.lexsort((-values.imag, -np.abs(np.angle(values)), -np.where(oscillating, 1.0, np.abs(values))))
        values, vectors, oscillating = values[order], vectors[order], oscillating[order]
        # Multipliers come in reciprocal pairs, and rounding swamps the small one of a very unstable pair.
        for k in (0, 1):
            if abs(values[k]) > 1 + _ON_UNIT_CIRCLE:
                values[3 - k] = 1 / values[k]
        return cls(values, vectors, oscillating)


def _across(motion: Array, gradient: Array) -> Array:
    """Return four orthonormal columns normal to both. Those of a planar orbit lie in its plane or normal to it."""
    normals = np.array([motion / np.linalg.norm(motion), gradient / np.linalg.norm(gradient)])
    if normals[:, 2::3].any():
        return _complement(normals)
    basis = np.zeros((6, 4))
    basis[_IN_PLANE, :2], basis[2::3, 2:] = _complement(normals[:, _IN_PLANE]), np.eye(2)
    return basis


def _complement(rows: Array) -> Array:
    """Return orthonormal columns that span what independent rows leave."""
    return np.asarray(np.linalg.svd(rows)[2][len(rows) :].T)
