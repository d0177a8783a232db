"""Stores from earlier releases still open and resume. Add an archive for each new format, and never remake one.

Each holds a study of three chains that was killed with one chain folded, one in the journal and one pending. The
chains differ only in a thrust limit that is never reached, so all three have the same answer.
`release-0.2-served.zip` is instead a service's folder for such a study, finished, with the CSV that it exported then.
`release-0.3-finished.zip` is a finished store with its CSV.
"""

import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from made_up import contents
from torusphase_service.terminal.summary import summary
from torusphase_worker import load_torus
from torusphase_worker.export.csv_text import csv_parts
from torusphase_worker.plan import Plan
from torusphase_worker.store.query import Query, Selection
from torusphase_worker.store.reader import Results
from torusphase_worker.store.writer import StoreWriter


def assert_kept(rows, before):
    """Every value is as it was, and a variable that is new has none."""
    for row, old in zip(rows, before, strict=True):
        assert {name: row[name] for name in old} == old
        assert all(row[name] in (None, [None]) for name in row.keys() - old.keys())


@pytest.mark.parametrize("archive", ["format-1.zip", "release-0.2.zip"])
def test_an_earlier_store_is_read_and_resumed(torusphase, tmp_path, archive):
    store, spec = tmp_path / "study.zarr", tmp_path / "spec.json"
    shutil.unpack_archive(Path(__file__).parent / "stores" / archive, store)
    before = Results(store).rows(range(6))
    assert [row["status"] for row in before] == ["converged"] * 4 + ["pending"] * 2
    assert [row["winding"] for row in before] == [[None, None]] * 6
    assert load_torus(store).frequencies.tolist() == before[0]["frequencies"]

    spec.write_text(Results(store).manifest.attributes["spec"])
    torusphase("run", spec, "--out", store)
    assert_kept(Results(store).rows(range(4)), before[:4])
    cost = xr.open_zarr(store).cost.load()
    assert cost.sel(max_accel=0.7).values == pytest.approx(cost.sel(max_accel=0.5).values, rel=1e-6)
    np.testing.assert_array_equal(xr.open_zarr(store).winding.values[..., 0].ravel(), [np.nan] * 4 + [0, 0])


def test_a_finished_earlier_store_gains_new_variables_only_when_it_is_retried(tmp_path):
    shutil.unpack_archive(Path(__file__).parent / "stores" / "release-0.2-served.zip", tmp_path)
    store = tmp_path / "results.zarr"
    files, before, plan = contents(store), xr.open_zarr(store).load(), Plan(Results(store).manifest.spec)
    assert plan.spec.to_json() == before.attrs["spec"]

    for retrying in ((), ["timeout"]):
        assert contents(store) == files
        writer = StoreWriter(store, plan)
        writer.open(retrying)
        writer.close()
    after = xr.open_zarr(store).load()
    assert after.winding.dims == after.final_angles.dims
    assert after.winding.isnull().all()
    xr.testing.assert_identical(after.drop_vars(after.keys() - before.keys()), before)


def test_an_unfinished_store_of_release_0_3_is_resumed_with_the_new_variables(torusphase, tmp_path):
    store, spec = tmp_path / "study.zarr", tmp_path / "spec.json"
    shutil.unpack_archive(Path(__file__).parent / "stores" / "release-0.3.zip", store)
    before = Results(store).rows(range(6))
    assert [row["status"] for row in before] == ["converged"] * 4 + ["pending"] * 2

    spec.write_text(Results(store).manifest.attributes["spec"])
    torusphase("run", spec, "--out", store, "--workers", 1)
    assert_kept(Results(store).rows(range(4)), before[:4])
    after = xr.open_zarr(store).load()
    assert after.attrs["spec"] == spec.read_text()
    assert after.cost.sel(max_accel=0.7).values == pytest.approx(after.cost.sel(max_accel=0.5).values, rel=1e-6)
    last = after.sel(max_accel=0.7)
    assert last.abort_time_days.values.ravel() == pytest.approx(last.duration_days.values / 2)


def test_a_finished_store_of_release_0_3_is_shown_and_exported_as_it_was(tmp_path):
    shutil.unpack_archive(Path(__file__).parent / "stores" / "release-0.3-finished.zip", tmp_path)
    results = Results(tmp_path / "results.zarr")
    assert results.manifest.spec.to_json() == xr.open_zarr(tmp_path / "results.zarr").attrs["spec"]
    assert b"".join(csv_parts(Selection(results, Query()))) == (tmp_path / "exported.csv").read_bytes()
    assert "Orbit: jacobi 3.098, period 3.28685785" in summary(results)
