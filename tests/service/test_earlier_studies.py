"""A data folder that an earlier release left is served whole. tests/worker/test_earlier_stores.py describes it."""

import io
import json
import shutil
from pathlib import Path

import pytest
import xarray as xr

from torusphase_worker.store.reader import Results

STORES = Path(__file__).parent.parent / "worker" / "stores"


@pytest.fixture(scope="module")
def service_data(tmp_path_factory):
    data = tmp_path_factory.mktemp("data")
    shutil.unpack_archive(STORES / "release-0.2-served.zip", data / "finished")
    shutil.unpack_archive(STORES / "release-0.2.zip", data / "interrupted" / "results.zarr")
    spec = json.loads(Results(data / "interrupted" / "results.zarr").manifest.attributes["spec"])
    submission = {"created": "2026-01-01T00:00:00Z", "idempotency_key": None, "spec": spec}
    (data / "interrupted" / "submission.json").write_text(json.dumps(submission))
    return data


def test_an_interrupted_study_is_taken_up(service, finish):
    assert finish(service, "/studies/interrupted")["counts"] == {"converged": 6}
    rows = service.get("/studies/interrupted/results").json()["rows"]
    assert [row["winding"] for row in rows] == [[None, None]] * 4 + [[0, 0]] * 2
    assert service.get("/studies/interrupted/cases/2").json()["trajectory"]["source"] == "stored"


def test_its_spec_is_still_the_same_spec(service, service_data):
    spec = json.loads((service_data / "finished" / "submission.json").read_text())["spec"]
    assert service.post("/studies", json=spec, headers={"Idempotency-Key": "earlier"}).json()["id"] == "finished"


def test_csv_only_gains_columns_at_the_end(service, service_data):
    header, *rows = (service_data / "finished" / "exported.csv").read_text().splitlines()
    lines = service.get("/studies/finished/results?format=csv").text.splitlines()
    assert lines == [f"{header},winding_theta1,winding_theta2", *(f"{row},," for row in rows)]


def test_a_finished_study_is_served_in_every_other_way(service):
    stored = xr.open_zarr(f"{service.base_url}/studies/finished/zarr").load()
    file = io.BytesIO(service.get("/studies/finished/results?format=netcdf").content)
    exported = xr.load_dataset(file, engine="h5netcdf")
    assert exported.cost.values.tolist() == stored.cost.values.tolist()
    assert exported.winding.dims == stored.final_angles.dims
    assert exported.winding.isnull().all()
    assert service.get("/studies/finished/cases/1").json()["trajectory"]["source"] == "solved again"
