import math
from dataclasses import dataclass

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import torusphase as tp
from torusphase.models.bicircular import BicircularModel
from torusphase.models.circular import CircularModel
from torusphase.models.elliptic import EllipticModel
from torusphase.models.model import FORCES, GRAVITY, Model, add_point_mass, start_rotating_frame
from torusphase.numerics.compilation import routine
from torusphase.numerics.integrator import evaluate, fly, propagate


@routine("a test's forced model", GRAVITY)
def pulsing_gravity(t, q, weights, derivatives, parameters, out):
    start_rotating_frame(q, out)
    add_point_mass(1.0, (q[0], q[1], q[2]), weights, derivatives, out)
    for i in range(FORCES):
        out[i] /= 1.0 + parameters[0] * math.cos(t)


@dataclass(frozen=True)
class PulsingModel(Model):
    system: tp.System

    def gravity(self):
        return pulsing_gravity, np.array([0.3])


def test_a_forced_model_needs_only_its_gravity(differences):
    def rates(t, y):
        pull = (y[:3] * [1, 1, 0] - y[:3] / np.linalg.norm(y[:3]) ** 3) / (1 + 0.3 * math.cos(t))
        return np.append(y[3:], pull + np.array([2 * y[4], -2 * y[3], 0]))

    flow, state = PulsingModel(tp.EARTH_MOON).natural_flow(), np.array([0.8, 0, 0.1, 0, 0.3, 0])
    end, sensitivities = propagate(flow, np.array([1.0, 3.0]), state[None, None], 1e-13)
    assert end[0, 0] == pytest.approx(solve_ivp(rates, (1, 3), state, rtol=1e-12, atol=1e-12).y[:, -1], abs=1e-9)
    expected = differences(lambda y: fly(flow, [1, 3], y, 1e-14).ends[0], state)
    assert sensitivities[0, 0, :, :6] == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(
    ("point", "x"), [("L1", 0.836915125772357), ("L2", 1.15568216544488), ("L3", -1.00506264581028)]
)
def test_earth_moon_libration_points_are_those_of_jpl(point, x):
    assert CircularModel(tp.EARTH_MOON).libration_point(point)[0] == pytest.approx(x, abs=1e-13)


@pytest.mark.parametrize("mu", [1e-12, 1e-6, 0.04, 0.5])
def test_libration_points_are_equilibria_in_their_places(mu):
    model = CircularModel(tp.System(mu))
    l1, l2, l3 = (model.libration_point(point)[0] for point in ("L1", "L2", "L3"))
    assert l3 < -mu < l1 < 1 - mu < l2
    assert evaluate(model.natural_flow(), 0.0, np.outer([l1, l2, l3], np.eye(6)[0])) == pytest.approx(0, abs=1e-13)


@pytest.mark.parametrize("mu", [0, -0.1, 0.6, math.nan, "0.01", True, None])
def test_a_bad_mass_ratio_is_named(mu):
    with pytest.raises(tp.InputError, match=r"^mu: "):
        tp.System(mu)


STATE = np.array([0.83, 0.02, 0.05, 0.01, 0.1, 0.12])


def test_at_zero_eccentricity_the_elliptic_model_is_the_circular_one():
    elliptic, circular = EllipticModel(tp.EARTH_MOON, 0, anomaly=1.0), CircularModel(tp.EARTH_MOON)
    ends = [fly(model.natural_flow(), [0, 1], STATE, 1e-13).ends for model in (elliptic, circular)]
    assert ends[0] == pytest.approx(ends[1], abs=1e-13)


def test_a_later_model_takes_up_where_the_earlier_one_is():
    model = EllipticModel(tp.EARTH_MOON, 0.3, anomaly=0.5)
    expected = fly(model.natural_flow(), [2, 3], STATE, 1e-13).ends
    assert fly(model.later(2).natural_flow(), [0, 1], STATE, 1e-13).ends == pytest.approx(expected, abs=1e-11)
    assert CircularModel(tp.EARTH_MOON).later(2) == CircularModel(tp.EARTH_MOON)


def test_distances_from_the_bodies_pulse_between_the_apsides():
    at_larger_body = np.tile([-tp.EARTH_MOON.mu, 0, 0], (2, 1))
    distances = EllipticModel(tp.EARTH_MOON, 0.3).body_distances(np.array([0, math.pi]), at_larger_body)
    assert distances == pytest.approx(np.array([[0, 0.7], [0, 1.3]]))


@pytest.mark.parametrize("model", [EllipticModel(tp.EARTH_MOON, 0.3, 2.0), BicircularModel(tp.EARTH_MOON, 0.7, 2.0)])
def test_both_forms_of_a_forced_model_agree_and_have_the_right_sensitivities(model, differences):
    ends, rising = [], model.with_strength(0.0).rising_flow()
    for flow in (model.natural_flow(), rising):
        end, sensitivities = propagate(flow, np.array([0.0, 0.5]), STATE[None, None], 1e-13, model.strength)
        expected = differences(lambda y, flow=flow: fly(flow, [0, 0.5], y, 1e-14, model.strength).ends[0], STATE)
        assert sensitivities[0, 0, :, :-1] == pytest.approx(expected, abs=1e-6)
        ends.append(end[0, 0])
    assert ends[0] == pytest.approx(ends[1], abs=1e-11)
    by_strength = differences(lambda s: fly(rising, [0, 0.5], STATE, 1e-14, s[0]).ends[0], np.array([model.strength]))
    assert sensitivities[0, 0, :, -1] == pytest.approx(by_strength[:, 0], abs=1e-6)
