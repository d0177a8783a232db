import math

import numpy as np
import pytest

import torusphase as tp

OPTIMAL = ["torus-energy", "torus-throttle", "min-energy", "min-fuel"]


@pytest.mark.parametrize("method", OPTIMAL)
def test_a_free_angle_arrives_where_the_cost_is_least(paper_torus, paper_case, method):
    free = tp.rephase(paper_torus, **{**paper_case, "shift": (1.2, "free")}, method=method)
    assert free.shift[0] == 1.2
    for turn in (-0.3, 0.3, math.pi):
        fixed = tp.rephase(paper_torus, **{**paper_case, "shift": np.add(free.shift, (0, turn))}, method=method)
        assert fixed.cost > free.cost


def test_a_free_angle_is_not_drawn_to_the_dearest_arrival(paper_torus, paper_case):
    """Transversality holds at a maximum too, and here the cost varies by only a third around the circle."""
    case = {**paper_case, "max_accel": 0.0507, "method": "min-energy"}
    fixed = [tp.rephase(paper_torus, **{**case, "shift": (0.7, k * math.tau / 12)}).cost for k in range(12)]
    assert 0.99 * min(fixed) < tp.rephase(paper_torus, **{**case, "shift": (0.7, "free")}).cost <= min(fixed)


@pytest.mark.parametrize("method", tp.METHODS)
def test_a_target_may_leave_theta1_free(paper_torus, method):
    case = {"target": ("Free", 1.0), "duration": 4.0, "max_accel": 0.5, "winding": "nearest"}
    transfer = tp.rephase(paper_torus, **case, method=method)
    assert transfer.final_angles[1] == pytest.approx(1.0)
    assert transfer.shift[0] != 0
    assert transfer.trajectory.state[-1] == pytest.approx(paper_torus(transfer.final_angles), abs=1e-8)


@pytest.mark.parametrize("method", tp.METHODS)
def test_with_every_angle_free_the_transfer_is_a_coast(paper_torus, elliptic_torus, method):
    for torus, target in [(paper_torus, ("free", "free")), (elliptic_torus, "free")]:
        transfer = tp.rephase(torus, target=target, duration=3.0, max_accel=0.5, method=method)
        assert transfer.cost == pytest.approx(0, abs=1e-14)
        assert transfer.final_angles == pytest.approx(torus.frequencies * 3.0 % math.tau, abs=1e-6)
