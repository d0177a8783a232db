"""`min-deviation`: the reference values, the frontier that the weight traces, and corridors."""

import functools
import re

import numpy as np
import pytest

import torusphase as tp


@pytest.fixture(scope="module")
def at_weight(paper_torus, paper_case):
    solve = functools.partial(tp.rephase, paper_torus, **paper_case, method="min-deviation", strict=True)
    return functools.cache(lambda weight, corridor=None: solve(weight=weight, corridor=corridor))


def flown_closely(transfer):
    """Times and positions of a transfer, forty times as close as its samples."""
    times = np.linspace(0, transfer.trajectory.time[-1], 16_001)
    return times, np.array([transfer._seed.path(time)[:3] for time in times])


def test_the_halo_example_is_no_dearer_than_the_independent_solve(paper_transfer):
    transfer = paper_transfer("min-deviation")
    assert 0.56 < transfer.cost <= 0.5874 * 1.005
    assert transfer.delta_v == pytest.approx(0.5781, rel=0.02)
    assert transfer.torus_error == pytest.approx(0.0017, abs=2e-4)


def test_the_halo_example_at_other_weights(at_weight):
    assert at_weight(1e3).delta_v == pytest.approx(0.5261, rel=0.01)
    assert at_weight(1e3).torus_error == pytest.approx(0.0084, rel=0.05)
    assert at_weight(1e5).delta_v < 0.60
    assert at_weight(1e5).torus_error < 0.0005


def test_the_elliptic_example(elliptic_transfer):
    transfer = elliptic_transfer("min-deviation")
    assert elliptic_transfer("min-fuel").delta_v < transfer.delta_v < 0.32
    assert transfer.torus_error < 0.0005
    assert transfer.delta_v < 0.3129 * 1.005  # the independent solve's; the next minimum takes 0.3165


def test_the_weight_traces_a_frontier_from_min_fuel(at_weight, paper_transfer):
    frontier = [at_weight(weight) for weight in (0, 10, 1e3, 1e5)]
    assert frontier[0].cost == paper_transfer("min-fuel").cost
    assert (np.diff([transfer.delta_v for transfer in frontier]) > 0).all()
    assert (np.diff([transfer.torus_error for transfer in frontier]) < 0).all()


@pytest.mark.parametrize(
    ("weight", "delta_v", "torus_error"), [(0, 0.3455, 0.2620), (10, 0.4365, 0.2017), (1e3, 0.6760, 0.0204)]
)
def test_the_frontier_is_no_worse_than_table_2(at_weight, weight, delta_v, torus_error):
    assert at_weight(weight).delta_v <= delta_v
    assert at_weight(weight).torus_error <= torus_error


def test_the_cost_is_fuel_plus_the_true_squared_distance(at_weight, paper_torus):
    transfer = at_weight(1e3)
    times, positions = flown_closely(transfer)
    squares = np.trapezoid(paper_torus.nearest(positions)[0] ** 2, times)
    assert transfer.cost - transfer.delta_v == pytest.approx(1e3 * squares, rel=1e-3)


def test_an_abort_is_far_shorter_than_from_min_fuel(paper_transfer):
    close, cheap = (paper_transfer(method).recover(2.0, strict=True) for method in ("min-deviation", "min-fuel"))
    assert 0 < close.duration < cheap.duration / 3


def test_a_corridor_is_kept_between_the_samples_too_and_a_narrower_one_costs_more(at_weight, paper_torus):
    wide, narrow = at_weight(0, 0.02), at_weight(0, 0.004)
    for transfer, corridor in ((wide, 0.02), (narrow, 0.004)):
        assert 0.99 * corridor < paper_torus.nearest(flown_closely(transfer)[1])[0].max() <= corridor
        assert transfer.max_distance <= corridor
        assert transfer.cost == transfer.delta_v
    assert at_weight(0).delta_v < wide.delta_v < narrow.delta_v


def test_a_corridor_is_kept_where_it_needs_very_short_intervals():
    torus = tp.quasi_periodic(tp.halo(tp.SUN_EARTH, "L2", "north", jacobi=3.0007), amplitude=0.001)
    case = {"start": (2.826, 0.15), "shift": (-2.611, 2.947), "duration": 7.337, "max_accel": 0.03, "weight": 0}
    transfer = tp.rephase(torus, **case, method="min-deviation", winding="nearest", corridor=2.17242e-4)
    assert 2.15e-4 < transfer.max_distance <= 2.17242e-4


