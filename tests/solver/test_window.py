import math
from dataclasses import replace

import numpy as np
import pytest

import torusphase as tp
from torusphase.methods import sweep
from torusphase.methods.stretching import stretched

CASE = {"shift": (-1.0, 2.0), "max_accel": 0.5, "winding": "nearest"}


@pytest.mark.parametrize("method", ["torus-energy", "torus-throttle", "min-energy", "min-fuel"])
@pytest.mark.parametrize(("fixture", "shift"), [("paper_torus", (-1.0, 2.0)), ("elliptic_torus", 1.5)], ids=str)
def test_the_cost_never_rises_and_is_never_above_a_cold_solves(request, method, fixture, shift):
    torus, case = request.getfixturevalue(fixture), {**CASE, "shift": shift, "method": method}
    window = tp.window(torus, durations=np.linspace(3, 5, 6), **case)
    assert (np.diff(window.costs) <= 0).all()
    assert window.costs[3] <= tp.rephase(torus, duration=window.durations[3], **case).cost * (1 + 1e-9)
    assert [transfer.trajectory.time[-1] for transfer in window.transfers] == window.durations.tolist()
    assert max(transfer.residual for transfer in window.transfers) < 1e-8


def test_a_warm_start_mends_a_rise_that_cold_solves_leave(paper_torus):
    case, durations = {**CASE, "shift": (2.8, 3.0), "method": "min-energy"}, np.linspace(4, 7, 13)
    cold = np.array([tp.rephase(paper_torus, duration=duration, **case).cost for duration in durations])
    warm = tp.window(paper_torus, durations=durations, **case).costs
    assert (np.diff(cold) > 0).any()
    assert (np.diff(warm) <= 0).all()
    assert (warm <= cold * (1 + 1e-9)).all()


def test_a_burn_that_slides_far_between_two_durations_is_followed_by_shooting_alone(paper_torus, paper_case):
    """Newton's method fails here unless springs hold the switches, and the guess has no slopes to set them by."""
    case = {**paper_case, "method": "min-fuel"}
    shorter = tp.rephase(paper_torus, **case | {"duration": 4.3})
    drafted = tp.rephase(paper_torus, **case | {"duration": 4.4}, guess=shorter)
    design = stretched(shorter, replace(shorter._seed.problem, duration=4.4))
    assert design.cost == pytest.approx(drafted.cost, rel=1e-6)


def test_the_order_of_the_durations_does_not_matter(paper_torus):
    rising, mixed = (tp.window(paper_torus, durations=d, **CASE, method="CMT") for d in ([3, 4, 5], [5, 3, 4, 3]))
    assert mixed.costs.tolist() == rising.costs[[2, 0, 1, 0]].tolist()


def test_a_method_with_a_reference_follows_that_window(paper_torus):
    paths = tp.window(paper_torus, durations=[3.0, 3.5], **CASE, method="torus-energy")
    for references in (None, paths.transfers):
        window = tp.window(paper_torus, durations=[3.0, 3.5], **CASE, method="tracking", references=references)
        assert [transfer.reference.cost for transfer in window.transfers] == paths.costs.tolist()


def test_a_target_has_local_minima_where_the_natural_phase_passes_it(paper_orbit):
    period, case = paper_orbit.period, {"target": math.pi, "max_accel": 0.5, "method": "min-energy"}
    window = tp.window(paper_orbit, durations=period * np.arange(12, 29) / 10, **case)
    assert sorted(window.local_minima) == pytest.approx([1.5 * period, 2.5 * period])


def test_a_duration_that_is_too_short_fails_alone(paper_torus):
    window = tp.window(paper_torus, durations=[0.2, 3.0], **CASE, method="min-fuel")
    assert [transfer.status for transfer in window.transfers] == ["thrust_limited", "converged"]
    assert (window.best_duration, window.best) == (3.0, window.transfers[1])


def test_a_window_in_which_nothing_converges_has_no_best(paper_torus):
    window = tp.window(paper_torus, durations=[3.0, 4.0], **CASE, method="min-energy", timeout=1e-9)
    assert {transfer.status for transfer in window.transfers} == {"timeout"}
    assert (window.best, window.local_minima) == (None, ())
    assert math.isnan(window.best_duration)


@pytest.mark.parametrize(
    ("costs", "minima"),
    [
        ([5, 4, 3, 2, 1], (4,)),
        ([2, 3, 1, 4, 3], (2, 0, 4)),
        ([3, 1, 1, 1 - 1e-9, 2], (1,)),
        ([3, 2, 2, 1, 1], (3,)),
        ([2, math.nan, 1, math.nan, 3], (2,)),
        ([math.nan] * 5, ()),
    ],
)
def test_local_minima(costs, minima):
    assert tp.local_minima(range(5), costs) == minima
    assert tp.local_minima(range(5)[::-1], costs[::-1]) == minima


@pytest.mark.parametrize(
    "change",
    [{"durations": []}, {"durations": 3.0}, {"durations": "345"}, {"durations": [3, -1]}, {"references": [None] * 3}],
    ids=str,
)
def test_bad_arguments_are_named(paper_torus, change):
    with pytest.raises(tp.InputError, match=f"^{next(iter(change))}: "):
        tp.window(paper_torus, **{"durations": [3, 4], **CASE, "method": "tracking", **change})


@pytest.mark.parametrize("method", ["torus-energy", "min-energy", "min-fuel"])
def test_a_fine_window_searches_at_few_durations_and_is_no_dearer_than_cold_solves(paper_torus, monkeypatch, method):
    case, durations = {**CASE, "shift": (0.6 * math.pi, math.pi / 4), "method": method}, np.linspace(5, 6, 11)
    cold = np.array([tp.rephase(paper_torus, duration=duration, **case).cost for duration in durations])
    searches, solved = [], sweep.solved
    monkeypatch.setattr(sweep, "solved", lambda *arguments: searches.append(arguments) or solved(*arguments))
    window = tp.window(paper_torus, durations=durations, **case)
    assert sum(problem.incumbent is None for _, problem, _ in searches) <= 4
    assert (window.costs <= cold * (1 + 1e-6)).all()
    assert (np.diff(window.costs) <= 0).all()


def test_a_minimum_found_at_a_long_duration_is_followed_down_and_still_serves_as_a_guess(paper_torus):
    case = {**CASE, "shift": (0.6 * math.pi, math.pi / 4), "method": "min-energy"}
    window = tp.window(paper_torus, durations=np.linspace(4.0, 4.6, 7), **case)
    assert window.costs[2] < 0.97 * tp.rephase(paper_torus, duration=4.2, **case).cost
    onward = tp.rephase(paper_torus, duration=4.25, **case, guess=window.transfers[2])
    assert window.costs[3] < onward.cost < window.costs[2]
