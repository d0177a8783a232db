import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import torusphase as tp

PAPER_MU = 0.01215
PAPER_ORIGIN = (1.1458006, 0.0045613, -0.1392987, 0.0043305, -0.1555469, -0.0011719)


@pytest.fixture(scope="session")
def paper_orbit():
    return tp.halo(PAPER_MU, "L2", "south", jacobi=3.098)


@pytest.fixture(scope="session")
def symmetric_torus(paper_orbit):
    """The paper's quasi-halo, with the default origin."""
    return tp.quasi_periodic(paper_orbit, omega1=1.8922)


@pytest.fixture(scope="session")
def paper_torus(symmetric_torus):
    """The paper's quasi-halo, with the origin that reproduces its figures."""
    return symmetric_torus.with_origin(PAPER_ORIGIN)


@pytest.fixture(scope="session")
def paper_case():
    shift, duration = (0.6 * math.pi, math.pi / 4), 3 * math.pi / 1.8922
    return {"shift": shift, "duration": duration, "max_accel": 0.5, "winding": "nearest"}


@pytest.fixture(scope="session")
def paper_reference(paper_torus, paper_case):
    return tp.rephase(paper_torus, **paper_case, method="torus-energy", strict=True)


@pytest.fixture(scope="session")
def scipy_flight():
    """Fly a state in the circular problem with nothing of the product's."""

    def fly(mu, state, span, control=lambda t: 0.0):
        def rates(t, y):
            near, far = y[:3] - [1 - mu, 0, 0], y[:3] - [-mu, 0, 0]
            gravity = -mu * near / np.linalg.norm(near) ** 3 - (1 - mu) * far / np.linalg.norm(far) ** 3
            return np.append(y[3:], gravity + np.array([y[0] + 2 * y[4], y[1] - 2 * y[3], 0]) + control(t))

        return solve_ivp(rates, span, state, method="DOP853", rtol=1e-13, atol=1e-13).y[:, -1]

    return fly


@pytest.fixture(scope="session")
def differences():
    """Central differences of a function of a vector, with the vector's axis last."""

    def differentiate(function, x, step=1e-6):
        x = np.asarray(x, dtype=float)
        return np.stack([(function(x + e) - function(x - e)) / (2 * step) for e in step * np.eye(len(x))], axis=-1)

    return differentiate
