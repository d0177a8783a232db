"""The on-off methods with an engine that is barely enough, or so strong that its burns are nearly impulses."""

import numpy as np
import pytest

import torusphase as tp


def test_more_thrust_never_takes_more_fuel(elliptic_torus, elliptic_case):
    """At a limit of 10, the draft alone picks a single burn that costs a tenth more."""
    limits = (0.14, 0.5, 2, 10, 50, 1000)
    costs = [tp.rephase(elliptic_torus, **{**elliptic_case, "max_accel": a}, method="min-fuel").cost for a in limits]
    assert (np.diff(costs) < 0).all()
    assert costs[-1] == pytest.approx(costs[-2], rel=1e-4)


def test_a_throttle_that_its_draft_does_not_lead_to_is_carried_from_another_limit(paper_torus):
    case = {"shift": (1.0, 0.5), "duration": 4.0, "method": "torus-throttle", "winding": "nearest"}
    weak, middling, strong = (tp.rephase(paper_torus, **case, max_accel=a).cost for a in (0.0463, 0.05093, 0.06))
    assert weak > middling > strong


def test_an_engine_too_strong_to_resolve_is_explained(paper_torus, paper_case):
    transfer = tp.rephase(paper_torus, **{**paper_case, "max_accel": 1e300}, method="min-fuel")
    assert transfer.status == "not_converged"
    assert "smaller max_accel" in transfer.message
