"""CSV and NetCDF, against what xarray reads from the store itself."""

import csv
import io

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import torusphase as tp
from made_up import SWEEP, case, torus
from torusphase_worker.errors import BadInputError
from torusphase_worker.export.csv_text import csv_parts
from torusphase_worker.export.netcdf import write_netcdf
from torusphase_worker.export.to_file import export
from torusphase_worker.records import CaseRecord
from torusphase_worker.store.query import Query, Selection
from torusphase_worker.store.reader import Results
from torusphase_worker.store.writer import StoreWriter

pytestmark = pytest.mark.filterwarnings("error")

AWKWARD = ['=HYPERLINK("x")', "-1 was wrong", 'two\nlines, "quoted"', "@sum"]


@pytest.fixture(autouse=True)
def small_parts(monkeypatch):
    monkeypatch.setattr("torusphase_worker.export.csv_text._CELLS_PER_READ", 200)
    monkeypatch.setattr("torusphase_worker.export.csv_text._CELLS_PER_PART", 100)
    monkeypatch.setattr("torusphase_worker.export.netcdf._VALUES_PER_READ", 16)


@pytest.fixture(scope="module")
def store(plan_of, tmp_path_factory):
    """Eleven of its twelve cases are done."""
    path = tmp_path_factory.mktemp("export")
    writer = StoreWriter(path, plan_of(SWEEP | {"abort.count": 3, "name": "ü <b>\0"}))
    writer.open()
    for number in range(2):
        writer.record_torus(torus(number))
    writer.record([CaseRecord(n, tp.Status.NOT_CONVERGED, text) for n, text in enumerate(AWKWARD)])
    values = [{**case(n).values, "recovery_time": [n + 0.1, n + 0.2, n + 0.3]} for n in range(12)]
    writer.record([CaseRecord(n, case(n).status, case(n).message, values[n]) for n in range(4, 11)])
    writer.close()
    return path


def as_csv(store, **query):
    return b"".join(csv_parts(Selection(Results(store), Query(**query)))).decode()


def as_netcdf(store, **query):
    write_netcdf(Selection(Results(store), Query(**query)), file := io.BytesIO())
    return xr.load_dataset(io.BytesIO(file.getvalue()), engine="h5netcdf")


def assert_same_variables(found, expected):
    assert found.variables.keys() == expected.variables.keys()
    for name, variable in expected.variables.items():
        assert (found[name].dims, found[name].attrs) == (variable.dims, variable.attrs)
        np.testing.assert_array_equal(found[name].values.tolist(), variable.values.tolist(), name)


def test_csv_has_every_digit_and_a_column_for_each_angle_and_abort(store):
    exact = dict.fromkeys(["cost", "recovery_time_3"], lambda text: float(text or "nan"))
    table, results = pd.read_csv(io.StringIO(as_csv(store)), converters=exact), xr.open_zarr(store)
    assert list(table.columns[:5]) == ["case", "jacobi", "duration", "method", "status"]
    assert table.status.tolist() == results.status.values.ravel().tolist()
    np.testing.assert_array_equal(table.cost, results.cost.values.ravel())
    np.testing.assert_array_equal(table.final_angles_theta1, results.final_angles.sel(angle="theta1").values.ravel())
    np.testing.assert_array_equal(table.recovery_time_3, results.recovery_time.sel(abort=3).values.ravel())
    assert table.frequencies_theta2.tolist() == [0] * 6 + [1] * 6


def test_csv_keeps_a_swept_shift_apart_from_the_flown_one(plan_of, tmp_path):
    writer = StoreWriter(tmp_path, plan_of({"transfer.shift.theta1": [3, 4]}))
    writer.open()
    writer.record([CaseRecord(0, tp.Status.CONVERGED, "", {"shift": [-3.28, 0.25], "winding": [-1, 0]})])
    writer.close()
    table = pd.read_csv(io.StringIO(as_csv(tmp_path)))
    assert table.shift_theta1.tolist() == [3, 4]
    assert table.loc[0, ["winding_theta1", "winding_theta2", "flown_shift_theta1"]].tolist() == [-1, 0, -3.28]
    assert table.shift_theta2[0] == 0.25


def test_text_in_csv_stays_text(store):
    rows = list(csv.DictReader(io.StringIO(as_csv(store, limit=4), newline="")))
    assert [row["message"] for row in rows] == [f"'{AWKWARD[0]}", f"'{AWKWARD[1]}", AWKWARD[2], f"'{AWKWARD[3]}"]
    assert {row["cost"] for row in rows} == {""}


def test_csv_is_filtered_sorted_and_cut(store):
    query = {"where": {"status": ["converged"], "abort": ["2"]}, "sort": "-cost", "offset": 1, "limit": 3}
    table = pd.read_csv(io.StringIO(as_csv(store, **query)))
    assert table.case.tolist() == [8, 7, 6]
    assert [name for name in table if name.startswith("abort_time")] == ["abort_time_2", "abort_time_days_2"]
    assert len(as_csv(store, where={"status": ["collision"]}).splitlines()) == 1


def test_netcdf_is_the_stores_own_dataset(store):
    found, expected = as_netcdf(store), xr.open_zarr(store).load()
    assert_same_variables(found, expected)
    assert found.attrs == expected.attrs | {"name": "ü <b>\\0"}


def test_a_filter_by_dimension_narrows_the_netcdf_grid(store):
    found = as_netcdf(store, where={"duration": ["5", "3"], "jacobi": ["3.1"], "abort": ["3"]})
    assert_same_variables(found, xr.open_zarr(store).sel(duration=[3, 5], jacobi=[3.1], abort=[3]).load())


def test_any_other_query_gives_netcdf_rows_along_case(store):
    found = as_netcdf(store, where={"status": ["converged"]}, sort="-cost")
    assert found.case.values.tolist() == [10, 8, 7, 6, 5]
    assert found.cost.values.tolist() == [n / 7 for n in (10, 8, 7, 6, 5)]
    assert found.jacobi.values.tolist() == [3.1] * 4 + [3.09]
    assert found.recovery_time.dims == ("case", "abort")
    assert as_netcdf(store, where={"status": ["collision"]}).sizes["case"] == 0


def test_an_export_that_fails_leaves_the_earlier_file(store, tmp_path, monkeypatch):
    selection, target = Selection(Results(store), Query()), tmp_path / "results.CSV"
    export(selection, target)
    with pytest.raises(BadInputError, match=r"ends in \.csv or \.nc"):
        export(selection, tmp_path / "results.xlsx")
    monkeypatch.setattr(Results, "read", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        export(selection, target)
    monkeypatch.undo()
    assert [file.read_bytes().decode() for file in tmp_path.iterdir()] == [as_csv(store)]
