"""The peer of the flyable methods: a direct transcription in CasADi, solved by IPOPT.

It is multiple shooting with a constant control and one Runge-Kutta step on each interval, and exact sparse derivatives.
"""

import math
from typing import Any, NamedTuple

import casadi
import numpy as np

import torusphase as tp

INTERVALS = 160
FRACTIONS = np.linspace(0, 1, INTERVALS + 1)
SMALLEST_MODE = 1e-7


class Path(NamedTuple):
    states: np.ndarray
    controls: np.ndarray
    feet: np.ndarray
    """The angles of a point of the torus near each state."""
    cost: float = math.nan


def runge_kutta(mu: float, eccentricity: float) -> casadi.Function:
    x, u, anomaly, step = casadi.SX.sym("x", 6), casadi.SX.sym("u", 3), casadi.SX.sym("f"), casadi.SX.sym("h")

    def rates(x: casadi.SX, anomaly: casadi.SX) -> casadi.SX:
        far, near = x[:3] - casadi.DM([-mu, 0, 0]), x[:3] - casadi.DM([1 - mu, 0, 0])
        gravity = -(1 - mu) * far / casadi.norm_2(far) ** 3 - mu * near / casadi.norm_2(near) ** 3
        pulse = eccentricity * casadi.cos(anomaly)
        push = (gravity + casadi.vertcat(x[0], x[1], -pulse * x[2]) + u) / (1 + pulse)
        return casadi.vertcat(x[3:], push + casadi.vertcat(2 * x[4], -2 * x[3], 0))

    k1 = rates(x, anomaly)
    k2 = rates(x + step / 2 * k1, anomaly + step / 2)
    k3 = rates(x + step / 2 * k2, anomaly + step / 2)
    k4 = rates(x + step * k3, anomaly + step)
    return casadi.Function("step", [x, u, anomaly, step], [x + step / 6 * (k1 + 2 * k2 + 2 * k3 + k4)])


def torus_position(torus: tp.Torus) -> casadi.Function:
    arrays, angles = torus.to_arrays(), casadi.SX.sym("theta", len(torus.frequencies))
    kept = np.hypot(arrays["cosine"][:3], arrays["sine"][:3]).max(axis=0) > SMALLEST_MODE
    phases = casadi.DM(arrays["waves"][:, kept].T.astype(float)) @ angles
    cosine, sine = (casadi.DM(arrays[part][:3, kept]) for part in ("cosine", "sine"))
    return casadi.Function("gamma", [angles], [cosine @ casadi.cos(phases) + sine @ casadi.sin(phases)])


class Ipopt:
    """One method on one torus, built once. Fuel is a slack s with |u|^2 <= s^2, and each foot point is an unknown.

    `min-deviation` is written for the circular problem alone.
    """

    def __init__(self, torus: tp.Torus, method: str, weight: float = 0.0) -> None:
        self._torus, self._step = torus, runge_kutta(torus.system.mu, torus.eccentricity or 0.0)
        self.method = method
        self._fuel, self._footed = method != "min-energy", method == "min-deviation"
        step, anomaly, limit = casadi.SX.sym("h"), casadi.SX.sym("f"), casadi.SX.sym("limit")
        states, throttles = casadi.SX.sym("x", 6, INTERVALS + 1), casadi.SX.sym("u", 3, INTERVALS)
        slacks = casadi.SX.sym("s", INTERVALS * self._fuel)
        feet = casadi.SX.sym("theta", len(torus.frequencies), (INTERVALS + 1) * self._footed)
        anomalies = anomaly + step * casadi.DM(range(INTERVALS)).T
        defects = self._step.map(INTERVALS)(states[:, :-1], limit * throttles, anomalies, step) - states[:, 1:]
        squares = casadi.sum1(throttles**2).T
        cost = step * (casadi.sum1(slacks) if self._fuel else casadi.sum1(squares) / 2)
        if self._footed:
            cost += (
                step * weight / limit * casadi.sumsqr(states[:3, :] - torus_position(torus).map(INTERVALS + 1)(feet))
            )
        program = {
            "x": casadi.vertcat(casadi.vec(states), casadi.vec(throttles), slacks, casadi.vec(feet)),
            "p": casadi.vertcat(step, anomaly, limit),
            "f": cost,
            "g": casadi.vertcat(casadi.vec(defects), squares - (slacks**2 if self._fuel else 1)),
        }
        # Relaxed bounds would let the slack fall short of the thrust by their square root.
        options = {"print_level": 0, "sb": "yes", "max_iter": 400, "bound_relax_factor": 0.0}
        self._solver = casadi.nlpsol("transfer", "ipopt", program, {"print_time": False, "ipopt": options})

    def slide(self, case: dict[str, Any], leads: np.ndarray) -> Path:
        """Return the guess that stays on the torus without thrust, with these leads at the nodes."""
        forcing = [case["start_anomaly"]] if "start_anomaly" in case else []
        angles = np.append(case["start"], forcing) + np.outer(FRACTIONS * case["duration"], self._torus.frequencies)
        angles[:, : leads.shape[1]] += leads
        return Path(self._torus(angles), np.zeros((INTERVALS, 3)), angles)

    def solve(self, case: dict[str, Any], guess: Path) -> Path:
        """Return the local minimum that the guess leads to. Its cost is NaN if there is none."""
        limit, nodes = case["max_accel"], guess.states.size
        slacks = np.clip(np.linalg.norm(guess.controls, axis=1) / limit, 0.1, 1.0)[: INTERVALS * self._fuel]
        feet = guess.feet.ravel() if self._footed else []
        start = np.concatenate([guess.states.ravel(), guess.controls.ravel() / limit, slacks, feet])
        lower, upper = np.full(start.size, -np.inf), np.full(start.size, np.inf)
        ends, throttles = np.r_[:6, nodes - 6 : nodes], nodes + guess.controls.size
        lower[ends] = upper[ends] = start[ends]
        lower[throttles : throttles + len(slacks)], upper[throttles : throttles + len(slacks)] = 0.0, 1.0
        parameters = [case["duration"] / INTERVALS, case.get("start_anomaly", 0.0), limit]
        floor = np.repeat([0.0, -np.inf], [6 * INTERVALS, INTERVALS])
        found = self._solver(x0=start, p=parameters, lbx=lower, ubx=upper, lbg=floor, ubg=0.0)
        x, cost = found["x"].full().ravel(), float(found["f"]) * limit ** (1 if self._fuel else 2)
        states, controls = x[:nodes].reshape(-1, 6), limit * x[nodes:throttles].reshape(-1, 3)
        return Path(states, controls, guess.feet, cost if self._solver.stats()["success"] else math.nan)

    def flies(self, case: dict[str, Any], path: Path) -> bool:
        """Say whether a solution holds with steps an eighth as long. An optimiser will exploit a coarse close pass."""
        step, x = case["duration"] / INTERVALS / 8, path.states[:-1].T
        for part in range(8):
            anomalies = case.get("start_anomaly", 0.0) + step * (8 * np.arange(INTERVALS) + part)
            x = self._step.map(INTERVALS)(x, path.controls.T, anomalies[None], step).full()
        return bool(np.abs(x.T - path.states[1:]).sum() < 0.01 * np.linalg.norm(path.controls, axis=1).sum() * 8 * step)
