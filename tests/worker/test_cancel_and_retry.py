"""Cancelling a store's pending cases, and making its failed ones pending again."""

import json
import shutil

import pytest
import xarray as xr

import torusphase as tp
from made_up import SWEEP, case, complete, copies_after_each_change, torus
from torusphase_worker.errors import BadInputError
from torusphase_worker.records import CaseRecord, TorusRecord
from torusphase_worker.statuses import FAILURES
from torusphase_worker.store.keys import JOURNAL, WORK
from torusphase_worker.store.reader import Results
from torusphase_worker.store.writer import StoreWriter

pytestmark = pytest.mark.filterwarnings("error")


def reopen(path, plan, *, retrying=(), records=(), cancelled=False):
    writer = StoreWriter(path, plan)
    try:
        writer.open(retrying)
        if records:
            writer.record(records)
    finally:
        writer.close(cancelled=cancelled)
    return writer.counts


def statuses(path):
    return xr.open_zarr(path).status.values.ravel().tolist()


def test_cancelling_a_million_cases_writes_only_the_chunks_that_were_begun(plan_of, tmp_path):
    plan = plan_of({"transfer.shift.theta1": {"start": 0, "stop": 1, "num": 10**6}})
    done = [CaseRecord(number, tp.Status.CONVERGED, "", {"cost": 1.0}) for number in (3, 500_000)]
    counts = {"converged": 2, "cancelled": 10**6 - 2}
    assert reopen(tmp_path, plan, records=done, cancelled=True) == counts
    assert Results(tmp_path).counts() == json.loads(xr.open_zarr(tmp_path).status_counts) == counts
    assert statuses(tmp_path).count("cancelled") == 10**6 - 2
    assert sum(file.is_file() for file in (tmp_path / "status" / "c").rglob("*")) == 2
    assert not Results(tmp_path).manifest.finished

    assert reopen(tmp_path, plan) == Results(tmp_path).counts() == {"converged": 2, "pending": 10**6 - 2}


def test_a_crash_while_cancelling_or_resuming_loses_nothing(plan, finished, tmp_path, assert_same_results):
    complete(live := tmp_path / "live", plan, batches=[range(4)])
    with copies_after_each_change(live) as copies:
        reopen(live, plan, cancelled=True)
        assert statuses(live) == ["converged"] * 4 + ["cancelled"] * 8
        reopen(live, plan)
    for _, copy in copies:
        assert [row["cost"] for row in Results(copy).rows(range(12))] == [n / 7 for n in range(4)] + [None] * 8
        complete(copy, plan)
        assert_same_results(copy, finished)


def test_a_retry_forgets_the_failed_cases_whole_whenever_it_crashes(plan, tmp_path, assert_same_results):
    failed = CaseRecord(4, tp.Status.CRASHED, "first try", {"seconds": 9.0}, case(3).trajectory)
    second = [CaseRecord(4, tp.Status.COLLISION, "second try"), CaseRecord(9, tp.Status.CONVERGED, "", {"cost": 2.0})]
    for store, records in (("live", [failed]), ("expected", second)):
        reopen(tmp_path / store, plan, records=records)
        complete(tmp_path / store, plan)
    with copies_after_each_change(tmp_path / "live") as copies:
        assert reopen(tmp_path / "live", plan, retrying=FAILURES) == {"converged": 10, "pending": 2}

    for _, copy in copies:
        rows = Results(copy).rows(range(12))
        assert (rows[4]["status"], rows[4]["message"], rows[4]["seconds"]) in {
            ("crashed", "first try", 9.0),
            ("pending", "", None),
        }
        assert [row["cost"] for row in rows] == [case(number).values.get("cost") for number in range(12)]
        # Once the choice is saved, a plain resume carries it out.
        begun = rows[4]["status"] == "pending"
        reopen(copy, plan, retrying=() if begun else FAILURES, records=second)
        assert_same_results(copy, tmp_path / "expected")
        assert not (copy / WORK).exists()


def test_a_retry_takes_only_the_statuses_asked_for_and_their_tori(plan_of, tmp_path):
    plan = plan_of(SWEEP | {"abort.count": 2})
    writer = StoreWriter(tmp_path, plan)
    writer.open()
    writer.record_torus(torus(0))
    writer.record_torus(TorusRecord(1, tp.Status.CRASHED, "died", {"period": 3.0}))
    recoveries = (["converged", "crashed"], ["thrust_limited", "converged"], ["timeout", "converged"])
    writer.record([CaseRecord(n, tp.Status.CONVERGED, "", {"recovery_status": recoveries[n]}) for n in range(3)])
    writer.record([CaseRecord(n, tp.Status.THRUST_LIMITED if n < 6 else tp.Status.CRASHED, "") for n in range(3, 12)])
    writer.close()

    reopen(tmp_path, plan, retrying=["crashed"])
    assert statuses(tmp_path) == ["pending", "converged", "converged"] + ["thrust_limited"] * 3 + ["pending"] * 6
    assert (Results(tmp_path).torus(0).status, Results(tmp_path).torus(1)) == ("converged", None)
    assert xr.open_zarr(tmp_path).period.isnull().all()
    reopen(tmp_path, plan, retrying=FAILURES)
    assert statuses(tmp_path) == ["pending", "converged"] + ["pending"] * 10


def test_only_a_retry_may_change_the_timeout_and_nothing_may_change_the_rest(plan_of, finished, tmp_path):
    store, patient = shutil.copytree(finished, tmp_path / "copy"), SWEEP | {"options.case_timeout": 900}
    with pytest.raises(BadInputError, match="only --retry-failed may change that"):
        reopen(store, plan_of(patient))
    with pytest.raises(BadInputError, match=r"transfer\.max_accel"):
        reopen(store, plan_of(patient | {"transfer.max_accel": 1}), retrying=FAILURES)
    reopen(store, plan_of(patient), retrying=FAILURES)
    assert Results(store).manifest.spec.options.case_timeout == 900


def test_a_damaged_journal_entry_is_named_and_can_be_given_up(plan, finished, tmp_path, assert_same_results):
    writer = StoreWriter(tmp_path / "live", plan)
    writer.open()
    writer.record([case(0)])
    store = shutil.copytree(tmp_path / "live", tmp_path / "copy")
    writer.close()
    (entry,) = (store / JOURNAL).iterdir()
    entry.write_bytes(entry.read_bytes()[:100])
    with pytest.raises(BadInputError, match=f"{entry.name}: is damaged"):
        complete(store, plan)
    entry.unlink()
    complete(store, plan)
    assert_same_results(store, finished)
