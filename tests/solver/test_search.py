"""The search over windings and starts, and the ladder that follows when it fails."""

import math
from unittest import mock

import numpy as np
import pytest

import torusphase as tp
from torusphase.methods import ladder, min_energy, min_fuel, search
from torusphase.methods.on_off.seeding import seeded
from torusphase.methods.on_off.switching import crept
from torusphase.numerics.limits import BudgetError, Deadline

HALF_A_TURN = {"start": (0.861, -1.446), "shift": (-2.884, -3.038), "duration": 7.297, "max_accel": 0.5}


def test_the_winning_winding_is_recorded(paper_torus, paper_case, paper_reference):
    best = tp.rephase(paper_torus, **{**paper_case, "winding": "best"}, method="torus-energy")
    assert (paper_reference.winding.tolist(), best.winding.tolist()) == ([0, 0], [0, -1])
    assert (
        np.isnan(tp.rephase(paper_torus, **paper_case, method="min-energy", timeout=1e-9).winding).tolist()
        == [True] * 2
    )


def test_on_the_elliptic_torus_the_best_winding_is_the_nearest(elliptic_torus, elliptic_case):
    best = tp.rephase(elliptic_torus, **{**elliptic_case, "winding": "best"}, method="torus-energy")
    assert best.cost <= 8.74e-5 * 1.02
    assert (best.shift.tolist(), best.winding.tolist()) == (pytest.approx([-2.637], abs=1e-3), [0])


@pytest.mark.parametrize("method", ["min-energy", "min-fuel", "min-deviation", "max-coast"])
def test_the_best_winding_is_never_dearer_than_the_nearest(elliptic_torus, elliptic_case, elliptic_transfer, method):
    best = tp.rephase(elliptic_torus, **{**elliptic_case, "winding": "best"}, method=method)
    assert best.cost <= elliptic_transfer(method).cost * (1 + 1e-3)


def test_other_starts_find_a_transfer_that_no_even_slide_does(paper_torus):
    """0.022087 is the best of eighteen starts of IPOPT, and 0.02615 the best of the four even slides."""
    assert tp.rephase(paper_torus, **HALF_A_TURN, method="min-energy").cost < 0.022087 * 1.005


@pytest.mark.parametrize(
    ("start", "shift", "duration", "drafted"),
    [((0.521, 0.513), (2.086, -0.111), 3.591, 0.0216), ((-2.07, -3.001), (3.039, 0.328), 3.97, 0.0129)],
)
def test_shooting_that_leaves_the_drafted_minimum_is_tried_again(start, shift, duration, drafted):
    """From the first draft, which passes near the Moon, Newton's method finds an extremal five times as dear."""
    torus = tp.quasi_periodic(tp.halo(tp.EARTH_MOON, "L2", "north", jacobi=3.06), amplitude=0.015)
    case = {"start": start, "shift": shift, "duration": duration, "max_accel": 0.5, "winding": "nearest"}
    assert tp.rephase(torus, **case, method="min-energy").cost < drafted


def test_a_transfer_dearer_than_its_drafts_is_still_given(paper_torus, paper_case, paper_transfer, monkeypatch):
    expected = paper_transfer("min-energy").cost
    monkeypatch.setattr(search, "_ASTRAY", 0.0)
    assert tp.rephase(paper_torus, **paper_case, method="min-energy").cost <= expected * (1 + 1e-8)


def test_torus_throttle_goes_on_adding_arcs_after_one_that_saves_little(elliptic_torus):
    """The third addition saves 0.1%, and leaves a cost of 3.92e-5. The draft's is 3.75e-5."""
    case = {"start": -0.833, "start_anomaly": -2.616, "shift": -2.3, "duration": 5.139, "max_accel": 0.5}
    assert tp.rephase(elliptic_torus, **case, method="torus-throttle", winding="nearest").cost < 3.85e-5


def test_min_fuel_does_not_settle_for_a_poor_extremal(paper_torus):
    """From the rounded draft, Newton's method finds an extremal of 0.1017. IPOPT finds 0.08163."""
    case = {"start": (2.515, -1.89), "shift": (-0.353, -1.405), "duration": 5.289, "max_accel": 0.5}
    assert tp.rephase(paper_torus, **case, method="min-fuel", winding="nearest").cost == pytest.approx(
        0.08163, rel=5e-3
    )


