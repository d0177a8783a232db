import dataclasses
import math
import pickle
import re
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import torusphase as tp
from torusphase.numerics.continuation import Branch
from torusphase.tori import forced_family


@pytest.fixture(scope="module")
def orbit(vertical_orbit):
    return vertical_orbit


@pytest.fixture(scope="module")
def torus(elliptic_torus):
    return elliptic_torus


@pytest.fixture
def forget():
    """Drop the kept paths now, and again whenever called."""
    forced_family._path.cache_clear()
    return forced_family._path.cache_clear


def newtonian_flight(mu, e, state, span):
    """Fly a state of the pulsating frame by Newton's law in inertial axes, with the true anomaly as the clock."""

    def frame(f):
        """The matrix from pulsating to inertial position, its derivative, and dt/df, for a = GM = 1."""
        r, c, s = (1 - e**2) / (1 + e * math.cos(f)), math.cos(f), math.sin(f)
        turn, spin = np.array([[c, -s, 0], [s, c, 0], [0, 0, 1]]), np.array([[-s, -c, 0], [c, -s, 0], [0, 0, 0]])
        return r * turn, r * (e * s / (1 + e * c) * turn + spin), r**2 / math.sqrt(1 - e**2)

    def rates(f, y):
        axes, _, pace = frame(f)
        far, near = y[:3] + mu * axes[:, 0], y[:3] - (1 - mu) * axes[:, 0]
        gravity = -(1 - mu) * far / np.linalg.norm(far) ** 3 - mu * near / np.linalg.norm(near) ** 3
        return pace * np.append(y[3:], gravity)

    axes, change, pace = frame(span[0])
    start = np.append(axes @ state[:3], (change @ state[:3] + axes @ state[3:]) / pace)
    end = solve_ivp(rates, span, start, method="DOP853", rtol=1e-13, atol=1e-14).y[:, -1]
    axes, change, pace = frame(span[1])
    position = np.linalg.solve(axes, end[:3])
    return np.append(position, np.linalg.solve(axes, pace * end[3:] - change @ position))


def assert_invariant(torus):
    angles = np.array([0.7, 2.9])
    arrival = newtonian_flight(torus.system.mu, torus.eccentricity, torus(angles), (2.9, 4.4))
    assert arrival == pytest.approx(torus(angles + 1.5 * torus.frequencies), abs=2e-9)
    assert torus.invariance_error < 1e-10


def test_the_papers_quasi_vertical(torus):
    assert torus([0, 0]) == pytest.approx([0.8442814, 0, 0, 0, 0.0186930, 0.1967962], abs=1e-7)
    assert torus.frequencies == pytest.approx([2.1981, 1.0], abs=1e-12)
    assert (torus.controllable, torus.eccentricity, torus.model.eccentricity) == (1, 0.4, 0.4)
    assert_invariant(torus)


def test_the_error_falls_with_order_to_the_papers_35_by_30(torus):
    errors = torus.error_by_order([15, 25, 35], [30])[:, 0]
    assert (errors[1:] < 0.01 * errors[:-1]).all()
    assert errors[-1] < 3e-10


@pytest.mark.parametrize(
    ("family", "system", "point", "jacobi", "eccentricity"),
    [
        ("vertical", tp.EARTH_MOON, "L1", 3.0, 0.0549),
        ("vertical", tp.EARTH_MOON, "L2", 3.1, 0.3),
        ("vertical", tp.EARTH_MOON, "L3", 2.5, 0.0549),
        ("vertical", tp.SUN_EARTH, "L1", 3.0007, 0.0167),
        ("north", tp.EARTH_MOON, "L1", 3.15, 0.0549),
        ("south", tp.EARTH_MOON, "L2", 3.098, 0.0549),
        ("south", tp.SUN_EARTH, "L2", 3.0007, 0.0167),
        ("north", tp.System(0.1), "L1", 3.4, 0.38),
    ],
)
def test_other_orbits_give_symmetric_invariant_tori(family, system, point, jacobi, eccentricity):
    if family == "vertical":
        orbit = tp.vertical(system, point, jacobi=jacobi)
    else:
        orbit = tp.halo(system, point, family, jacobi=jacobi)
    torus, angles = tp.elliptic(orbit, eccentricity), np.array([0.7, 2.9])
    assert_invariant(torus)
    assert torus(-angles) == pytest.approx(orbit.mirror * torus(angles), abs=1e-8)
    curve = torus(np.column_stack([np.zeros(4000), math.tau * np.arange(4000) / 4000]))[:, :3]
    assert np.linalg.norm(curve - curve.mean(axis=0), axis=1).max() == pytest.approx(torus.amplitude, rel=1e-5)


