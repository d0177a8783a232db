"""The least time back to a torus of the circular problem, by direct multiple shooting."""

import math

import casadi
import numpy as np

import torusphase as tp
from peers.stages import Path, Stages
from peers.symbolic import runge_kutta, torus_point

INTERVALS = 30
FRACTIONS = np.linspace(0, 1, INTERVALS + 1)
_GRID = 128


class DirectRecovery:
    """The duration and the arrival's angles are constant states, as FATROP needs. A control is thrust over limit."""

    def __init__(self, torus: tp.Torus, solver: str) -> None:
        self._torus = torus
        x, duration, angles = casadi.SX.sym("x", 6), casadi.SX.sym("T"), casadi.SX.sym("theta", 2)
        throttle, departure, limit = casadi.SX.sym("u", 3), casadi.SX.sym("departure", 6), casadi.SX.sym("limit")
        state, q, step = casadi.vertcat(x, duration, angles), casadi.vertcat(departure, limit), duration / INTERVALS
        onward = casadi.vertcat(runge_kutta(torus)(x, limit * throttle, 0, step), duration, angles)
        excess = casadi.vertcat(casadi.sumsqr(throttle) - 1, -duration)
        self._stages = Stages(
            solver,
            INTERVALS,
            casadi.Function("stage", [state, throttle, q], [onward, step, excess]),
            casadi.Function("first", [state, q], [x - departure]),
            casadi.Function("last", [state, q], [x - torus_point(torus, angles)]),
        )

    def guess(self, state: np.ndarray, limit: float) -> Path:
        """Fade the offset from the torus's point that is soonest reached in free space, while that point moves on."""
        grid = np.indices((_GRID, _GRID)).reshape(2, -1).T * (math.tau / _GRID)
        offsets = state - self._torus(grid)
        distances, speeds = np.linalg.norm(offsets.reshape(-1, 2, 3), axis=2).T
        times = speeds / limit + 2 * np.sqrt(distances / limit)
        k = times.argmin()
        angles = grid[k] + np.outer(FRACTIONS * times[k], self._torus.frequencies)
        states = self._torus(angles) + np.outer(1 - FRACTIONS, offsets[k])
        return self.through(states, np.zeros((INTERVALS, 3)), times[k], angles[-1])

    @staticmethod
    def through(states: np.ndarray, throttles: np.ndarray, duration: float, angles: np.ndarray) -> Path:
        return Path(np.hstack([states, np.tile([duration, *angles], (len(states), 1))]), throttles)

    def solve(self, guess: Path, limit: float) -> Path:
        """Return a local minimum from the guess's first state. Its cost is the duration."""
        return self._stages.solve(guess, np.append(guess.states[0, :6], limit))
