import numpy as np
import pytest

import torusphase as tp
from torusphase.methods.laws.outputs import CONTROL
from torusphase.methods.verification import verify


def burns_of(path, arcs):
    """When each burn starts and ends."""
    burning = np.array([path.control[arc].any() for arc in arcs(path)])
    edges = np.append([path.time[arc][0] for arc in arcs(path)], path.time[-1])
    return edges[np.flatnonzero(np.diff(np.pad(burning, 1)))].reshape(-1, 2)


@pytest.fixture(params=["paper_transfer", "elliptic_transfer"])
def patches(request):
    return request.getfixturevalue(request.param)("patches")


def test_the_cost_is_the_time_of_the_burns_and_the_rest_is_spent_on_the_torus(patches, arcs):
    path, burns = patches.trajectory, burns_of(patches.trajectory, arcs)
    assert patches.burns == len(burns)
    assert patches.cost == pytest.approx(np.diff(burns).sum())
    assert patches.delta_v == pytest.approx(0.5 * patches.cost, rel=1e-6)
    assert patches.coast_time + patches.cost == pytest.approx(path.time[-1])
    assert path.distance[~path.control.any(axis=1)].max() < 1e-8


def test_each_coast_is_one_of_the_references(patches, arcs):
    torus, path, reference = patches._seed.problem.torus, patches.trajectory, patches.reference.trajectory
    leads = (reference.angles - np.outer(reference.time, torus.frequencies))[~reference.control.any(axis=1)]
    leads = np.vstack([leads, patches.final_angles - torus.frequencies * path.time[-1]])
    coasts = [arc.start + 1 for arc in arcs(path)[1:] if not path.control[arc].any()]
    assert coasts
    for k in coasts:
        assert np.abs(torus(leads + torus.frequencies * path.time[k]) - path.state[k]).max(axis=1).min() < 1e-8


def test_a_last_burn_that_would_overrun_starts_earlier_and_arrives_on_time(paper_torus, paper_case, arcs):
    transfer = tp.rephase(paper_torus, **{**paper_case, "duration": 5.5}, method="patches")
    last, followed = (burns_of(each.trajectory, arcs)[-1] for each in (transfer, transfer.reference))
    assert followed[1] == last[1] == 5.5
    assert last[0] < followed[0]
    assert transfer.trajectory.state[-1] == pytest.approx(paper_torus(transfer.final_angles), abs=1e-8)


def test_burns_that_overlap_are_merged(paper_torus, paper_case, arcs):
    weak, weaker = (tp.rephase(paper_torus, **{**paper_case, "max_accel": a}, method="patches") for a in (0.18, 0.11))
    assert 1 == weaker.burns < weak.burns < len(burns_of(weak.reference.trajectory, arcs))


def test_scipy_flies_each_burn_onto_the_next_coast(paper_torus, paper_transfer, scipy_flight, arcs):
    """The samples are too few for a thrust that turns about, so this reads the control between them."""
    transfer = paper_transfer("patches")
    path, flight = transfer.trajectory, verify(transfer._seed.extremal).flight

    def control(t):
        return flight.outputs(np.array([t]))[0, CONTROL : CONTROL + 3]

    for start, end in burns_of(path, arcs):
        first, last = (path.state[path.time == time][0] for time in (start, end))
        assert scipy_flight(paper_torus.system.mu, first, (start, end), control) == pytest.approx(last, abs=1e-8)
