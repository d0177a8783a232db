"""The store's format and its protocol, on made-up records whose values follow from their case numbers."""

import errno
import itertools
import json
import shutil

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import torusphase as tp
from made_up import SWEEP, case, complete, contents, copies_after_each_change
from torusphase_worker.errors import BadInputError, StudyError
from torusphase_worker.records import CaseRecord
from torusphase_worker.storage import disk
from torusphase_worker.storage.disk import DiskFolder
from torusphase_worker.store.column import Column
from torusphase_worker.store.creation import create_store
from torusphase_worker.store.keys import WORK
from torusphase_worker.store.reader import Results
from torusphase_worker.store.variables import Variable
from torusphase_worker.store.writer import StoreWriter

pytestmark = pytest.mark.filterwarnings("error")


def test_xarray_reads_the_results_by_label(finished, plan):
    results = xr.open_zarr(finished).load()
    assert results.cost.dims == ("jacobi", "duration", "method")
    assert results.cost.sel({"jacobi": 3.1, "duration": 3, "method": "tracking"}) == 7 / 7
    assert results.status.values.ravel().tolist() == [case(number).status for number in range(12)]
    assert results.message.values.ravel()[4] == case(4).message
    assert np.isnan(results.cost.values.ravel()[4])
    assert results.delta_v.isnull().all()
    assert results.frequencies.sel(jacobi=3.1).values.tolist() == [1, 1]
    assert results.duration_days.sel(duration=4) == pytest.approx(17.7306)
    assert results.attrs["format_version"] == 1
    assert results.attrs["spec"] == plan.spec.to_json()
    assert not (finished / WORK).exists()


def test_trajectories_grow_to_the_longest_and_are_padded(finished):
    paths = xr.open_zarr(finished, group="trajectories")
    assert paths.sizes["sample"] == 401 + 20 * 11
    assert paths.time.count("sample").values.ravel().tolist() == [0 if n % 5 == 4 else 401 + 20 * n for n in range(12)]
    assert paths.state.sel({"jacobi": 3.1, "duration": 5, "method": "tracking", "component": "vz"})[-1] == 11


def test_every_array_of_the_tree_has_a_name_and_units(finished):
    tree = xr.open_datatree(finished, engine="zarr")
    assert set(tree.children) == {"tori", "trajectories"}
    for node in tree.subtree:
        assert all(variable.attrs["long_name"] and variable.attrs["units"] for variable in node.variables.values())


def test_physical_twins_and_trajectories_are_absent_where_they_do_not_apply(plan_of, tmp_path):
    writer = StoreWriter(tmp_path, plan_of({"output.trajectories": False}))
    writer.open()
    writer.close()
    tree = xr.open_datatree(tmp_path, engine="zarr")
    assert not {"delta_v_mps", "duration_days", "max_distance_km", "trajectories"} & set(tree)
    assert tree["status"].values.tolist() == ["pending"]


def test_tori_of_different_sizes_come_back_exactly(plan, tmp_path):
    complete(tmp_path, plan, batches=[])
    writer = StoreWriter(tmp_path, plan)
    writer.open()
    stored = [writer.torus(number).torus.unpack() for number in range(2)]
    writer.close()
    for number, arrays in enumerate(stored):
        np.testing.assert_array_equal(arrays["waves"], np.arange(6 * (number + 1)).reshape(2, -1), strict=True)
        assert (arrays["error"].shape, arrays["error"], arrays["none"].shape) == ((), 1e-11, (0, 3))


def test_a_live_study_is_unpublished_and_read_through_its_journal(plan, tmp_path):
    complete(tmp_path, plan, batches=[range(4)])
    assert xr.open_zarr(tmp_path).status.values.ravel().tolist().count("pending") == 8

    writer = StoreWriter(tmp_path, plan)
    writer.open()
    writer.record([case(6), case(7)])
    assert not (tmp_path / "zarr.json").exists()
    assert [row["cost"] for row in Results(tmp_path).rows([3, 5, 7])] == [3 / 7, None, 7 / 7]
    assert writer.counts == {"converged": 6, "pending": 6}
    writer.close()


def test_a_case_that_is_done_keeps_its_result(plan, tmp_path):
    writer = StoreWriter(tmp_path, plan)
    writer.open()
    writer.record([case(1)])
    writer.record([CaseRecord(1, tp.Status.CRASHED, "late"), case(2)])
    writer.close()
    assert writer.counts == {"converged": 2, "pending": 10}
    assert Results(tmp_path).rows([1])[0]["cost"] == 1 / 7


