"""`max-coast`: the reference values, the choice of burns, and corridors."""

from dataclasses import replace

import numpy as np
import pytest

import torusphase as tp
from torusphase.methods import max_coast
from torusphase.methods.least_time.burn import Burn


def burn_spans(transfer):
    path = transfer.trajectory
    burning = np.pad(path.control.any(axis=1), 1)
    return path.time[np.flatnonzero(np.diff(burning)).reshape(-1, 2) - [0, 1]]


def test_the_halo_example(paper_transfer, paper_case):
    transfer = paper_transfer("max-coast")
    assert transfer.coast_time >= 3.76
    assert transfer.delta_v == pytest.approx(0.607, rel=5e-3)
    assert transfer.cost + transfer.coast_time == pytest.approx(paper_case["duration"])
    assert burn_spans(transfer)[:, 0] == pytest.approx([2.8], abs=0.1)


def test_the_elliptic_example_beats_the_independent_solve_and_table_3(elliptic_transfer):
    transfer = elliptic_transfer("max-coast")
    assert transfer.coast_time >= 3.36
    assert transfer.delta_v < 0.5679
    assert transfer.torus_error < 0.0037


@pytest.mark.parametrize("example", ["paper_transfer", "elliptic_transfer"])
def test_shooting_finds_the_same_least_time_from_the_same_start_and_none_less_nearby(request, example):
    transfer = request.getfixturevalue(example)("max-coast")
    problem, ((start, _),) = transfer._seed.problem, burn_spans(transfer)
    lengths = [
        np.ptp(Burn(problem, 0 * problem.shift, problem.shift, start + delay).fastest(longest=1.5).times)
        for delay in (0.0, -0.05, 0.05)
    ]
    assert lengths[0] == pytest.approx(transfer.cost, rel=1e-3)
    assert min(lengths[1:]) > lengths[0]


def test_in_a_corridor_it_beats_the_patches_of_table_2_in_all_three_figures(paper_torus, paper_case, paper_transfer):
    transfer = tp.rephase(paper_torus, **paper_case, method="max-coast", corridor=0.005, strict=True)
    assert 0.0049 < transfer.max_distance <= 0.005
    assert 2.7037 < transfer.coast_time < paper_transfer("max-coast").coast_time
    assert transfer.delta_v < 1.1385
    assert transfer.torus_error < 0.0111


def test_two_burns_beat_one_where_the_torus_crosses_itself(elliptic_torus, monkeypatch):
    case = {"start": -1.027, "start_anomaly": -0.992, "shift": 2.426, "duration": 3.497, "max_accel": 0.5}
    transfer = tp.rephase(elliptic_torus, **case, method="max-coast", strict=True)
    (_, end), (restart, _) = burn_spans(transfer)
    between = (transfer.trajectory.time > end) & (transfer.trajectory.time < restart)
    assert transfer.trajectory.distance[between].max() < 1e-8
    assert transfer.cost + transfer.coast_time == pytest.approx(case["duration"])
    monkeypatch.setattr(max_coast, "_MOST_BURNS", 1)
    assert transfer.cost < 0.85 * tp.rephase(elliptic_torus, **case, method="max-coast").cost


def test_a_neighbour_passes_on_its_burns(elliptic_torus):
    case = {"start": -1.027, "start_anomaly": -0.992, "duration": 3.497, "max_accel": 0.5, "method": "max-coast"}
    neighbour = tp.rephase(elliptic_torus, **case, shift=2.426)
    failed = replace(tp.rephase(elliptic_torus, **case, shift=2.4, timeout=1e-9), seconds=0.0)
    transfer = tp.rephase(elliptic_torus, **case, shift=2.4, guess=neighbour, incumbent=failed)
    assert transfer.burns == 2
    assert transfer.cost == pytest.approx(neighbour.cost, rel=0.1)
