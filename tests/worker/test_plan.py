"""Sweeps, case numbers and chains."""

import itertools
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from torusphase_worker.dimensions import SWEEPABLE
from torusphase_worker.plan import CHAIN_LENGTH
from torusphase_worker.store.variables import COORDINATES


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
    assert SWEEPABLE.keys() <= COORDINATES.keys()


@given(
    tori=st.integers(1, 3),
    limits=st.integers(1, 10),
    durations=st.integers(1, 20),
    methods=st.permutations(["tracking", "min-energy", "torus-energy"]),
)
def test_chains_hold_every_case_once_at_its_row_major_place(plan_of, tori, limits, durations, methods):
    axes = [list(range(1, size + 1)) for size in (tori, limits, durations)]
    keys = ["torus.omega1", "transfer.max_accel", "transfer.duration"]
    plan = plan_of({**dict(zip(keys, axes, strict=True)), "methods": methods})

    found, batches = [], 0
    for torus in range(plan.torus_count):
        for chain in plan.chains(torus):
            cases = plan.batch(chain).cases
            batches += 1
            found += [
                (c.number, plan.torus(torus).omega1, c.point.max_accel, c.point.duration, c.method) for c in cases
            ]
            assert len(cases) <= CHAIN_LENGTH * len(methods)
            assert {case.method for case in cases[::3]} == {"torus-energy"}
            assert durations == 1 or len({case.point.max_accel for case in cases}) == 1
            assert len(cases) > len(methods) or limits == durations == 1
    assert sorted(found) == [(number, *case) for number, case in enumerate(itertools.product(*axes, methods))]
    assert (plan.case_count, plan.batch_count) == (len(found), batches)


def test_ten_million_cases_are_planned_in_no_memory(plan_of):
    plan_of()
    tracemalloc.start()
    plan = plan_of({"transfer.duration": {"start": 1, "stop": 10.999999, "step": 1e-6}})
    first = next(plan.chains(0))
    last = plan.batch(range(plan.case_count - 1, plan.case_count)).cases[0]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (plan.case_count, first, last.point.duration) == (10**7, range(CHAIN_LENGTH), 10.999999)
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


def test_an_angle_left_out_of_shift_is_zero_and_a_target_is_no_shift(plan_of):
    shifted = plan_of({"transfer.shift": {"theta2": 1}}).batch(range(1)).cases[0].point
    aimed = plan_of({"transfer.shift": ..., "transfer.target": {"theta1": 2, "theta2": 3}}).batch(range(1)).cases[0]
    assert (shifted.start, shifted.shift, shifted.target) == ((0, 0), (0, 1), None)
    assert (aimed.point.shift, aimed.point.target) == (None, (2, 3))
