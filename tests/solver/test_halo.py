import math
import re

import numpy as np
import pytest

import torusphase as tp


def test_the_papers_southern_l2_halo(paper_orbit):
    assert paper_orbit.state == pytest.approx([1.16252883, 0, -0.11811507, 0, -0.20538049, 0], abs=1e-8)
    assert paper_orbit.period == pytest.approx(3.28686044, abs=1e-8)
    assert paper_orbit.jacobi == pytest.approx(3.098, abs=1e-12)


@pytest.mark.parametrize(
    ("mu", "point", "jacobi"),
    [
        (1e-9, "L1", 3.0000035),
        (3.0542e-6, "L2", 3.0007),
        (1e-3, "L1", 3.03),
        (0.01215, "L3", 2.3),
        (0.2, "L2", 3.4),
        (0.5, "L1", 3.5),
    ],
)
def test_any_mass_ratio_gives_a_periodic_orbit_out_of_the_plane(mu, point, jacobi, scipy_flight):
    orbit = tp.halo(mu, point, "north", jacobi=jacobi)
    heights = orbit(np.linspace(0, orbit.period, 101))[:, 2]
    assert orbit.jacobi == pytest.approx(jacobi, abs=1e-11)
    assert scipy_flight(mu, orbit.state, (0, orbit.period)) == pytest.approx(orbit.state, abs=1e-8)
    assert heights.max() >= -heights.min() - 1e-9
    assert heights.max() > 0.1 * orbit.extent


def test_north_mirrors_south_and_every_key_picks_the_same_member(paper_orbit):
    for key in ("jacobi", "period", "frequency"):
        north = tp.halo(paper_orbit.system, "l2", "North", **{key: getattr(paper_orbit, key)})
        assert north.state * [1, 1, -1, 1, 1, -1] == pytest.approx(paper_orbit.state, abs=1e-10)


def test_other_members_that_fit_are_named_and_can_be_chosen(paper_orbit):
    (other,) = paper_orbit.other_matches
    second = tp.halo(paper_orbit.system, "L2", "south", jacobi=3.098, match=other.match)
    assert (second.jacobi, second.period) == pytest.approx((3.098, other.period))
    assert second.other_matches[0].period == pytest.approx(paper_orbit.period)
    with pytest.raises(tp.NoTorusError, match=r"^match: .* only 2"):
        tp.halo(paper_orbit.system, "L2", "south", jacobi=3.098, match=3)


def test_both_members_are_found_just_inside_a_fold():
    least = 3.01517767456737  # the lowest Jacobi constant in JPL's catalogue of this family
    orbit = tp.halo(tp.EARTH_MOON, "L2", "north", jacobi=least + 1e-7)
    assert 0 < orbit.period - orbit.other_matches[0].period < 0.01


@pytest.mark.parametrize("wanted", [{"jacobi": 3.5}, {"jacobi": 2.0}, {"period": 9.0}, {"frequency": 0.1}])
def test_an_unreachable_value_gives_a_range_that_works(wanted):
    (key,) = wanted
    with pytest.raises(tp.NoTorusError, match=f"^{key}: ") as refusal:
        tp.halo(tp.EARTH_MOON, "L2", "south", **wanted)
    low, high = map(float, re.search(r"from (\S+) to (\S+)$", refusal.value.reason).groups())
    for value in (low + 1e-6, high - 1e-6):
        assert getattr(tp.halo(tp.EARTH_MOON, "L2", "south", **{key: value}), key) == pytest.approx(value, abs=1e-9)


@pytest.mark.parametrize(
    ("change", "key"),
    [
        ({"point": "L4"}, "point"),
        ({"branch": "up"}, "branch"),
        ({"jacobi": math.nan}, "jacobi"),
        ({"jacobi": None}, "jacobi"),
        ({"period": 3.0}, "period"),
        ({"match": 0}, "match"),
        ({"match": 1.5}, "match"),
    ],
)
def test_bad_arguments_are_named(change, key):
    with pytest.raises(tp.InputError, match=f"^{key}: "):
        tp.halo(**{"system": tp.EARTH_MOON, "point": "L2", "branch": "south", "jacobi": 3.1, **change})
