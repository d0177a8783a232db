"""The halo example of Down, Majji and Howell, against the paper and an independent implementation."""

import numpy as np
import pytest

import torusphase as tp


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
