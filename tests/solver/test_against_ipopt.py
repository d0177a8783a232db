"""The flyable formulations against a direct transcription that shares no code with them: CasADi with IPOPT.

A piecewise constant control can do no better than the optimum, and on a fine mesh does nearly as well.
"""

import casadi
import numpy as np
import pytest

import torusphase as tp

LIMIT = 0.5


def step_function(torus):
    """Two classical Runge-Kutta steps under a constant thrust, from the true anomaly f."""
    mu, x, u, f, h = torus.system.mu, *(casadi.SX.sym("", size) for size in (6, 3, 1, 1))

    def rates(f, x):
        far, near = x[:3] - casadi.DM([-mu, 0, 0]), x[:3] - casadi.DM([1 - mu, 0, 0])
        pulse = (torus.eccentricity or 0.0) * casadi.cos(f)
        gravity = -(1 - mu) * far / casadi.norm_2(far) ** 3 - mu * near / casadi.norm_2(near) ** 3
        forces = (gravity + casadi.vertcat(x[0], x[1], -pulse * x[2]) + u) / (1 + pulse)
        return casadi.vertcat(x[3:], forces + 2 * casadi.vertcat(x[4], -x[3], 0))

    y = x
    for t in (f, f + h / 2):
        k1 = rates(t, y)
        k2 = rates(t + h / 4, y + h / 4 * k1)
        k3 = rates(t + h / 4, y + h / 4 * k2)
        y = y + h / 12 * (k1 + 2 * k2 + 2 * k3 + rates(t + h / 2, y + h / 2 * k3))
    return casadi.Function("step", [x, u, f, h], [y])


class Program:
    """From the first of some sampled states, which are the first guess, to the torus."""

    def __init__(self, torus, times, states, anomaly, intervals, least_time=False):
        self.opti, self._torus = casadi.Opti(), torus
        self.states, self.controls = self.opti.variable(6, intervals + 1), self.opti.variable(3, intervals)
        self.times = np.linspace(times[0], times[-1], intervals + 1)
        self.duration = self.opti.variable() if least_time else times[-1] - times[0]
        self.step, self.squares = self.duration / intervals, casadi.sum1(self.controls**2)
        clock = anomaly + times[0] + self.step * casadi.DM(range(intervals)).T
        ends = step_function(torus).map(intervals)(self.states[:, :-1], self.controls, clock, self.step)
        self.opti.subject_to([self.states[:, 0] == states[0], self.states[:, 1:] == ends, self.squares <= LIMIT**2])
        self.opti.set_initial(self.states, np.array([np.interp(self.times, times, column) for column in states.T]))
        if least_time:
            self.opti.subject_to(self.duration >= 0)
            self.opti.set_initial(self.duration, 1.2 * (times[-1] - times[0]))

    def arrive(self, angles, free=()):
        """At the point that has these angles at the last guessed time, and moves naturally. Free angles start off."""
        angles = casadi.MX(angles) + casadi.DM(self._torus.frequencies) * (self.duration - np.ptp(self.times))
        for k in free:
            angles[k] += (turn := self.opti.variable())
            self.opti.set_initial(turn, 0.05)
        series = self._torus.series.above(1e-10)
        phases = casadi.mtimes(casadi.DM(series.waves.T.astype(float)), angles)
        real, imaginary = casadi.DM(series.coefficients.real), casadi.DM(series.coefficients.imag)
        self.opti.subject_to(self.states[:, -1] == real @ casadi.cos(phases) - imaginary @ casadi.sin(phases))
        return self

    def least(self, cost):
        self.opti.minimize(cost)
        self.opti.solver("ipopt", {"print_time": False}, {"print_level": 0, "sb": "yes", "mu_init": 1e-3, "tol": 1e-9})
        return self.opti.solve().value(cost)

    def least_energy(self):
        return self.least(self.step * casadi.sum2(self.squares) / 2)

    def least_fuel(self):
        thrust = self.opti.variable(1, self.controls.shape[1])
        self.opti.subject_to([self.squares / thrust <= thrust, thrust >= 1e-7])
        self.opti.set_initial(thrust, LIMIT / 2)
        return self.least(self.step * casadi.sum2(thrust))


@pytest.fixture(params=["circular", "elliptic"])
def example(request, paper_torus, paper_transfer, elliptic_torus, elliptic_transfer, elliptic_case):
    """A torus, its transfers by method, and the true anomaly at their departure."""
    if request.param == "circular":
        return paper_torus, paper_transfer, 0.0
    return elliptic_torus, elliptic_transfer, elliptic_case["start_anomaly"]


def program_of(torus, solution, anomaly, intervals=300, free=(), **options):
    path = solution.trajectory
    return Program(torus, path.time, path.state, anomaly, intervals, **options).arrive(solution.final_angles, free)


def test_min_energy(example):
    torus, transfer, anomaly = example
    direct = program_of(torus, transfer("min-energy"), anomaly).least_energy()
    assert 1 - 1e-5 < direct / transfer("min-energy").cost < 1.001


def test_min_fuel(example):
    torus, transfer, anomaly = example
    direct = program_of(torus, transfer("min-fuel"), anomaly).least_fuel()
    assert 1 - 1e-5 < direct / transfer("min-fuel").cost < 1.002


def test_tracking(example):
    torus, transfer, anomaly = example
    epsilon, program = transfer("tracking")._seed.problem.epsilon, program_of(torus, transfer("tracking"), anomaly)
    followed = casadi.DM([transfer("torus-energy")._seed.path(time)[:3] for time in program.times]).T
    errors = casadi.sum1((program.states[:3, :] - followed) ** 2)
    cost = program.step * (casadi.sum2(program.squares) + epsilon / (1 - epsilon) * casadi.sum2(errors)) / 2
    assert (1 - epsilon) * program.least(cost) == pytest.approx(transfer("tracking").cost, rel=2e-3)


@pytest.mark.parametrize(("method", "least"), [("min-energy", Program.least_energy), ("min-fuel", Program.least_fuel)])
def test_a_free_arrival_angle(paper_torus, paper_case, method, least):
    transfer = tp.rephase(paper_torus, **{**paper_case, "shift": (1.885, "free")}, method=method)
    assert 1 - 1e-5 < least(program_of(paper_torus, transfer, 0.0, free=[1])) / transfer.cost < 1.002


@pytest.mark.parametrize(("method", "at"), [("min-energy", 2.0), ("tracking", 3.0)])
def test_a_recovery(example, method, at):
    torus, transfer, anomaly = example
    recovery = transfer(method).recover(at)
    program = program_of(torus, recovery, anomaly + at, 120, range(torus.controllable), least_time=True)
    assert 1 - 1e-5 < program.least(program.duration) / recovery.duration < 1.001


def test_a_patch_onto_a_moving_target(example, arcs):
    torus, transfer, anomaly = example
    path = transfer("patches").trajectory
    burn = max((arc for arc in arcs(path)[:-1] if path.control[arc].any()), key=lambda arc: arc.stop - arc.start)
    program = Program(torus, path.time[burn], path.state[burn], anomaly, 120, least_time=True)
    direct = program.arrive(path.angles[burn][-1]).least(program.duration)
    assert 1 - 1e-5 < direct / np.ptp(path.time[burn]) < 1.001
