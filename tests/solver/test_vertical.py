import math
import re

import numpy as np
import pytest

import torusphase as tp

AXIS_MIRROR = np.array([1, -1, -1, -1, 1, 1])


@pytest.fixture(scope="module")
def orbit():
    return tp.vertical(0.01215, "L1", frequency=2.1981)


def test_the_papers_l1_vertical(orbit):
    assert orbit.state == pytest.approx([0.84083189, 0, 0, 0, 0.00760117, 0.15636273], abs=1e-8)
    assert orbit.jacobi == pytest.approx(3.1640043, abs=1e-7)
    assert orbit.frequency == pytest.approx(2.1981, abs=1e-12)


@pytest.mark.parametrize(
    ("mu", "point", "jacobi"),
    [
        (1e-9, "L1", 3.000003),
        (3.0542e-6, "L2", 3.0005),
        (0.01215, "L1", 2.5),
        (0.01215, "L2", 3.1),
        (0.01215, "L3", 2.0),
        (0.01215, "L2", 0.0),
        (0.5, "L1", 3.5),
    ],
)
def test_any_mass_ratio_gives_a_figure_of_eight_from_its_upward_crossing(mu, point, jacobi, scipy_flight):
    orbit = tp.vertical(mu, point, jacobi=jacobi)
    assert orbit.jacobi == pytest.approx(jacobi, abs=1e-11)
    assert orbit.state[1:4].tolist() == [0, 0, 0]
    assert orbit.state[5] > 0
    halfway = scipy_flight(mu, orbit.state, (0, orbit.period / 2))
    assert halfway == pytest.approx(orbit.state * [1, 1, 1, 1, 1, -1], abs=1e-9)


@pytest.mark.parametrize(
    ("point", "x"), [("L1", 0.836915125772357), ("L2", 1.15568216544488), ("L3", -1.00506264581028)]
)
def test_the_family_starts_as_the_linear_oscillation_about_jpls_libration_point(point, x):
    mu = tp.EARTH_MOON.mu
    masses, distances = np.array([1 - mu, mu]), np.abs([x + mu, x - 1 + mu])
    orbit = tp.vertical(tp.EARTH_MOON, point, jacobi=x**2 + 2 * masses @ distances**-1 - 1e-8)
    assert orbit.frequency == pytest.approx(math.sqrt(masses @ distances**-3), abs=1e-6)
    assert orbit.state == pytest.approx([x, 0, 0, 0, 0, 1e-4], abs=1e-7)


def test_every_key_picks_the_same_member(orbit):
    for key in ("jacobi", "period"):
        assert tp.vertical(orbit.system, "l1", **{key: getattr(orbit, key)}).state == pytest.approx(
            orbit.state, abs=1e-10
        )


@pytest.mark.parametrize("wanted", [{"jacobi": 3.5}, {"period": 9.0}, {"frequency": 3.0}])
def test_an_unreachable_value_gives_a_range_that_works(wanted):
    (key,) = wanted
    with pytest.raises(tp.NoTorusError, match=f"^{key}: the L1 vertical family") as refusal:
        tp.vertical(tp.EARTH_MOON, "L1", **wanted)
    low, high = map(float, re.search(r"from (\S+) to (\S+)$", refusal.value.reason).groups())
    for value in (low + 1e-6, high - 1e-6):
        assert getattr(tp.vertical(tp.EARTH_MOON, "L1", **{key: value}), key) == pytest.approx(value, abs=1e-9)


@pytest.mark.parametrize(
    ("change", "key"),
    [
        ({"system": 0.7}, "mu"),
        ({"point": "L4"}, "point"),
        ({"jacobi": math.inf}, "jacobi"),
        ({"frequency": 2.0}, "frequency"),
        ({"match": 0}, "match"),
    ],
)
def test_bad_arguments_are_named(change, key):
    with pytest.raises(tp.InputError, match=f"^{key}: "):
        tp.vertical(**{"system": tp.EARTH_MOON, "point": "L1", "jacobi": 3.1, **change})


def test_a_quasi_vertical_is_invariant_and_starts_at_an_upward_crossing(orbit, scipy_flight):
    torus, angles = tp.quasi_periodic(orbit, amplitude=0.01), np.array([0.7, 2.9])
    arrival = scipy_flight(orbit.system.mu, torus(angles), (0, 2.0))
    assert arrival == pytest.approx(torus(angles + 2.0 * torus.frequencies), abs=2e-9)
    assert torus(-angles) == pytest.approx(AXIS_MIRROR * torus(angles), abs=1e-9)
    assert torus([0, 0])[5] > 0
    assert torus([0, 0])[0] > torus([0, math.pi])[0]
