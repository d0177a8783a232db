"""The paper's recipe in SciPy: `torus-energy` by the paper's law from zero costates, then `tracking` by homotopy.

Both are multiple shooting with `solve_ivp` at the paper's tolerances, and a dogleg root finder with difference
Jacobians. Two things are cheaper than in the paper: each segment is differenced on its own, and the reference is
interpolated instead of integrated alongside.
"""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.integrate import solve_ivp
from scipy.interpolate import CubicSpline
from scipy.optimize import root

import torusphase as tp
from peers.dense_series import DenseSeries

SEGMENTS = 10
EPSILON = 0.9968
"""As far as the paper gets."""
_HOMOTOPY = 1 - np.geomspace(1, 1 - EPSILON, 7)
_NUDGE, _LARGEST_DEFECT = 1e-7, 1e-6
_SAMPLES = 200
"""Of a segment."""

Field = Callable[[float, np.ndarray], Any]


def _flown(field: Field, span: np.ndarray, start: np.ndarray, **options: Any) -> np.ndarray:
    method = "LSODA" if len(start) == 4 else "DOP853"  # whichever is faster; on the torus it is the paper's Adams
    return solve_ivp(field, span, start, method, rtol=1e-10, atol=1e-11, **options).y.T


def _shot(field: Field, times: np.ndarray, guess: np.ndarray, arrival: np.ndarray) -> np.ndarray:
    """Return the state and costate at the start of each segment, from the guess's first state to the arrival."""
    size, half = guess.shape[1], len(arrival)
    spans = np.column_stack([times[:-1], times[1:]])

    def nodes(unknowns: np.ndarray) -> np.ndarray:
        return np.append(guess[0, :half], unknowns).reshape(guess.shape)

    def ends(starts: np.ndarray) -> np.ndarray:
        return np.array([_flown(field, span, start)[-1] for span, start in zip(spans, starts, strict=True)])

    def defects(unknowns: np.ndarray) -> np.ndarray:
        return ends(nodes(unknowns)).ravel()[:-half] - np.append(unknowns[half:], arrival)

    def jacobian(unknowns: np.ndarray) -> np.ndarray:
        starts, matrix = nodes(unknowns), -np.eye(guess.size, k=size)
        base = ends(starts)
        blocks = np.stack([ends(starts + nudge) - base for nudge in _NUDGE * np.eye(size)], axis=2) / _NUDGE
        for k, block in enumerate(blocks):
            matrix[k * size : (k + 1) * size, k * size : (k + 1) * size] = block
        return matrix[:-half, half:]

    found = root(defects, guess.ravel()[half:], jac=jacobian, method="hybr")
    if not np.abs(found.fun).max() < _LARGEST_DEFECT:
        raise ArithmeticError(f"the paper's recipe leaves defects of {np.abs(found.fun).max():.1e}")
    return nodes(found.x)


def _sampled(field: Field, times: np.ndarray, nodes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    grids = np.linspace(times[:-1], times[1:], _SAMPLES + 1).T
    arcs = [_flown(field, grid[[0, -1]], node, t_eval=grid) for grid, node in zip(grids, nodes, strict=True)]
    return np.append(grids[:, :-1], times[-1]), np.vstack([*(arc[:-1] for arc in arcs), arcs[-1][-1]])


class Recipe:
    def __init__(self, torus: tp.Torus, limit: float) -> None:
        self._series, self._frequencies, self._limit = DenseSeries(torus), torus.frequencies, limit
        self._mu = torus.system.mu

    def _on_torus(self, t: float, y: np.ndarray) -> np.ndarray:
        _, first, second = self._series.jet(y[:2])
        slopes = first[:, :3]
        (a, b), (_, c) = slopes @ slopes.T
        rates = np.array([b * y[3] - c * y[2], b * y[2] - a * y[3]]) / (a * c - b * b)
        rates /= max(1.0, math.hypot(*rates @ first[:, 3:]) / self._limit)
        return np.concatenate([self._frequencies + rates, -(rates @ second[..., :3]) @ (rates @ slopes)])

    def _tracking(self, weight: float, reference: CubicSpline, t: float, state: np.ndarray) -> list[float]:
        """The cost is over 1 - epsilon, so that costates keep their size. Floats are faster here than small arrays."""
        x, y, z, vx, vy, vz, lx, ly, lz, px, py, pz = state.tolist()
        gain, (ex, ey, ez) = 1 / max(1.0, math.hypot(px, py, pz) / self._limit), reference(t).tolist()
        ax, ay, az = x + 2 * vy - gain * px, y - 2 * vx - gain * py, -gain * pz
        dx, dy, dz = weight * (ex - x) - px, weight * (ey - y) - py, weight * (ez - z)
        for mass, offset in ((1 - self._mu, x + self._mu), (self._mu, x + self._mu - 1)):
            square = offset * offset + y * y + z * z
            pull, tide = mass * square**-1.5, 3 * (offset * px + y * py + z * pz) / square
            ax, ay, az = ax - pull * offset, ay - pull * y, az - pull * z
            dx, dy, dz = dx + pull * (px - tide * offset), dy + pull * (py - tide * y), dz + pull * (pz - tide * z)
        return [vx, vy, vz, ax, ay, az, dx, dy, dz, 2 * py - lx, -2 * px - ly, -lz]

    def solve(self, case: dict[str, Any]) -> float:
        """Return the cost of the tracking transfer."""
        times = np.linspace(0.0, case["duration"], SEGMENTS + 1)
        angles = case["start"] + np.outer(times, self._frequencies + np.divide(case["shift"], case["duration"]))
        nodes = _shot(self._on_torus, times, np.pad(angles[:-1], ((0, 0), (0, 2))), angles[-1])
        samples, path = _sampled(self._on_torus, times, nodes)
        states = self._series.jet(path[:, :2])[0]
        reference, nodes = CubicSpline(samples, states[:, :3]), np.pad(states[:-1:_SAMPLES], ((0, 0), (0, 6)))
        for epsilon in _HOMOTOPY.tolist():
            field = functools.partial(self._tracking, epsilon / (1 - epsilon), reference)
            nodes = _shot(field, times, nodes, states[-1])
        path = _sampled(field, times, nodes)[1]
        thrust = np.minimum(np.linalg.norm(path[:, 9:], axis=1), self._limit)
        errors = ((path[:, :3] - states[:, :3]) ** 2).sum(axis=1)
        return float(np.trapezoid((1 - EPSILON) * thrust**2 + EPSILON * errors, samples) / 2)