@pytest.mark.parametrize(
    ("start", "anomaly", "shift", "duration", "ipopt"),
    [(2.799, 2.617, -2.445, 4.095, 0.303797), (-0.882, 0.732, 0.91, 6.596, 0.119523)],
)
def test_min_fuel_finds_a_last_burn_too_brief_for_a_draft(elliptic_torus, start, anomaly, shift, duration, ipopt):
    case = {"start": start, "start_anomaly": anomaly, "shift": shift, "duration": duration, "max_accel": 0.5}
    transfer = tp.rephase(elliptic_torus, **case, method="min-fuel", winding="nearest")
    assert (transfer.cost, transfer.burns) == (pytest.approx(ipopt, rel=1e-3), 3)


def test_min_fuel_pulses_where_partial_thrust_would_be_best():
    """IPOPT throttles to about a half for a seventh of the way, and finds 0.02798. Two whole burns take 0.03011."""
    torus = tp.quasi_periodic(tp.halo(tp.SUN_EARTH, "L2", "north", jacobi=3.0007), amplitude=0.001)
    case = {"start": (-1.972, 0.133), "shift": (2.143, -1.244), "duration": 6.299, "max_accel": 0.03}
    transfer = tp.rephase(torus, **case, method="min-fuel", winding="nearest")
    throttle = np.linalg.norm(transfer.trajectory.control, axis=1) / 0.03
    assert transfer.cost == pytest.approx(0.02798, rel=1e-3)
    assert throttle[throttle > 0] == pytest.approx(1, abs=1e-6)


def test_a_long_min_fuel_transfer_takes_one_search_and_one_rounding(paper_torus):
    """Its first draft spends 0.147, with burns that have yet to slide to their places."""
    case = {"start": (0.861, -1.446), "shift": (-2.884, -3.038), "duration": 72.97, "max_accel": 0.5}
    with mock.patch.object(min_fuel, "switched", wraps=min_fuel.switched) as rounding:
        transfer = tp.rephase(paper_torus, **case, method="min-fuel", winding="nearest")
    assert transfer.cost < 0.13
    assert rounding.call_count == 1


def test_creeping_from_a_direct_seed_reaches_the_same_least_fuel(paper_transfer):
    transfer = paper_transfer("min-fuel")
    sketch = transfer._seed.sketch
    assert crept(seeded(sketch.formulation, sketch)).cost == pytest.approx(transfer.cost, rel=1e-6)


@pytest.fixture
def stubborn(monkeypatch, paper_case):
    """Make `min-energy` fail on the paper's case unless it has a guess. Lists the problems that it is asked."""
    asked, solve = [], min_energy.solve

    def failing(problem):
        asked.append(problem)
        if problem.duration == paper_case["duration"] and problem.guess is None:
            raise tp.TransferError(tp.Status.NOT_CONVERGED, "the first cause; try this")
        return solve(problem)

    monkeypatch.setattr(min_energy, "solve", failing)
    return asked


def test_a_failure_is_mended_by_continuation_from_a_nearby_problem(paper_torus, paper_case, paper_transfer, request):
    expected, asked = paper_transfer("min-energy").cost, request.getfixturevalue("stubborn")
    assert tp.rephase(paper_torus, **paper_case, method="min-energy").cost == pytest.approx(expected, rel=1e-8)
    assert [problem.guess is None for problem in asked] == [True, True, False]


def test_when_the_budget_runs_out_the_first_cause_is_reported(paper_torus, paper_case, stubborn, monkeypatch):
    monkeypatch.setattr(ladder, "_BUDGET", 1)
    transfer = tp.rephase(paper_torus, **paper_case, method="min-energy")
    assert (transfer.status, transfer.message) == ("not_converged", "the first cause; try this")
    assert len(stubborn) > 3


def test_a_ration_counts_checks_and_leaves_its_deadline_alone():
    deadline = Deadline()
    ration = deadline.rationed(2)
    for each in (ration, ration, deadline, deadline, deadline):
        each.check()
    with pytest.raises(BudgetError):
        ration.check()


def test_an_incumbent_is_replaced_only_by_a_cheaper_transfer(paper_torus):
    case = {**HALF_A_TURN, "method": "min-energy"}
    poor = tp.rephase(paper_torus, **case, winding="nearest")
    good = tp.rephase(paper_torus, **{**case, "duration": 7.2})
    mended = tp.rephase(paper_torus, **case, winding="nearest", guess=good, incumbent=poor)
    kept = tp.rephase(paper_torus, **case, winding="nearest", guess=poor, incumbent=mended)
    assert kept.cost == mended.cost <= poor.cost
    assert kept.seconds > mended.seconds > poor.seconds
    with pytest.raises(tp.InputError, match=r"^incumbent: "):
        tp.rephase(paper_torus, **{**case, "shift": (1.0, math.pi)}, guess=good, incumbent=poor)
