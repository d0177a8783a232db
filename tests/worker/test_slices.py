"""The numbers behind a chart."""

import itertools
import math

import numpy as np
import pytest

import made_up_grid
from made_up_grid import DAYS, FAILED, GRID, SHIFTS, UNSOLVED, number_of
from torusphase_worker.errors import BadInputError
from torusphase_worker.statuses import RECOVERY_STATUSES
from torusphase_worker.store.contents import dimensions, quantities
from torusphase_worker.store.reader import Results
from torusphase_worker.store.slices import SliceQuery, take_slice
from torusphase_worker.store.thinning import even_places, telling_places


@pytest.fixture(scope="module")
def results(plan_of, tmp_path_factory):
    made_up_grid.write(store := tmp_path_factory.mktemp("grid") / "study.zarr", plan_of(GRID), made_up_grid.records())
    return Results(store)


def test_contents_give_both_coordinates_and_each_variables_unit(results):
    found = {each.name: each for each in dimensions(results)}
    assert list(found) == ["shift_theta1", "duration", "method", "angle", "abort"]
    shift = found["shift_theta1"]
    assert (shift.physical.name, shift.physical.labels, shift.physical.ends) == ("shift_theta1_deg", SHIFTS, (10, 40))
    assert shift.coordinate.labels == pytest.approx(np.radians(SHIFTS))
    variables = {each.name: (each.units, each.along) for each in quantities(results)}
    assert variables["recovery_time_days"] == ("day", "abort")
    assert variables.keys().isdisjoint({"duration", "duration_days", "method"})


@pytest.mark.parametrize("along", list(itertools.permutations(["shift_theta1", "duration", "method"], 2)))
def test_each_cell_has_the_values_of_the_case_that_its_offsets_name(results, along):
    held = {
        "shift_theta1": ("shift_theta1_deg", "38"),
        "duration": ("duration_days", "1e308"),
        "method": ("method", "tracking"),
    }
    where = dict(value for name, value in held.items() if name not in along)
    found = take_slice(results, SliceQuery(along, ["delta_v_mps"], where))
    axes = [*found.along, *found.held]
    cells = itertools.product(*(zip(axis.physical or axis.labels, axis.case_offsets, strict=True) for axis in axes))
    for cell, value, status in zip(cells, found.values["delta_v_mps"], found.values["status"], strict=True):
        labels = {"shift_theta1": 40, "duration": 14, "method": "tracking"}
        labels |= {name: label for name, (label, _) in zip(along, cell, strict=False)}
        number = number_of(*labels.values())
        assert sum(offset for _, offset in cell) == number
        expected = "timeout" if number in FAILED else "cancelled" if number in UNSOLVED else "converged"
        assert (RECOVERY_STATUSES[status], value) == (expected, 100 + number if expected == "converged" else None)


def test_labels_ascend_and_a_range_includes_its_ends(results):
    query = SliceQuery(
        ["shift_theta1", "duration"], where={"shift_theta1_deg": ":30", "duration_days": "11:13"}, most=2
    )
    shift, duration = take_slice(results, query).along
    assert (shift.physical, shift.in_range, duration.physical) == ([10, 30], 3, [11, 13])
    assert take_slice(results, SliceQuery(["duration"], ["cost"], {"duration_days": "9:1"})).values["cost"] == []


def test_a_slice_runs_along_aborts_and_angles_too(results):
    variables = ["recovery_time_days", "recovery_status", "final_angles"]
    values = take_slice(results, SliceQuery(["abort", "method"], variables, {"angle": "theta2"})).values
    assert values["recovery_time_days"] == [0.25, 1.25, 0.5, None]
    assert [RECOVERY_STATUSES[code] for code in values["recovery_status"]] == ["converged"] * 3 + ["not_converged"]
    assert values["final_angles"] == [0, -1, 0, -1]


def test_rounding_keeps_significant_digits(results):
    values = take_slice(results, SliceQuery(["method"], ["cost"], digits=3)).values
    assert values["cost"] == [0, 0.143]


def test_the_frontier_is_what_no_cell_beats(results):
    found = take_slice(results, SliceQuery(["duration", "method"], ["delta_v", "torus_error"], frontier=True))
    assert found.frontier == [0, 1, 3, 5, 7, 9]


def test_extremes_keep_a_failure_that_even_thinning_passes_over(results):
    def days(extremes):
        return take_slice(results, SliceQuery(["duration"], ["cost"], most=2, extremes=extremes)).along[0].physical

    assert (days(False), days(True)) == ([DAYS[0], DAYS[-1]], [10, 12, 14])


def test_thinning_keeps_each_lines_spikes():
    values, failed = np.zeros((100_000, 2)), np.zeros((100_000, 2), bool)
    values[12_345, 0], values[54_321, 1], values[54_320, 1], failed[77_777, 1] = 9, -9, math.nan, True
    kept = telling_places(values, failed, 400).tolist()
    assert {0, 12_345, 54_321, 77_777, 99_999} <= set(kept)
    assert len(kept) <= 400
    assert even_places(9, 3).tolist() == [0, 4, 8]


@pytest.mark.parametrize(
    ("query", "key", "words"),
    [
        (SliceQuery(["duraton"]), "along", "duration"),
        (SliceQuery(["method", "method"]), "along", "each once"),
        (SliceQuery(variables=["message"]), "variable", "'message'"),
        (SliceQuery(variables=["cost"], frontier=True), "frontier", "two variables"),
        (SliceQuery(where={"jacobi": "3"}), "jacobi", "not a dimension"),
        (SliceQuery(where={"duration": "nan"}), "duration", "must be a number"),
        (SliceQuery(where={"method": "traking"}), "method", "tracking"),
        (SliceQuery(where={"duration": "3", "duration_days": "3"}), "duration_days", "same dimension"),
        (SliceQuery(["duration"], where={"duration": "3"}), "duration", "range"),
    ],
)
def test_a_bad_query_names_its_key(results, query, key, words):
    with pytest.raises(BadInputError) as caught:
        take_slice(results, query)
    (problem,) = caught.value.problems
    assert problem.key == key
    assert words in problem.message


def test_too_large_a_slice_is_refused_until_it_is_thinned(plan_of, tmp_path):
    sweep = {"start": 0, "stop": 1, "num": 1001}
    plan = plan_of({"transfer.shift.theta1": sweep, "transfer.shift.theta2": sweep})
    made_up_grid.write(tmp_path / "study.zarr", plan, [])
    results, along = Results(tmp_path / "study.zarr"), ["shift_theta1", "shift_theta2"]
    assert dimensions(results)[0].coordinate.labels is None
    with pytest.raises(BadInputError, match="1,002,001 values"):
        take_slice(results, SliceQuery(along))
    assert len(take_slice(results, SliceQuery(along, most=10)).values["status"]) == 100
