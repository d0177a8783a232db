"""The dynamics and the torus function as CasADi expressions."""

import casadi
import numpy as np

import torusphase as tp

SMALLEST_MODE = 1e-7


def runge_kutta(torus: tp.Torus) -> casadi.Function:
    """Return one classical step (x, u, anomaly, h) under constant thrust, in the circular or the elliptic problem."""
    x, u, anomaly, step = casadi.SX.sym("x", 6), casadi.SX.sym("u", 3), casadi.SX.sym("f"), casadi.SX.sym("h")
    mu, eccentricity = torus.system.mu, torus.eccentricity or 0.0

    def rates(x: casadi.SX, anomaly: casadi.SX) -> casadi.SX:
        far, near = x[:3] - casadi.DM([-mu, 0, 0]), x[:3] - casadi.DM([1 - mu, 0, 0])
        gravity = -(1 - mu) / casadi.norm_2(far) ** 3 * far - mu / casadi.norm_2(near) ** 3 * near
        pulse = eccentricity * casadi.cos(anomaly)
        push = (gravity + casadi.vertcat(x[0], x[1], -pulse * x[2]) + u) / (1 + pulse)
        return casadi.vertcat(x[3:], push + casadi.vertcat(2 * x[4], -2 * x[3], 0))

    k1 = rates(x, anomaly)
    k2 = rates(x + step / 2 * k1, anomaly + step / 2)
    k3 = rates(x + step / 2 * k2, anomaly + step / 2)
    k4 = rates(x + step * k3, anomaly + step)
    return casadi.Function("step", [x, u, anomaly, step], [casadi.cse(x + step / 6 * (k1 + 2 * k2 + 2 * k3 + k4))])


def torus_point(torus: tp.Torus, angles: casadi.SX, components: int = 6) -> casadi.SX:
    """Return the first components of the torus function, each from its own modes above SMALLEST_MODE."""
    arrays = torus.to_arrays()
    cosine, sine = arrays["cosine"][:components], arrays["sine"][:components]
    large = np.hypot(cosine, sine) > SMALLEST_MODE
    kept = large.any(axis=0)
    cosine, sine = (casadi.sparsify(casadi.DM((part * large)[:, kept])) for part in (cosine, sine))
    phases = casadi.DM(arrays["waves"][:, kept].T.astype(float)) @ angles
    return cosine @ casadi.cos(phases) + sine @ casadi.sin(phases)
