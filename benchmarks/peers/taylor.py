"""Arcs of the circular problem with their transition matrices, by heyoka's Taylor integrator in batch mode."""

from collections.abc import Iterator
from typing import Any

import heyoka
import numpy as np


def _variational_system(mu: float) -> list[tuple[Any, Any]]:
    """Return the equations of the state and the transition matrix. Written out, they beat `heyoka.var_ode_sys`."""
    x, y, z, vx, vy, vz = heyoka.make_vars("x", "y", "z", "vx", "vy", "vz")
    a, b, across = x + mu, x - (1 - mu), y**2 + z**2
    far, near = (1 - mu) * (a**2 + across) ** -1.5, mu * (b**2 + across) ** -1.5
    pull = far + near
    motion = [vx, vy, vz, 2 * vy + x - far * a - near * b, -2 * vx + y - pull * y, -pull * z]

    far, near = 3 * (1 - mu) * (a**2 + across) ** -2.5, 3 * mu * (b**2 + across) ** -2.5
    tide, along = far + near, far * a + near * b
    hessian = [
        [1 - pull + far * a**2 + near * b**2, along * y, along * z],
        [along * y, 1 - pull + tide * y**2, tide * y * z],
        [along * z, tide * y * z, tide * z**2 - pull],
    ]
    phi = np.reshape(heyoka.make_vars(*(f"phi{k}" for k in range(36))), (6, 6))
    terms = [[[hessian[i][k] * phi[k, j] for k in range(3)] for j in range(6)] for i in range(3)]
    for j in range(6):
        terms[0][j].append(2 * phi[4, j])
        terms[1][j].append(-2 * phi[3, j])
    variations = [*phi[3:].flat, *(heyoka.sum(entry) for row in terms for entry in row)]
    return list(zip([x, y, z, vx, vy, vz, *phi.flat], motion + variations, strict=True))


class TaylorArcs:
    """Compiled once, for one tolerance. The arcs go through the processor's vector lanes, a batch at a time."""

    def __init__(self, mu: float, tolerance: float) -> None:
        heyoka.set_nthreads(1)
        self._lanes = heyoka.recommended_simd_size()
        system, state = _variational_system(mu), np.ones((42, self._lanes))
        self._integrator = heyoka.taylor_adaptive_batch(system, state, tol=tolerance, fast_math=True)

    def _batches(self, starts: np.ndarray) -> Iterator[Any]:
        columns = np.hstack([starts, np.tile(np.eye(6).ravel(), (len(starts), 1))]).T
        columns = np.pad(columns, ((0, 0), (0, -len(starts) % self._lanes)), mode="edge")
        for first in range(0, len(starts), self._lanes):
            self._integrator.set_time(0.0)
            self._integrator.state[:] = columns[:, first : first + self._lanes]
            yield self._integrator

    def propagate(self, starts: np.ndarray, duration: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the ends [arc, 6] and the transition matrices [arc, 6, 6]."""
        ends = []
        for batch in self._batches(starts):
            batch.propagate_until(duration)
            ends.append(batch.state.T.copy())
        ends = np.concatenate(ends)[: len(starts)]
        return ends[:, :6], ends[:, 6:].reshape(-1, 6, 6)

    def sample(self, starts: np.ndarray, times: np.ndarray) -> np.ndarray:
        """Return the states [time, arc, 6]."""
        grid = np.tile(times[:, None], self._lanes)
        states = [batch.propagate_grid(grid)[-1][:, :6] for batch in self._batches(starts)]
        return np.concatenate(states, axis=2).swapaxes(1, 2)[:, : len(starts)]


def exact_arcs(mu: float, starts: np.ndarray, duration: float) -> tuple[np.ndarray, np.ndarray]:
    """Return what `TaylorArcs.propagate` does, to the precision of a long double."""
    long = np.longdouble
    integrator = heyoka.taylor_adaptive(_variational_system(mu), np.ones(42, long), fp_type=long, compact_mode=True)
    ends = np.empty((len(starts), 42), long)
    for start, end in zip(starts, ends, strict=True):
        integrator.time, integrator.state[:] = long(0), np.append(start, np.eye(6))
        integrator.propagate_until(long(duration))
        end[:] = integrator.state
    return ends[:, :6], ends[:, 6:].reshape(-1, 6, 6)
