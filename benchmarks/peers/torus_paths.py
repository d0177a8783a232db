"""`torus-energy` by direct transcription: a constant rate of the angles on each interval, and the midpoint rule."""

from typing import Any

import casadi
import numpy as np

import torusphase as tp
from peers.stages import Path, Stages
from peers.symbolic import torus_point
from peers.transfers import INTERVALS


class DirectTorusPath:
    """The states are the two angles, and the controls are Omega, their rates beyond the natural ones."""

    def __init__(self, torus: tp.Torus, solver: str) -> None:
        self._torus, self._scale = torus, torus.extent**2
        angles, rates, wanted, middle = (casadi.SX.sym(name, 2) for name in ("theta", "Omega", "wanted", "middle"))
        step, limit = casadi.SX.sym("h"), casadi.SX.sym("limit")
        advance = step * (casadi.DM(torus.frequencies) + rates)
        motion = casadi.jtimes(torus_point(torus, middle), middle, rates)
        motion = casadi.substitute(motion, middle, angles + advance / 2)
        cost, excess = step * casadi.sumsqr(motion[:3]) / (2 * self._scale), casadi.sumsqr(motion[3:] / limit) - 1
        q = casadi.vertcat(wanted, step, limit)
        stage = casadi.Function("stage", [angles, rates, q], [angles + advance, cost, excess])
        end = casadi.Function("end", [angles, q], [angles - wanted])
        self._stages = Stages(solver, INTERVALS, stage, end, end)

    def solve(self, case: dict[str, Any], angles: np.ndarray) -> Path:
        """Return the local minimum that these angles at the nodes lead to, between their ends."""
        step = case["duration"] / INTERVALS
        parameters = np.column_stack([angles, np.tile([step, case["max_accel"]], (len(angles), 1))])
        path = self._stages.solve(Path(angles, np.diff(angles, axis=0) / step - self._torus.frequencies), parameters)
        return path._replace(cost=path.cost * self._scale)


def true_cost(torus: tp.Torus, duration: float, path: Path) -> float:
    """Integrate a solution's cost finely. An optimiser will exploit the midpoint rule where the torus pinches."""
    points, weights = np.polynomial.legendre.leggauss(16)
    angles = path.states[:-1] + (1 + points[:, None, None]) / 2 * np.diff(path.states, axis=0)
    velocities = torus.jacobian(angles)[..., :3, :] @ path.controls[..., None]
    return float(weights @ (velocities**2).sum(axis=(1, 2, 3)) * duration / INTERVALS / 4)