def test_a_crash_after_any_write_loses_nothing_and_shows_nothing_half_done(
    plan, finished, tmp_path, assert_same_results
):
    create_store(live := tmp_path / "live", plan)
    with copies_after_each_change(live) as copies:
        complete(live, plan)
    assert {key.partition("/")[0] for key, _ in copies} >= {WORK, "tori", "cost", "trajectories", "status", "zarr.json"}

    done = 0
    for _, copy in copies:
        rows = Results(copy).rows(range(12))
        shown = [row for row in rows if row["status"] != "pending"]
        assert len(shown) >= done
        done = len(shown)
        assert all(row["cost"] == case(row["case"]).values.get("cost") for row in shown)
        assert all(row["cost"] is None for row in rows if row not in shown)
        assert done == 12 or not (copy / "zarr.json").exists()
        complete(copy, plan)
        assert_same_results(copy, finished)


@pytest.mark.parametrize("full_from", [0, 20, "tori/packed/c", "journal/000000000", "cost/c", "trajectories/state/c"])
def test_a_full_disk_at_any_stage_is_explained_and_recovered_from(
    plan, finished, tmp_path, monkeypatch, assert_same_results, full_from
):
    """The disk is full from the write with this number, or of this file."""
    count, write, full = itertools.count(), disk.write_durably, False

    def filling(target, *arguments, **options):
        nonlocal full
        if full := full or next(count) == full_from or (isinstance(full_from, str) and full_from in target.as_posix()):
            raise OSError(errno.ENOSPC, "No space left on device")
        write(target, *arguments, **options)

    with monkeypatch.context() as patch:
        patch.setattr(disk, "write_durably", filling)
        with pytest.raises(StudyError, match="No space left on device; the disk is full"):
            complete(tmp_path, plan)
    complete(tmp_path, plan)
    assert_same_results(tmp_path, finished)


def test_a_second_writer_is_refused_until_the_first_lets_go(plan, tmp_path):
    first = StoreWriter(tmp_path, plan)
    first.open()
    first.record([case(0)])
    with pytest.raises(StudyError, match="another process is writing"):
        complete(tmp_path, plan)
    first.close()
    complete(tmp_path, plan)
    assert Results(tmp_path).manifest.finished


def test_a_finished_store_is_never_written_again(plan, finished):
    before = contents(finished)
    complete(finished, plan)
    assert contents(finished) == before


def test_another_spec_is_refused_with_the_keys_that_differ(plan_of, finished):
    before = contents(finished)
    with pytest.raises(BadInputError, match=r"another spec, which differs in transfer\.max_accel;"):
        complete(finished, plan_of({**SWEEP, "transfer.max_accel": 0.4}))
    assert contents(finished) == before


@pytest.mark.parametrize(
    ("name", "text"), [("notes.txt", "mine"), ("zarr.json", '{"attributes": {}}'), ("zarr.json", "[")]
)
def test_a_folder_that_is_not_ours_is_left_untouched(plan, tmp_path, name, text):
    (tmp_path / name).write_text(text)
    for destination in (tmp_path, tmp_path / name, tmp_path / name / "below"):
        with pytest.raises(BadInputError, match="choose a new or empty folder"):
            complete(destination, plan)
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [(name, text)]


@pytest.mark.parametrize("file", ["cost/zarr.json", "cost/c/0/0/0", "status/c/0/0/0"])
def test_a_damaged_store_is_called_so(finished, tmp_path, file):
    copy = shutil.copytree(finished, tmp_path / "copy")
    (copy / file).write_bytes((copy / file).read_bytes()[:20])
    with pytest.raises(BadInputError, match=f"{file.partition('/')[0]}: is missing or damaged"):
        Results(copy).rows([0])


def test_a_newer_format_is_refused(finished, tmp_path):
    root = json.loads((finished / "zarr.json").read_text())
    root["attributes"]["format_version"] = 2
    (tmp_path / "zarr.json").write_text(json.dumps(root))
    with pytest.raises(BadInputError, match="upgrade torusphase"):
        Results(tmp_path)


@given(shape=st.lists(st.integers(1, 4), max_size=3), block_rows=st.integers(1, 20), random=st.randoms())
def test_a_column_is_a_flat_array_whatever_its_chunks(tmp_path_factory, shape, block_rows, random):
    sizes = {f"axis{place}": size for place, size in enumerate(shape)}
    column = Column.create(DiskFolder(tmp_path_factory.mktemp("column")), Variable("x", "x"), sizes, block_rows)
    rows = random.sample(range(len(column)), min(len(column), 5))
    column.put({row: float(row) for row in rows[1:]})
    column.put({rows[0]: float(rows[0])})

    asked = np.arange(len(column))[::-1]
    np.testing.assert_array_equal(column.take(asked), np.where(np.isin(asked, rows), asked, np.nan))
    assert [row for block in column.blocks() for row in block] == list(range(len(column)))
    assert max(map(len, column.blocks())) <= block_rows
