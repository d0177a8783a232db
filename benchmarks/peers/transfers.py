"""The flyable methods by direct multiple shooting: a constant thrust and one Runge-Kutta step on each interval."""

from typing import Any

import casadi
import numpy as np

import torusphase as tp
from peers.stages import Path, Stages
from peers.symbolic import runge_kutta, torus_point

INTERVALS = 160
FRACTIONS = np.linspace(0, 1, INTERVALS + 1)
EPSILON, WEIGHT = 0.9999, 1e4
"""Of `tracking` and `min-deviation`, as in `rephase`."""
_LEAST_SLACK = 1e-4
"""It keeps the iterates off the tip of the cone, where the constraint has no gradient."""


def slide(torus: tp.Torus, case: dict[str, Any], leads: np.ndarray | None = None) -> np.ndarray:
    """Return the angles at the nodes, with these leads over natural motion. By default the shift is made evenly."""
    leads = np.outer(FRACTIONS, case["shift"]) if leads is None else leads
    forcing = [case["start_anomaly"]] if "start_anomaly" in case else []
    angles = np.append(case["start"], forcing) + np.outer(FRACTIONS * case["duration"], torus.frequencies)
    angles[:, : leads.shape[1]] += leads
    return angles


class DirectTransfer:
    """One method on one torus. The controls are the thrust over its limit, then any slack, then any foot point.

    Fuel is a slack s with |u|^2 <= s^2. `min-deviation` has the angles of a point of the torus as unknowns at every
    node, and is written for the circular problem alone.
    """

    def __init__(self, torus: tp.Torus, method: str, solver: str = "IPOPT") -> None:
        self._step, self._share = runge_kutta(torus), 1 - EPSILON if method == "tracking" else 1.0
        self._slacks = int(method in ("min-fuel", "min-deviation"))
        self._feet = torus.controllable * (method == "min-deviation")
        x, throttle, wanted = casadi.SX.sym("x", 6), casadi.SX.sym("u", 3), casadi.SX.sym("wanted", 6)
        slack, foot = casadi.SX.sym("s", self._slacks), casadi.SX.sym("theta", self._feet)
        anomaly, step, limit = casadi.SX.sym("f"), casadi.SX.sym("h"), casadi.SX.sym("limit")
        square = casadi.sumsqr(throttle)
        rate, excess = (slack, square - slack**2) if self._slacks else (square / 2, square - 1)
        if method == "tracking":
            rate += EPSILON / (1 - EPSILON) * casadi.sumsqr((x[:3] - wanted[:3]) / limit) / 2
        if self._feet:
            rate += WEIGHT / limit * casadi.sumsqr(x[:3] - torus_point(torus, foot, 3))
        u, q = casadi.vertcat(throttle, slack, foot), casadi.vertcat(wanted, anomaly, step, limit)
        onward, end = self._step(x, limit * throttle, anomaly, step), casadi.Function("end", [x, q], [x - wanted])
        stage = casadi.Function("stage", [x, u, q], [onward, step * rate, excess])
        self._stages = Stages(solver, INTERVALS, stage, end, end)

    def guess(self, states: np.ndarray, throttles: np.ndarray | None = None, feet: np.ndarray | None = None) -> Path:
        """Return a start through these states, by default without thrust. `min-deviation` needs the feet too."""
        throttles, room = (np.zeros((INTERVALS, 3)), 0.3) if throttles is None else (throttles[:, :3], 0.05)
        slacks = np.minimum(np.linalg.norm(throttles, axis=1, keepdims=True) + room, 1.0)
        further = [slacks, feet[:-1]] if self._feet else [slacks] * self._slacks
        return Path(states, np.hstack([throttles, *further]))

    def solve(self, case: dict[str, Any], guess: Path, followed: np.ndarray | None = None) -> Path:
        """Return a local minimum between the ends of the states followed, which are those of the guess by default."""
        limit, step = case["max_accel"], case["duration"] / INTERVALS
        anomalies = case.get("start_anomaly", 0.0) + FRACTIONS * case["duration"]
        wanted = guess.states if followed is None else followed
        parameters = np.column_stack([wanted, anomalies, np.tile([step, limit], (len(wanted), 1))])
        lower, upper = np.full((2, guess.controls.shape[1]), [[-np.inf], [np.inf]])
        if not self._slacks:
            path = self._stages.solve(guess, parameters)
            return path._replace(cost=path.cost * self._share * limit**2)
        lower[3], upper[3] = _LEAST_SLACK, 1.0
        path = self._stages.solve(guess, parameters, lower, upper)
        unused = path.controls[:, 3] - np.linalg.norm(path.controls[:, :3], axis=1)
        return path._replace(cost=(path.cost - step * unused.sum()) * limit)

    def flies(self, case: dict[str, Any], path: Path) -> bool:
        """Say whether a solution holds with steps an eighth as long. An optimiser will exploit a coarse close pass."""
        step, x, thrust = case["duration"] / INTERVALS / 8, path.states[:-1].T, case["max_accel"] * path.controls[:, :3]
        for part in range(8):
            anomalies = case.get("start_anomaly", 0.0) + step * (8 * np.arange(INTERVALS) + part)
            x = self._step.map(INTERVALS)(x, thrust.T, anomalies[None], step).full()
        return bool(np.abs(x.T - path.states[1:]).sum() < 0.01 * np.linalg.norm(thrust, axis=1).sum() * 8 * step)
