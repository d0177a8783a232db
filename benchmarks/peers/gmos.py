"""The torus about an orbit by GMOS: an invariant curve of the stroboscopic map, continued from the centre eigenvector.

The unknowns are the curve's nodes, the period and the rotation. Newton's method solves dense least squares.
"""

import math

import numpy as np
import scipy.linalg

from peers.taylor import TaylorArcs

NODES = 41
_WAVES = np.fft.fftfreq(NODES, 1 / NODES)
_SAMPLES = 61
_ROUGH, _FINE = 1e-5, 1e-11
"""The largest defects on the way, and at the end."""
_FIRST_STEP, _MOST_STEPS, _MOST_ITERATIONS = 0.005, 50, 8


def _circulant(spectrum: np.ndarray) -> np.ndarray:
    return scipy.linalg.circulant(np.fft.ifft(spectrum).real)


class Gmos:
    def __init__(self, mu: float) -> None:
        self._arcs, self._slope = TaylorArcs(mu, 1e-13), _circulant(1j * _WAVES)
        self._masses, self._bodies = np.array([1 - mu, mu]), np.array([[-mu, 0, 0], [1 - mu, 0, 0]])

    def _motion(self, states: np.ndarray) -> tuple[np.ndarray, float, np.ndarray]:
        """Return the rates at the states, their mean Jacobi constant, and its gradient."""
        offsets, velocities, spin = states[:, None, :3] - self._bodies, states[:, 3:], states[:, :3] * [1, 1, 0]
        distances = np.linalg.norm(offsets, axis=2)
        force = spin - np.einsum("nb,nbi->ni", self._masses / distances**3, offsets)
        jacobi = (spin**2 - velocities**2).sum(axis=1) + 2 * (self._masses / distances).sum(axis=1)
        rates = np.hstack([velocities, force + velocities[:, [1, 0, 2]] * [2, -2, 0]])
        return rates, jacobi.mean(), 2 * np.hstack([force, -velocities]).ravel() / len(states)

    def _corrected(
        self, guess: np.ndarray, normal: np.ndarray, jacobi: float, tolerance: float
    ) -> tuple[np.ndarray, int] | None:
        """Return the curve in the plane through the guess with this normal, and the iterations that it took."""
        unknowns, first = guess.copy(), guess[:-2].reshape(NODES, 6)
        pins = np.zeros((3, len(guess)))  # neither slide along the flow, nor along the curve, nor out of the plane
        pins[0, :-2], pins[1, :-2], pins[2] = self._motion(first)[0].ravel(), (self._slope @ first).ravel(), normal
        for iteration in range(_MOST_ITERATIONS):
            curve, (period, rotation) = unknowns[:-2].reshape(NODES, 6), unknowns[-2:]
            ends, transitions = self._arcs.propagate(curve, period)
            back, (_, energy, gradient) = _circulant(np.exp(-1j * _WAVES * rotation)), self._motion(curve)
            defects = np.concatenate([(back @ ends - curve).ravel(), [energy - jacobi], pins @ (unknowns - guess)])
            if np.abs(defects).max() < tolerance:
                return unknowns, iteration
            by_nodes = np.einsum("jk,kab->jakb", back, transitions).reshape(6 * NODES, -1) - np.eye(6 * NODES)
            by_period, by_rotation = back @ self._motion(ends)[0], -self._slope @ back @ ends
            closure = np.column_stack([by_nodes, by_period.ravel(), by_rotation.ravel()])
            matrix = np.vstack([closure, np.append(gradient, [0, 0]), pins])
            unknowns -= scipy.linalg.lstsq(matrix, defects, lapack_driver="gelsy", check_finite=False)[0]
        return None

    def solve(self, state: np.ndarray, period: float, omega1: float) -> tuple[np.ndarray, float]:
        """Return a grid of states on the torus of this frequency and the orbit's Jacobi constant, and its rotation."""
        values, vectors = np.linalg.eig(self._arcs.propagate(state[None], period)[1][0])
        centre, jacobi, wanted = values.imag.argmax(), self._motion(state[None])[1], math.tau / omega1
        ring = np.outer(np.exp(1j * math.tau * np.arange(NODES) / NODES), vectors[:, centre]).real
        last = np.append(np.tile(state, NODES), [period, np.angle(values[centre])])
        secant, step = np.append(ring, [0, 0]), _FIRST_STEP * math.sqrt(NODES)
        for _ in range(_MOST_STEPS):
            secant /= np.linalg.norm(secant)
            if (found := self._corrected(last + step * secant, secant, jacobi, _ROUGH)) is None:
                step /= 2
                continue
            member, iterations = found
            if (member[-2] - wanted) * (last[-2] - wanted) <= 0:
                break
            secant, last, step = member - last, member, step * (2.0 if iterations <= 3 else 1.0)
        else:
            raise ArithmeticError(f"the tori do not reach omega1 = {omega1}")
        guess = last + (member - last) * (wanted - last[-2]) / (member[-2] - last[-2])
        unknowns, _ = self._corrected(guess, np.eye(len(guess))[-2], jacobi, _FINE)
        return self._arcs.sample(unknowns[:-2].reshape(NODES, 6), np.arange(_SAMPLES) * wanted / _SAMPLES), unknowns[-1]
