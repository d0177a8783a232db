"""Sweeps, case numbers and chains."""

import itertools
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import torusphase as tp
from torusphase_worker.dimensions import SWEEPABLE
from torusphase_worker.plan import CHAIN_LENGTH, WINDOW_LENGTH
from torusphase_worker.store.variables import COORDINATES

PLAIN = {"torus": ..., "transfer.shift": {"theta1": 1}}


@pytest.mark.parametrize(
    ("sweep", "expected"),
    [
        ({"start": 0, "stop": 0.4, "step": 0.1}, [0, 0.1, 0.2, 0.3, 0.4]),
        ({"start": 0.7, "stop": 0.1, "step": -0.2}, [0.7, 0.5, 0.3, 0.1]),
        ({"start": -0.3, "stop": 0.3, "num": 7}, [-0.3, -0.2, -0.1, 0, 0.1, 0.2, 0.3]),
        ({"start": 0, "stop": 3.1415926536, "step": 1.570796}, [0, 1.5707963268, 3.1415926536]),
        ({"start": 1e-4, "stop": 1, "num": 5, "log": True}, [1e-4, 1e-3, 1e-2, 0.1, 1]),
        ({"start": 1, "stop": 16, "num": 5, "log": True}, [1, 2, 4, 8, 16]),
        ({"start": 2, "stop": 2, "num": 1}, [2]),
        ([3, 1, 2], [3, 1, 2]),
        ([5], [5]),
    ],
)
def test_a_sweep_has_exactly_the_values_that_a_user_would_type(plan_of, sweep, expected):
    (axis,) = plan_of({"transfer.shift.theta1": sweep}).axes
    assert (axis.name, list(axis.values)) == ("shift_theta1", expected)


@given(start=st.integers(-5000, 5000), step=st.integers(1, 999), count=st.integers(1, 60))
def test_decimal_steps_never_drift(plan_of, start, step, count):
    sweep = {"start": start / 1000, "stop": (start + step * count) / 1000, "step": step / 1000}
    (axis,) = plan_of({"transfer.start.theta2": sweep}).axes
    assert list(axis.values) == [(start + step * index) / 1000 for index in range(count + 1)]


def test_the_order_of_dimensions_is_fixed_because_stored_case_numbers_follow_it(plan_of):
    keys = ["transfer.duration", "transfer.shift.theta2", "transfer.shift.theta1", "transfer.start.theta2"]
    keys += ["transfer.start.theta1", "transfer.max_accel", "options.epsilon", "torus.omega1", "orbit.jacobi"]
    plan = plan_of({key: [0.1, 0.2] for key in [*keys, "system.mu"]})
    assert " ".join(axis.name for axis in plan.axes) == (
        "mu jacobi omega1 epsilon max_accel start_theta1 start_theta2 shift_theta1 shift_theta2 duration"
    )
    assert [axis.name for axis in plan.torus_axes] == ["mu", "jacobi", "omega1"]
    keys = ["transfer.start.theta1", "transfer.start_anomaly", "transfer.max_accel", "system.eccentricity"]
    elliptic = plan_of(PLAIN | {key: [0.1, 0.2] for key in [*keys, "orbit.jacobi"]})
    assert " ".join(axis.name for axis in elliptic.axes) == "jacobi eccentricity max_accel start_anomaly start_theta1"
    assert SWEEPABLE.keys() <= COORDINATES.keys()


@given(
    tori=st.integers(1, 3),
    limits=st.integers(1, 20),
    durations=st.lists(st.integers(1, 20), min_size=1, max_size=12, unique=True),
    methods=st.lists(st.sampled_from(tp.METHODS), min_size=1, unique=True),
)
def test_chains_hold_every_case_once_at_its_row_major_place(plan_of, tori, limits, durations, methods):
    axes = [list(range(1, tori + 1)), list(range(1, limits + 1)), durations]
    keys = ["torus.omega1", "transfer.max_accel", "transfer.duration"]
    plan = plan_of({**dict(zip(keys, axes, strict=True)), "methods": methods})

    found, chains = [], 0
    for torus in range(plan.torus_count):
        omega1 = plan.torus(torus).omega1
        for chain in plan.chains(torus):
            batch = plan.batch(chain)
            chains += 1
            found += [(c.number, omega1, c.point.max_accel, c.point.duration, c.method) for c in batch.cases]
            leader, *followers = dict.fromkeys(case.method for case in batch.cases)
            points = [case.point for case in batch.cases if case.method == leader]
            assert tp.REFERENCES.get(leader) not in methods
            assert all(tp.REFERENCES[follower] == leader for follower in followers)
            assert batch.is_window == (len(durations) > 1)
            if batch.is_window:
                assert [point.duration for point in points] == sorted(durations)
                assert len({point.max_accel for point in points}) == 1
            else:
                assert min(limits, CHAIN_LENGTH / 2) <= len(points) <= CHAIN_LENGTH
            assert plan.case(batch.cases[-1].number) == batch.cases[-1]
    assert sorted(found) == [(number, *case) for number, case in enumerate(itertools.product(*axes, methods))]
    assert (plan.case_count, plan.chain_count) == (len(found), chains)


def test_the_costliest_methods_go_out_first(plan_of):
    chains = plan_of({"methods": list(tp.METHODS)}).chains(0)
    assert [chain.methods for chain in chains] == [
        ("max-coast",),
        ("min-deviation",),
        ("torus-throttle", "patches"),
        ("torus-energy", "tracking"),
        ("min-fuel",),
        ("min-energy",),
    ]


