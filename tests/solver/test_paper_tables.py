"""The examples of Down, Majji and Howell, against the paper and an independent implementation."""

import math
from dataclasses import replace

import numpy as np
import pytest

import torusphase as tp
from torusphase.methods import torus_energy


def test_table_1_torus_energy_with_the_papers_law(paper_torus, paper_case):
    transfer = tp.rephase(paper_torus, **paper_case, method="CMVE", law="paper")
    assert transfer.cost == pytest.approx(2.0455e-3, rel=1e-3)
    assert transfer.cost == pytest.approx(2.0459e-3, abs=1e-7)
    assert transfer.final_angles == pytest.approx([5.0265, 2.4982], abs=1e-3)


def test_table_1_torus_energy_with_the_optimal_law(paper_torus, paper_case, paper_reference):
    assert paper_reference.cost == pytest.approx(2.0425e-3, rel=1e-3)
    assert paper_reference.cost < 2.0455e-3
    assert np.isnan([paper_reference.delta_v, paper_reference.torus_error, paper_reference.burns]).all()
    longest = tp.rephase(paper_torus, **{**paper_case, "duration": 7.0}, method="torus-energy")
    assert longest.cost == pytest.approx(1.2343e-3, rel=5e-3)


def test_table_1_torus_energy_with_theta2_free(paper_torus, paper_case):
    transfer = tp.rephase(paper_torus, **{**paper_case, "shift": (0.6 * math.pi, "free")}, method="CMVE", law="paper")
    assert transfer.cost == pytest.approx(1.2906e-3, rel=1e-3)
    assert transfer.final_angles == pytest.approx([5.0265, 6.1660], abs=0.005)


def papers_window(paper_torus, paper_case, method):
    case = {key: value for key, value in paper_case.items() if key != "duration"}
    return tp.window(paper_torus, **case, durations=np.linspace(3, 7, 9), method=method)


def test_table_1_torus_energy_falls_throughout_the_window(paper_torus, paper_case):
    window = papers_window(paper_torus, paper_case, "torus-energy")
    assert (np.diff(window.costs) < 0).all()
    assert window.local_minima == (7.0,)
    assert [window.best.cost] * 2 == pytest.approx([1.2343e-3, 1.2373e-3], rel=5e-3)
    assert window.best.final_angles == pytest.approx([2.5642, 5.7398], abs=1e-3)


@pytest.mark.parametrize(
    ("law", "theta2", "ceiling"),
    [
        ("optimal", math.pi / 4, 1.2e-3),
        ("optimal", "free", 0.8e-3),
        ("paper", math.pi / 4, 9.8865e-3),
        ("paper", "free", 7.1354e-3),
    ],
)
def test_table_1_torus_throttle(paper_torus, paper_case, law, theta2, ceiling):
    transfer = tp.rephase(paper_torus, **{**paper_case, "shift": (0.6 * math.pi, theta2)}, method="CMVT", law=law)
    assert transfer.cost < ceiling
    assert transfer.final_angles[0] == pytest.approx(5.0265, abs=1e-4)


def test_table_1_torus_throttle_over_the_window(paper_torus, paper_case):
    window = papers_window(paper_torus, paper_case, "torus-throttle")
    assert (np.diff(window.costs) <= 0).all()
    assert window.best.cost < 9.2436e-3


def test_another_winding_is_cheaper(paper_torus, paper_case):
    transfer = tp.rephase(paper_torus, **{**paper_case, "winding": "best"}, method="torus-energy")
    assert transfer.cost <= 1.9526e-3 * 1.001
    assert transfer.shift == pytest.approx(np.array(paper_case["shift"]) - [0, 2 * np.pi])


def test_table_2_min_energy(paper_torus, paper_case):
    transfer = tp.rephase(paper_torus, **paper_case, method="min-energy")
    assert transfer.delta_v == pytest.approx(0.4365, rel=1e-3)
    assert transfer.torus_error == pytest.approx(0.2015, rel=1e-2)
    assert transfer.cost == pytest.approx(0.022896, rel=1e-3)
    assert (transfer.coast_time, transfer.burns) == (0, 1)


@pytest.mark.parametrize(
    ("epsilon", "delta_v", "tolerance", "torus_error"),
    [(0.9968, 0.6756, 3e-3, 0.0078), (0.9999, 0.7843, 5e-3, 0.0015), (0.99999, 0.8503, 5e-3, 0.0003)],
)
def test_table_2_tracking_and_beyond(
    paper_torus, paper_case, paper_reference, epsilon, delta_v, tolerance, torus_error
):
    transfer = tp.rephase(paper_torus, **paper_case, method="tracking", epsilon=epsilon, reference=paper_reference)
    assert transfer.delta_v == pytest.approx(delta_v, rel=tolerance)
    assert transfer.torus_error == pytest.approx(torus_error, abs=5e-5)


def test_table_2_min_fuel(paper_transfer):
    transfer = paper_transfer("min-fuel")
    assert [transfer.delta_v] * 2 == pytest.approx([0.3455, 0.3453], rel=2e-3)
    assert [transfer.torus_error] * 2 == pytest.approx([0.2620, 0.2619], rel=1e-2)


def test_table_2_patches(paper_transfer):
    transfer = paper_transfer("patches")
    assert transfer.delta_v < 1.4
    assert transfer.torus_error < 0.0111
    assert (transfer.burns, transfer.coast_time) == (7, pytest.approx(2.33, rel=1e-2))


@pytest.mark.parametrize(
    ("method", "times"),
    [
        ("min-energy", [0.6602, 0.7904, 0.7808, 0.7390, 0.5740, 0.3346]),
        ("min-fuel", [0.6760, 0.7371, 0.8958, 0.8514, 0.7503, 0.5127]),
        ("tracking", [0.1359, 0.1583, 0.1317, 0.1446, 0.1324, 0.1290]),
    ],
)
def test_recovery_times(paper_transfer, paper_case, method, times):
    for k, time in enumerate(times, start=1):
        assert 0 < paper_transfer(method).recover(k / 7 * paper_case["duration"]).duration <= 1.02 * time


def test_table_3_torus_energy_each_way_round(elliptic_transfer):
    near = elliptic_transfer("torus-energy")
    assert near.shift == pytest.approx([-2.637], abs=1e-3)
    assert near.cost <= 8.74e-5 * 1.02
    far = torus_energy.solve(replace(near._seed.problem, shift=near.shift + math.tau))
    assert far.cost == pytest.approx(2.575e-3, rel=2e-2)


def test_table_3_min_energy(elliptic_transfer):
    assert elliptic_transfer("min-energy").delta_v == pytest.approx(0.4360, rel=5e-3)
    assert elliptic_transfer("min-energy").torus_error == pytest.approx(0.0185, rel=3e-2)


def test_table_3_min_fuel(elliptic_transfer):
    assert 0.3 < elliptic_transfer("min-fuel").delta_v < 0.307
    assert elliptic_transfer("min-fuel").torus_error == pytest.approx(0.0055, abs=5e-5)


@pytest.mark.parametrize(("method", "torus_error"), [("tracking", 0.0088), ("patches", 0.0037)])
def test_table_3_transfers_that_stay_close(elliptic_transfer, method, torus_error):
    assert elliptic_transfer(method).torus_error < torus_error
