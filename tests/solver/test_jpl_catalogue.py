"""Against NASA/JPL's Three-Body Periodic Orbit catalogue, from which the rows quoted here are taken."""

import runpy

import numpy as np
import pytest

import torusphase as tp

MARS_PHOBOS = 1.611081404409632e-8


@pytest.mark.parametrize("name", ["em_l1_halo_north.csv", "em_l2_halo_north.json", "em_dro.csv"])
def test_every_tenth_row_is_found_from_scratch_and_corrects(shared, examples, name):
    benchmark = runpy.run_path(str(examples.parent / "benchmarks" / "catalogue.py"))
    by_clearance = benchmark["compared"](shared / "data" / "jpl" / name, every=10)
    assert len(by_clearance[True]) >= 3
    for misses in by_clearance[True] + by_clearance[False]:
        assert max(misses.family_jacobi, misses.row_jacobi, misses.row_period) < 1e-8
        assert misses.stability < 1e-6
        assert misses.rounded_state < 1e-4


@pytest.mark.parametrize(
    ("family", "arguments", "period", "jacobi", "stability"),
    [
        (tp.halo, (tp.SUN_EARTH, "L1", "north"), 2.2882201386002605, 3.00021066587889, 1.00990341820023),
        (tp.lyapunov, (tp.EARTH_MOON, "L2"), 4.45189644714005, 3.0050390192968, 113.796065668408),
        (tp.lyapunov, (tp.EARTH_MOON, "L3"), 6.218396636416186, 3.01196684261997, 1.67660290138374),
        (tp.vertical, (tp.EARTH_MOON, "L2"), 6.297575547612384, -1.12659856102396, 1.00012771197327),
        (tp.vertical, (tp.EARTH_MOON, "L3"), 6.265224404785798, 0.0951697243926199, 1.1255190483204),
        (tp.vertical, (MARS_PHOBOS, "L1"), 3.55402506820105, 3.00001409775726, 468.583629487494),
    ],
)
def test_other_families_and_systems(family, arguments, period, jacobi, stability):
    orbit = family(*arguments, period=period)
    assert orbit.jacobi == pytest.approx(jacobi, abs=1e-10)
    assert orbit.stability_index == pytest.approx(stability, rel=1e-7)


ROWS = {
    "axial, about L5": (
        tp.EARTH_MOON,
        [0.8668212245657818, -0.05663984989612285, 0.1, 0.1136438388537921, 0.3007347984029754, -0.30599287994366536],
        (2.7693877789009935, 2.9319695631984, 4.03333875732751),
    ),
    "axial, at Phobos": (
        MARS_PHOBOS,
        [0.9986196595879542, 7e-20, 2e-15, -4e-15, 0.0015462696695012405, -0.004836054773810445],
        (4.242300145879974, 3.00000322185378, 217.541047037755),
    ),
    "butterfly": (
        tp.EARTH_MOON,
        [1.0197026957797366, 6e-28, 0.17423875536280456, 2.6e-13, -0.0817355748969902, 8.9e-12],
        (2.7519061836613807, 3.05829120555759, 1.05972590491014),
    ),
    "long period, about L4": (
        tp.EARTH_MOON,
        [0.487849413449431, 0.31572783764407214, 3e-212, -0.9616842852523617, 0.2886201089770933, -6e-212],
        (25.646081097796674, 2.71168672424199, 54.7690677394513),
    ),
    "distant prograde": (
        tp.EARTH_MOON,
        [1.0108054835976592, 2e-28, -9e-35, 8.5e-15, 1.0030293377729596, -3e-33],
        (5.91810890841173, 3.00561682835385, 1180.99426721939),
    ),
}


@pytest.mark.parametrize("name", ROWS)
def test_a_row_of_any_family_keeps_its_figures_and_has_one_origin(name):
    system, state, (period, jacobi, stability) = ROWS[name]
    orbit = tp.periodic_orbit(system, state, period)
    assert (orbit.period, orbit.jacobi) == pytest.approx((period, jacobi), abs=1e-9)
    assert orbit.stability_index == pytest.approx(stability, rel=1e-6)
    assert orbit.correction < 1e-9
    for fraction in (0.31, 0.77):
        again = tp.periodic_orbit(system, orbit(fraction * period).round(6), round(period, 6))
        assert again.state == pytest.approx(orbit.state, abs=2e-5)


@pytest.mark.parametrize("name", ["axial, about L5", "long period, about L4"])
def test_an_orbit_with_no_symmetry_starts_at_its_largest_x(name):
    system, state, (period, *_) = ROWS[name]
    orbit = tp.periodic_orbit(system, state, period)
    assert orbit.state[0] >= orbit(np.linspace(0, period, 2000))[:, 0].max() - 1e-12
    assert tp.Torus.from_orbit(orbit)([0.0]) == pytest.approx(orbit.state, abs=1e-8)


def test_noise_in_the_zeros_of_a_nearly_keplerian_row_does_not_hide_its_symmetry():
    state = [-0.9999997260427089, 1.6654932809686258e-7, -1.339792521606001e-5]
    state += [3.152657032896406e-6, 1.7142016473938075, -0.6999401159757676]
    orbit = tp.periodic_orbit(MARS_PHOBOS, state, 6.283185308759018)
    assert orbit.jacobi == pytest.approx(-0.428403437958208, abs=1e-9)
    assert orbit.state == pytest.approx(tp.vertical(MARS_PHOBOS, "L3", jacobi=orbit.jacobi).state, abs=1e-5)