def test_at_zero_the_torus_is_the_orbit_at_every_anomaly(orbit):
    ring, torus = tp.Torus.from_orbit(orbit), tp.elliptic(orbit, 0)
    assert np.array_equal(torus.series.coefficients, ring.series.coefficients)
    assert torus([1.0, 2.0]) == pytest.approx(ring([1.0]), abs=1e-15)
    assert torus.nearest([0.8, 0.01, 0.02], 2.0)[0] == pytest.approx(ring.nearest([0.8, 0.01, 0.02])[0], abs=1e-15)
    assert (torus.controllable, torus.eccentricity, torus.frequencies[1]) == (1, 0, 1)


@pytest.mark.parametrize("eccentricity", [5e-324, 1e-13, 1e-9, 1e-5])
def test_a_tiny_eccentricity_barely_moves_the_orbit_or_its_origin(eccentricity):
    orbit = tp.halo(tp.EARTH_MOON, "L1", "north", jacobi=3.15)
    torus = tp.elliptic(orbit, eccentricity)
    assert torus([1.0, 2.0]) == pytest.approx(tp.Torus.from_orbit(orbit)([1.0]), abs=1e-10 + eccentricity)
    assert_invariant(torus)


def test_a_torus_does_not_depend_on_what_was_asked_before(orbit, forget):
    alone = tp.elliptic(orbit, 0.2)
    forget()
    with ThreadPoolExecutor(2) as pool:
        *_, later = pool.map(lambda e: tp.elliptic(orbit, e), [0.4, 0.05, 0.21, 0.2])
    assert all(np.array_equal(later.to_arrays()[name], array) for name, array in alone.to_arrays().items())


def test_a_sweep_continues_once_even_from_a_copy_of_the_orbit(orbit, forget, monkeypatch):
    tp.elliptic(orbit, 0.4)
    monkeypatch.setattr(Branch, "follow", lambda *_, **__: pytest.fail("the family was followed again"))
    copy = dataclasses.replace(orbit)
    assert all(tp.elliptic(copy, e).orbit is copy for e in (0.1, 0.3, 0.4))


def test_an_interrupt_does_not_end_the_family(torus, forget, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):  # noqa: PT012
        patch.setattr(Branch, "distance", interrupt)
        tp.elliptic(torus.orbit, 0.4)
    assert np.array_equal(tp.elliptic(torus.orbit, 0.4).series.coefficients, torus.series.coefficients)


@pytest.mark.parametrize(
    ("point", "jacobi", "cause"), [("L1", 3.12, "a fold and turn back. "), ("L2", 3.14, "a fold .* flattened")]
)
def test_a_fold_is_named_and_the_tori_reach_it(point, jacobi, cause):
    orbit = tp.halo(tp.EARTH_MOON, point, "north", jacobi=jacobi)
    with pytest.raises(tp.NoTorusError, match=f"^eccentricity: .*{cause}") as refusal:
        tp.elliptic(orbit, 0.4)
    fold = float(re.search(r"at e = ([\d.]+)", refusal.value.reason)[1])
    assert_invariant(tp.elliptic(orbit, fold - 1e-4))
    with pytest.raises(tp.NoTorusError, match="fold"):
        tp.elliptic(orbit, fold + 1e-4)


