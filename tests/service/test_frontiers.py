"""The non-dominated transfers that `show` names, from made-up records."""

import json
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import torusphase as tp
from torusphase_service.terminal.summary import summary
from torusphase_worker.pareto import non_dominated
from torusphase_worker.plan import Plan
from torusphase_worker.records import CaseRecord
from torusphase_worker.spec import parse_spec
from torusphase_worker.store.reader import Results
from torusphase_worker.store.writer import StoreWriter

LATE = "outside_transfer"


def record(number, figures):
    if figures == "failed":
        return CaseRecord(number, tp.Status.NOT_CONVERGED, "no luck")
    delta_v, torus_error, *times = figures
    values = {"cost": 1.0, "delta_v": delta_v, "torus_error": torus_error}
    if times:
        values["recovery_status"] = [time if isinstance(time, str) else "converged" for time in times]
        values["recovery_time"] = [math.nan if isinstance(time, str) else time for time in times]
    return CaseRecord(number, tp.Status.CONVERGED, "", values)


@pytest.fixture
def shown(document, tmp_path):
    """That part of the summary of a running study, given the figures of each case, or None for one that is pending."""

    def show(changes, figures_of):
        plan = Plan(parse_spec(json.dumps(document(changes)).encode()))
        writer = StoreWriter(tmp_path, plan)
        writer.open()
        cases = map(plan.case, range(plan.case_count))
        writer.record([record(case.number, each) for case in cases if (each := figures_of(case.method, case.point))])
        lines = list(summary(Results(tmp_path)))
        writer.close()
        assert max(map(len, lines)) <= 80
        part = "\n".join([*lines, ""]).partition("Non-dominated")[2].partition("\n\n")[0]
        return [" ".join(line.split()) for line in part.splitlines()[1:]]

    return show


@given(st.lists(st.tuples(*[st.sampled_from([0, 1, 2, 3, math.inf])] * 3), min_size=1, max_size=30))
def test_the_staircase_agrees_with_comparing_every_pair(rows):
    figures = np.array(rows, float)
    beaten = [((figures <= row).all(1) & (figures < row).any(1)).any() for row in figures]
    assert non_dominated(figures).tolist() == sorted(np.flatnonzero(np.logical_not(beaten)), key=rows.__getitem__)


def test_methods_and_weights_compete_and_a_repeated_method_is_named_once(shown):
    by_weight = {0: "failed", 10: (0.5, 0.01), 100: (0.6, 0.001), 1000: None}

    def figures(method, point):
        noise = 1e-12 * point.weight
        others = {"min-fuel": (0.4 - noise, 0.03 + noise), "tracking": (0.7, 0.002), "torus-energy": (math.nan,) * 2}
        return others.get(method) or by_weight[point.weight]

    methods = ["torus-energy", "tracking", "min-deviation", "min-fuel"]
    assert shown({"methods": methods, "options.weight": list(by_weight)}, figures) == [
        "delta_v torus_error",
        "0.40000 0.030000 min-fuel",
        "0.50000 0.010000 min-deviation, weight = 10",
        "0.60000 0.0010000 min-deviation, weight = 100",
    ]


def test_the_worst_recovery_counts_and_an_unknown_one_beats_none(shown):
    figures = {
        "min-fuel": (1, 1, 0.1, "collision", LATE),
        "min-energy": (2, 2, 0.1, 0.5, LATE),
        "tracking": (3, 3, 0.4, 0.2, LATE),
        "patches": (3, 3, 0.0, "timeout", LATE),
        "max-coast": (4, 4, 0.0, 0.45, LATE),
    }
    changes = {"methods": list(figures), "abort.times": [1, 2, 5], "transfer.duration": [4, 6]}
    assert shown(changes, lambda method, point: figures[method] if point.duration == 4 else None) == [
        "[duration = 4]",
        "delta_v torus_error worst_recovery",
        "1.0000 1.0000 unknown min-fuel",
        "2.0000 2.0000 0.50000 min-energy",
        "3.0000 3.0000 0.40000 tracking",
    ]


def test_each_problem_is_compared_apart_and_only_the_first_few_are_listed(shown):
    def figures(_, point):
        return None if point.max_accel == 1 and point.corridor == 2 else (point.max_accel / point.corridor, 1)

    changes = {"methods": ["max-coast"], "transfer.corridor": [1, 2], "transfer.max_accel": [1, 2, 3, 4]}
    lines = shown(changes | {"torus.omega1": [1.8, 1.9]}, figures)
    assert lines[:3] == [
        "[omega1 = 1.8, max_accel = 2]",
        "delta_v torus_error",
        "1.0000 1.0000 max-coast, corridor = 2",
    ]
    assert lines[9:] == ["[omega1 = 1.9, max_accel = 2]", *lines[1:3], "and 2 more problems with transfers to compare."]


def test_a_long_frontier_is_sampled_from_end_to_end(shown, monkeypatch):
    monkeypatch.setattr("torusphase_worker.store.frontiers._VALUES_PER_READ", 32)
    changes = {"options.weight": {"start": 1, "stop": 100, "num": 100}, "transfer.corridor": [0.012345678]}
    _, *lines = shown(
        {"methods": ["min-deviation"], "abort.count": 1, **changes},
        lambda _, point: (point.weight, 1, 1 / point.weight),
    )
    assert [float(line.split()[0]) for line in lines[:-1:2]] == list(range(1, 101, 9))
    assert lines[-3].endswith("min-deviation, weight = 100,")
    assert lines[-2:] == ["corridor = 0.012345678", "and 88 more between these."]


@pytest.mark.parametrize(
    "changes",
    [
        {"transfer.max_accel": [1, 2], "options.epsilon": [0.5, 0.9]},
        {"methods": ["min-energy", "torus-energy"]},
        {"methods": ["min-energy", "min-deviation"], "options.weight": [1, 2]},
    ],
)
def test_nothing_is_said_where_there_is_nothing_to_compare(shown, changes):
    assert shown(changes, lambda method, _: (1, 1) if method == "min-energy" else None) == []
