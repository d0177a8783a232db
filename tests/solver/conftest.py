import functools
import itertools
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
def paper_transfer(paper_torus, paper_case):
    """The transfer of a method in the paper's halo example."""
    return functools.cache(lambda m: tp.rephase(paper_torus, **paper_case, method=m, epsilon=0.9968, strict=True))


@pytest.fixture(scope="session")
def vertical_orbit():
    return tp.vertical(PAPER_MU, "L1", frequency=2.1981)


@pytest.fixture(scope="session")
def elliptic_torus(vertical_orbit):
    return tp.elliptic(vertical_orbit, 0.4)


@pytest.fixture(scope="session")
def elliptic_case():
    ends = {"start": 1.3, "start_anomaly": math.pi / 4, "target": 1.8048, "duration": 3 * math.pi / 2.1981}
    return {**ends, "max_accel": 0.5, "winding": "nearest", "epsilon": 0.9998}


@pytest.fixture(scope="session")
def elliptic_transfer(elliptic_torus, elliptic_case):
    """The transfer of a method in the paper's elliptic example."""
    return functools.cache(lambda method: tp.rephase(elliptic_torus, **elliptic_case, method=method, strict=True))


@pytest.fixture(scope="session")
def nrho():
    return tp.halo(tp.EARTH_MOON, "L2", "south", period=6.5625 * 86400 / tp.EARTH_MOON.time_s)


@pytest.fixture(scope="session")
def quasi_nrho(nrho):
    return tp.quasi_periodic(nrho, amplitude=0.005)


@pytest.fixture(scope="session")
def circular_l1_torus():
    return tp.quasi_periodic(tp.halo(tp.EARTH_MOON, "L1", "north", jacobi=3.14), amplitude=0.02)


@pytest.fixture(scope="session")
def three_angle_torus(circular_l1_torus):
    return tp.elliptic(circular_l1_torus, 0.0549)


@pytest.fixture(scope="session")
def bicircular_torus():
    return tp.bicircular(tp.halo(tp.EARTH_MOON, "L1", "north", jacobi=3.15))


@pytest.fixture(scope="session")
def scipy_flight():
    """Fly a state with nothing of the product's. `anomaly` is the true anomaly or the Sun's phase at time zero."""

    def fly(mu, state, span, control=lambda t: 0.0, eccentricity=0.0, anomaly=0.0, sun=False):
        def rates(t, y):
            near, far, pulse = y[:3] - [1 - mu, 0, 0], y[:3] - [-mu, 0, 0], eccentricity * math.cos(anomaly + t)
            gravity = -mu * near / np.linalg.norm(near) ** 3 - (1 - mu) * far / np.linalg.norm(far) ** 3
            if sun:
                phase, mass = anomaly + 0.925195985520347 * t, 328900.55
                there = 388.811143 * np.array([math.cos(phase), -math.sin(phase), 0])
                gravity += mass * ((there - y[:3]) / np.linalg.norm(there - y[:3]) ** 3 - there / 388.811143**3)
            forces = (gravity + y[:3] * [1, 1, -pulse] + control(t)) / (1 + pulse)
            return np.append(y[3:], forces + np.array([2 * y[4], -2 * y[3], 0]))

        return solve_ivp(rates, span, state, method="DOP853", rtol=1e-13, atol=1e-13).y[:, -1]

    return fly


@pytest.fixture(scope="session")
def fly_on(scipy_flight):
    """Fly a state in a torus's model, from where its last angle is `phase`."""

    def fly(torus, state, span, phase, control=lambda t: 0.0):
        return scipy_flight(torus.system.mu, state, span, control, torus.eccentricity or 0.0, phase, torus.sun)

    return fly


@pytest.fixture(scope="session")
def arcs():
    """The slices of a trajectory's samples between its switches."""

    def split(trajectory):
        edges = [0, *np.flatnonzero(np.diff(trajectory.time) == 0) + 1, len(trajectory.time)]
        return [slice(*pair) for pair in itertools.pairwise(edges)]

    return split


@pytest.fixture(scope="session")
def differences():
    """Central differences of a function of a vector, with the vector's axis last."""

    def differentiate(function, x, step=1e-6):
        x = np.asarray(x, dtype=float)
        return np.stack([(function(x + e) - function(x - e)) / (2 * step) for e in step * np.eye(len(x))], axis=-1)

    return differentiate
