"""Windows and recoveries as `show` and queries report them, from made-up records in a study that is still running."""

import json
import math

import pytest

import torusphase as tp
from torusphase_service.terminal.summary import summary
from torusphase_worker.errors import BadInputError
from torusphase_worker.plan import Plan
from torusphase_worker.records import CaseRecord
from torusphase_worker.spec import parse_spec
from torusphase_worker.store.query import Query, select
from torusphase_worker.store.reader import Results
from torusphase_worker.store.writer import StoreWriter

DURATIONS = [5, 3, 4, 6, 7]
COSTS = {3: 2.0, 4: 3.0, 5: math.nan, 6: 1.0, 7: 1.0}
RECOVERIES = {3: [0.1, 0.2], 4: [0.9, math.nan], 6: [0.3, 0.5], 7: [0.0, 0.4]}


def record(number: int, duration: float) -> CaseRecord:
    if duration not in RECOVERIES:
        return CaseRecord(number, tp.Status.TIMEOUT, "slow", {"recovery_status": ["no_transfer"] * 2})
    times = RECOVERIES[duration]
    values = {
        "cost": COSTS[duration],
        "recovery_time": times,
        "recovery_status": ["collision" if math.isnan(time) else "converged" for time in times],
        "recovery_message": ["it hits the Moon" if math.isnan(time) else "" for time in times],
    }
    return CaseRecord(number, tp.Status.CONVERGED, "", values)


@pytest.fixture(scope="module", params=["journal", "arrays"])
def results(request, document, tmp_path_factory):
    """Thirteen windows, of which only the second is solved."""
    changes = {"transfer.max_accel": list(range(1, 14)), "transfer.duration": DURATIONS, "abort.count": 2}
    path = tmp_path_factory.mktemp("summary")
    writer = StoreWriter(path, Plan(parse_spec(json.dumps(document(changes)).encode())))
    writer.open()
    writer.record([record(number, duration) for number, duration in enumerate(DURATIONS, start=5)])
    if request.param == "arrays":
        writer.close()
    yield Results(path)
    writer.close()


def flowed(lines) -> str:
    lines = list(lines)
    assert max(map(len, lines)) <= 80
    return " ".join(" ".join(lines).split())


def test_each_window_has_its_best_duration_and_local_minima(results):
    text = flowed(summary(results))
    assert "[max_accel = 1] min-energy: no duration has converged" in text
    assert "[max_accel = 2] min-energy: best duration 6, cost 1.0000; local minima at 6, 3 [" in text
    assert "and 1 more window," in text
    assert "[max_accel = 13]" not in text
    assert "[max_accel = 13]" in flowed(summary(results, all_windows=True))


def test_recoveries_are_counted_with_the_worst_time_and_the_first_failure(results):
    text = flowed(summary(results))
    assert "min-energy: 7 converged, 1 collision, 120 pending, 2 no_transfer;" in text
    assert "worst time 0.90000 (max_accel = 2, duration = 4, abort = 1)" in text
    assert "The first collision (min-energy, max_accel = 2, duration = 4, abort = 2): it hits the Moon" in text


@pytest.mark.parametrize(
    ("query", "durations"),
    [
        (Query({"recovery_status": ["collision", "no_transfer"]}), [5, 4]),
        (Query({"recovery_status": ["collision"], "abort": ["1"]}), []),
        (Query(sort="-recovery_time", limit=4), [4, 6, 7, 3]),
        (Query({"abort": ["2"], "status": ["converged"]}, sort="recovery_time"), [3, 7, 6, 4]),
    ],
)
def test_any_abort_matches_a_filter_and_the_slowest_ranks_the_row(results, query, durations):
    rows = select(results, query).rows
    assert [row["duration"] for row in rows] == durations
    assert all(len(row["recovery_time"]) == len(row["abort"]) == (1 if "abort" in query.where else 2) for row in rows)


@pytest.mark.parametrize(
    ("where", "remedy"),
    [({"abort": ["3"]}, "the nearest is 2"), ({"recovery_status": ["outside"]}, "did you mean outside_transfer?")],
)
def test_a_bad_filter_on_aborts_says_what_would_work(results, where, remedy):
    with pytest.raises(BadInputError, match=remedy):
        select(results, Query(where))