def test_a_resonance_is_named_and_spares_the_eccentricities_that_do_not_feel_it():
    orbit = tp.vertical(tp.EARTH_MOON, "L2", frequency=1.75)
    with pytest.raises(tp.NoTorusError, match=r"^eccentricity: .* 7:4 resonance"):
        tp.elliptic(orbit, 0.4)
    assert_invariant(tp.elliptic(orbit, 0.1))


@pytest.mark.parametrize("period", [1.8, 1.511])
def test_a_close_pass_is_resolved(period):
    assert_invariant(tp.elliptic(tp.halo(tp.EARTH_MOON, "L2", "south", period=period), 0.0549))


def test_the_family_goes_on_beyond_a_narrow_resonance(paper_orbit):
    """Near e = 0.47 this family veers off along the second harmonic, which then outgrows the first."""
    torus = tp.elliptic(paper_orbit, 0.49)
    harmonics = np.abs(np.fft.rfft(torus.series.on_grid([1, 64])[0], axis=0)).max(axis=1)
    assert harmonics[2] < 0.5 * harmonics[1]
    assert_invariant(torus)


@pytest.mark.parametrize("eccentricity", [-0.1, 1, 1.5, math.nan, math.inf, "0.1", None, True])
def test_a_bad_eccentricity_is_named(orbit, eccentricity):
    with pytest.raises(tp.InputError, match=r"^eccentricity: "):
        tp.elliptic(orbit, eccentricity)


def test_only_an_orbit_is_continued(torus):
    with pytest.raises(tp.InputError, match=r"^orbit: "):
        tp.elliptic(torus, 0.1)


@pytest.mark.parametrize("offset", [0.0, 1e-4, 0.1])
def test_the_nearest_point_is_the_global_one_of_the_section(torus, offset):
    rng = np.random.default_rng(0)
    angles = rng.uniform(-10, 10, (60, 2))
    angles[:20, 0] = rng.normal(0, 0.01, 20)  # where the figure of eight crosses itself
    points = torus(angles)[:, :3] + offset * rng.normal(size=(60, 3))
    distances, found = torus.nearest(points, angles[:, 1])
    for point, anomaly, distance in zip(points, angles[:, 1], distances, strict=True):
        section = torus.series.shifted([0, anomaly]).on_grid([20_000, 1])[:, 0, :3]
        assert distance <= np.linalg.norm(section - point, axis=1).min() + 2e-12
    assert found[:, 1] == pytest.approx(angles[:, 1] % math.tau)
    assert np.linalg.norm(torus(found)[:, :3] - points, axis=1) == pytest.approx(distances, abs=1e-12)


@pytest.mark.parametrize("anomaly", [None, math.nan, [0.0, 1.0, 2.0], "periapsis"])
def test_a_missing_or_bad_anomaly_is_named(torus, anomaly):
    with pytest.raises(tp.InputError, match=r"^anomaly: "):
        torus.nearest(np.ones((2, 3)), anomaly)


def test_an_origin_moves_only_the_controllable_angle(torus):
    assert torus.with_origin(torus([2.0, 0.0]))([0.5, 1.0]) == pytest.approx(torus([2.5, 1.0]), abs=1e-10)
    elsewhere = torus.with_origin(torus([2.0, 1.0]))
    assert torus.nearest(elsewhere([0.3, 0.0])[:3], 0.0)[0] < 1e-11
    assert_invariant(elsewhere)


@pytest.mark.parametrize("eccentricity", [0.0, 0.1])
def test_a_forced_torus_survives_arrays_and_pickling(orbit, eccentricity):
    torus = tp.elliptic(orbit, eccentricity)
    expected = torus.nearest([0.8, 0.0, 0.0], 1.0)[0]
    for copy in (tp.Torus.from_arrays(torus.to_arrays(), torus.system), pickle.loads(pickle.dumps(torus))):
        assert copy.model == torus.model
        assert copy.nearest([0.8, 0.0, 0.0], 1.0)[0] == expected
