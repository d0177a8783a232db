"""Folders on a disk and in a mock bucket: what they have in common, and the bucket's lease."""

import pytest
import xarray as xr
from obstore.store import S3Store
from zarr.storage import ObjectStore

from made_up import case, complete
from torusphase_worker.errors import BadInputError, StudyError
from torusphase_worker.storage import LockedError, folder_at, lease
from torusphase_worker.store.keys import WORK
from torusphase_worker.store.reader import Results
from torusphase_worker.store.writer import StoreWriter


@pytest.fixture(params=["disk", "bucket"])
def folder(request, tmp_path):
    return folder_at(tmp_path / "a b" if request.param == "disk" else f"{request.getfixturevalue('bucket')}/a b/")


@pytest.fixture(autouse=True)
def short_term(monkeypatch):
    monkeypatch.setattr(lease, "TERM_SECONDS", 2.0)


def stall(folder):
    """Stop a holder's renewals, as if its process were frozen. Returns the call that wakes it."""
    folder._lease._renewing.acquire()
    return folder._lease._renewing.release


def test_files_are_written_listed_and_removed(folder):
    assert (folder.names(), folder.files(), folder.read("absent")) == ([], [], None)
    for key in ("top", "in/one", "in/deep/two", "inside"):
        folder.write(key, key.encode())
    folder.rename("top", "moved")
    assert folder.names() == ["in", "inside", "moved"]
    assert sorted((file.key, file.size) for file in folder.files("in")) == [("in/deep/two", 11), ("in/one", 6)]
    assert (folder.child("in").read("deep/two"), folder.read("in"), folder.read("moved")) == (
        b"in/deep/two",
        None,
        b"top",
    )
    with pytest.raises(OSError, match=r"exists|has written"):
        folder.create("moved", b"again")
    folder.remove_all("in")
    folder.remove("absent")
    assert folder.names() == ["inside", "moved"]


def test_a_lock_has_one_holder_at_a_time(folder):
    folder.lock("work/lock")
    other = folder_at(folder)
    with pytest.raises(LockedError, match="another process is writing"):
        other.lock("work/lock")
    folder.unlock()
    other.lock("work/lock")
    other.unlock(tidy=True)
    assert folder.names() == []


def test_a_stalled_holder_loses_its_lease_and_can_write_no_more(bucket):
    first, second = folder_at(bucket), folder_at(bucket)
    first.lock("lock")
    first.write("chunk", b"first")
    first.read("chunk")
    wake = stall(first)
    second.lock("lock")
    second.write("chunk", b"second")
    wake()

    with pytest.raises(OSError, match="taken it over"):
        first.write("other", b"late")
    # Even a write that had passed its check before the stall finds that the chunk is no longer the one it read.
    first._lease.confirm = lambda: None
    with pytest.raises(OSError, match="another process has written"):
        first.write("chunk", b"late")
    first.unlock()
    assert (second.names(), second.read("chunk")) == (["chunk", "lock"], b"second")
    second.unlock()


def test_a_store_in_a_bucket_resumes_after_a_crash_and_equals_one_on_a_disk(bucket, plan, finished):
    address = f"{bucket}/studies/one.zarr"
    crashed = StoreWriter(address, plan)
    crashed.open()
    crashed.record([case(0), case(1)])
    with pytest.raises(StudyError, match="another process is writing"):
        complete(address, plan)
    wake = stall(crashed._folder)
    assert [row["cost"] for row in Results(address).rows(range(3))] == [0, 1 / 7, None]
    complete(address, plan)
    wake()
    with pytest.raises(StudyError, match="taken it over"):
        crashed.close()

    assert WORK not in folder_at(address).names()
    store = ObjectStore(S3Store.from_url(address, client_options={"allow_http": True}), read_only=True)
    xr.testing.assert_identical(xr.open_datatree(store, engine="zarr"), xr.open_datatree(finished, engine="zarr"))


def test_a_bucket_that_is_absent_or_holds_something_else_is_refused(bucket, plan):
    folder_at(bucket).write("notes/mine.txt", b"mine")
    with pytest.raises(BadInputError, match="is not a torusphase store"):
        complete(f"{bucket}/notes", plan)
    with pytest.raises(BadInputError, match="bucket does not exist"):
        complete(f"{bucket}-absent/study.zarr", plan)
    assert [file.key for file in folder_at(bucket).files()] == ["notes/mine.txt"]


@pytest.mark.parametrize(
    "address", ["s3://", "s3://bucket/../other", "s3:/bucket", "gs://bucket/a", "http://127.0.0.1/a"]
)
def test_an_address_that_is_no_place_for_a_store_is_refused(bucket, address):
    with pytest.raises(BadInputError, match="s3://BUCKET/PREFIX"):
        folder_at(address)