def test_a_corridor_is_kept_on_a_coarser_mesh_where_the_finest_does_not_solve(elliptic_torus):
    case = {"start": [2.097], "shift": [0.521], "duration": 6.898, "max_accel": 0.5, "start_anomaly": 1.967}
    transfer = tp.rephase(
        elliptic_torus, **case, method="min-deviation", winding="nearest", weight=0, corridor=3.46333e-4
    )
    assert 3.4e-4 < transfer.max_distance <= 3.46333e-4


def test_a_corridor_takes_less_fuel_than_a_weight_that_keeps_it(at_weight):
    weighted = at_weight(1e3)
    assert at_weight(0, weighted.max_distance).delta_v < weighted.delta_v


def test_a_corridor_that_min_fuel_keeps_changes_nothing(at_weight):
    assert at_weight(0, 0.2).cost == at_weight(0).cost


@pytest.mark.parametrize("method", ["min-deviation", "max-coast"])
@pytest.mark.parametrize("corridor", [10, 1e300])
def test_a_vast_corridor_is_as_good_as_none(elliptic_torus, elliptic_case, elliptic_transfer, method, corridor):
    transfer = tp.rephase(elliptic_torus, **elliptic_case, method=method, corridor=corridor)
    assert transfer.cost == pytest.approx(elliptic_transfer(method).cost, rel=1e-3)


def assert_gives_the_narrowest_corridor_found(torus, case):
    solve = functools.partial(tp.rephase, torus, **case, weight=0)
    failure = solve(corridor=1e-4)
    assert (failure.status, failure.trajectory) == ("thrust_limited", None)
    narrowest = float(re.search(r"the narrowest found is ([\d.e-]*\d)", failure.message)[1])
    assert 0.9 * narrowest < solve(corridor=narrowest, strict=True).max_distance <= narrowest
    assert solve(corridor=0.8 * narrowest).status == "thrust_limited"


@pytest.mark.parametrize("method", ["min-deviation", "max-coast"])
def test_a_corridor_that_cannot_be_kept_gives_the_narrowest_found(paper_orbit, method):
    case = {"start": 1.0, "shift": 0.3, "duration": 1.5, "max_accel": 0.12, "winding": "nearest", "method": method}
    assert_gives_the_narrowest_corridor_found(tp.Torus.from_orbit(paper_orbit), case)


def test_the_narrowest_corridor_found_among_many_minima_can_be_asked_for(elliptic_torus, elliptic_case):
    case = {**elliptic_case, "max_accel": 0.15, "method": "min-deviation"}
    assert_gives_the_narrowest_corridor_found(elliptic_torus, case)


def test_other_methods_ignore_the_weight_and_the_corridor(paper_torus, paper_case, paper_transfer):
    transfer = tp.rephase(paper_torus, **paper_case, method="min-energy", weight=5, corridor=1e-6)
    assert transfer.cost == paper_transfer("min-energy").cost


def test_the_cost_never_rises_along_a_window(elliptic_torus):
    case = {"shift": -1.0, "max_accel": 0.5, "winding": "nearest", "corridor": 0.01, "weight": 100}
    window = tp.window(elliptic_torus, **case, durations=[2.0, 2.5, 3.5], method="min-deviation")
    assert (np.diff(window.costs) <= 0).all()
    assert max(transfer.max_distance for transfer in window.transfers) <= 0.01


def test_a_coast_of_many_periods_is_kept_on_its_unstable_orbit_by_a_trickle_of_thrust(paper_torus):
    case = {
        "start": (-2.634, -0.613),
        "shift": (0.636, -2.23),
        "duration": 38.55,
        "max_accel": 0.5,
        "winding": "nearest",
    }
    transfer = tp.rephase(paper_torus, **case, method="min-deviation", strict=True)
    thrust = np.linalg.norm(transfer.trajectory.control, axis=1)
    assert transfer.cost == pytest.approx(0.1224, rel=0.05)
    assert np.mean(thrust == 0) > 0.8
    assert np.diff(transfer.trajectory.time[thrust > 0]).max() < 2.6 * paper_torus.period