def test_weight_and_corridor_are_dimensions_and_leave_windows_along_the_duration(plan_of):
    weights = {"start": 1, "stop": 100, "num": 3, "log": True}
    changes = {"options.weight": weights, "transfer.corridor": [0.01, 0.02], "transfer.duration": [5, 4]}
    plan = plan_of({"methods": ["min-deviation"], **changes})
    assert [axis.name for axis in plan.axes] == ["weight", "corridor", "duration"]
    points = [[case.point for case in plan.batch(chain).cases] for chain in plan.chains(0)]
    assert [[(point.weight, point.corridor, point.duration) for point in chain] for chain in points] == [
        [(weight, corridor, 4), (weight, corridor, 5)] for weight in (1, 10, 100) for corridor in (0.01, 0.02)
    ]


def test_a_corridor_leaves_the_weight_at_its_default(plan_of):
    point = plan_of({"methods": ["min-deviation"], "transfer.corridor": 0.01}).case(0).point
    assert (point.weight, point.corridor) == (1e4, 0.01)


@pytest.mark.parametrize("line", ["transfer.shift.theta2", "transfer.duration"])
def test_a_batch_leads_to_every_neighbour_on_its_torus_that_it_lacks(plan_of, monkeypatch, line):
    monkeypatch.setattr("torusphase_worker.plan.PIECE_LENGTH", 8)
    axes = {"torus.omega1": [1, 2], "transfer.max_accel": [1, 2, 3], "transfer.start.theta1": [1, 2]}
    plan = plan_of({**axes, "transfer.shift.theta1": [1], line: list(range(20, 0, -1))})
    points = [plan.case(number).point for number in plan.cases_on(1)]
    places = {point: np.array([point.max_accel, *point.start, *point.shift, point.duration]) for point in points}
    for batch in (plan.batch(piece) for chain in plan.chains(1) for piece in chain.pieces()):
        inside = {case.point for case in batch.cases}
        for point in inside:
            adjacent = {other for other in points if np.abs(places[other] - places[point]).sum() == 1}
            assert set(map(point.after, batch.steps_outside(point))) == adjacent - inside


def test_a_long_window_goes_out_in_pieces_from_its_shortest_duration(plan_of):
    plan = plan_of({"transfer.duration": {"start": 300, "stop": 1, "step": -1}})
    (chain,) = plan.chains(0)
    pieces = [[case.point.duration for case in plan.batch(piece).cases] for piece in chain.pieces()]
    assert pieces == [list(range(first, first + 100)) for first in (1, 101, 201)]


def test_the_eccentricities_of_an_orbit_are_computed_together(plan_of):
    plan = plan_of({**PLAIN, "orbit.jacobi": [3.1, 3.09], "system.eccentricity": [0.2, 0, 0.1]})
    groups = [[plan.torus(number) for number in group] for group in plan.torus_groups()]
    assert [[torus.eccentricity for torus in group] for group in groups] == [[0.2, 0, 0.1]] * 2
    assert [{torus.orbit.jacobi for torus in group} for group in groups] == [{3.1}, {3.09}]


def test_ten_million_cases_are_planned_in_no_memory(plan_of):
    plan_of()
    tracemalloc.start()
    plan = plan_of({"transfer.duration": {"start": 1, "stop": 10.999999, "step": 1e-6}})
    first = next(plan.chains(0))
    last = plan.case(plan.case_count - 1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (plan.case_count, last.point.duration) == (10**7, 10.999999)
    assert len(first.points) <= WINDOW_LENGTH
    assert peak < 1e6


@pytest.mark.parametrize(
    ("cases", "asked", "stored"), [(10_000, None, True), (10_001, None, False), (10_001, True, True)]
)
def test_trajectories_are_stored_up_to_ten_thousand_cases_unless_asked(plan_of, cases, asked, stored):
    plan = plan_of({"transfer.duration": {"start": 1, "stop": 2, "num": cases}, "output.trajectories": asked})
    assert plan.trajectories is stored


def test_mu_overrides_a_named_system_and_keeps_its_scales(plan_of):
    system = plan_of({"system": {"name": "earth-moon", "mu": [0.01, 0.02]}}).torus(1).orbit.system
    assert system.mu == 0.02
    assert np.isclose(system.length_km, 389_703.26)


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"transfer.shift": {"theta2": 1}}, ((0, 0), None, (0, 1), None)),
        ({"transfer.shift": {"theta1": "free"}}, ((0, 0), None, ("free", 0), None)),
        (
            {"transfer.shift": ..., "transfer.target": {"theta1": 2, "theta2": "Free"}},
            ((0, 0), None, None, (2, "free")),
        ),
        ({**PLAIN, "transfer.start.theta1": 3}, ((3,), None, (1,), None)),
        ({**PLAIN, "system.eccentricity": 0}, ((0,), 0, (1,), None)),
    ],
)
def test_a_point_has_each_controllable_angle_and_no_other(plan_of, changes, expected):
    point = plan_of(changes).case(0).point
    assert (point.start, point.start_anomaly, point.shift, point.target) == expected


@pytest.mark.parametrize(
    ("abort", "times"),
    [
        ({"count": 6}, [1, 2, 3, 4, 5, 6]),
        ({"fractions": [1, 0, 0.5]}, [7, 0, 3.5]),
        ({"fractions": 0}, [0]),
        ({"times": {"start": 0, "stop": 4, "step": 2}}, [0, 2, 4]),
    ],
)
def test_aborts_count_from_departure(plan_of, abort, times):
    plan = plan_of({"abort": abort})
    assert (plan.abort_count, plan.spec.abort.times_in(7.0)) == (len(times), times)
