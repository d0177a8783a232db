"""The first try at a least-time burn, against the sure route that it falls back on."""

import numpy as np
import pytest

import torusphase as tp
from torusphase.methods import recovery
from torusphase.methods.least_time.arrivals import first_try
from torusphase.methods.least_time.facets import Facets

OFFSET = np.array([0.01, -0.02, 0.01, 0.02, 0.0, -0.03])


@pytest.mark.parametrize("size", [1e-3, 0.1, 0.7])
@pytest.mark.parametrize(("fixture", "anomaly"), [("paper_torus", None), ("elliptic_torus", 2.0)])
def test_the_first_try_finds_the_recovery_that_drafts_lead_to(request, monkeypatch, fixture, anomaly, size):
    torus, designs = request.getfixturevalue(fixture), []
    state = torus([1.0, 2.0]) + size * OFFSET
    monkeypatch.setattr(recovery, "first_try", lambda *arguments: designs.append(first_try(*arguments)))
    sure = tp.recover(torus, state, max_accel=0.5, anomaly=anomaly, strict=True)
    assert designs[0].extremal.times[-1] == pytest.approx(sure.duration, rel=1e-7)
    assert designs[0].residual < 1e-10


def test_the_scan_finds_a_point_between_those_of_its_grid(paper_torus):
    start, lead = np.array([0.4, 5.0]), np.array([1.234, -2.345])
    state = paper_torus(start + lead)
    squares, leads, _ = Facets(recovery._posed(paper_torus, start, state, 0.5), state).minima(np.eye(6))
    assert np.exp(1j * leads[0]) == pytest.approx(np.exp(1j * lead), abs=0.01)
    assert squares[0] < 1e-3**2
