"""Results as files, the store over HTTP, and single cases."""

import csv
import io

import numpy as np
import pytest
import xarray as xr

from answers import refusal

CHAINS = {"transfer.shift.theta1": {"start": 0.3, "stop": 0.7, "num": 10}, "orbit.jacobi": [3.098, 3.5]}
WINDOW = {"torus": ..., "transfer.shift": {"theta1": 0.5}, "transfer.duration": [4, 3, 3.5]}


@pytest.fixture(scope="module")
def study_of(service, service_data, document, finish):
    def run(changes):
        location = service.post("/studies", json=document(changes)).headers["Location"]
        return location, service_data / finish(service, location)["id"] / "results.zarr"

    return run


@pytest.fixture(scope="module")
def study(study_of):
    return study_of(CHAINS | {"name": '"; x=\r\nSet-Cookie: a', "abort.count": 1})


def test_csv_is_streamed_whole_or_filtered(service, study):
    response = service.get(f"{study[0]}/results?format=csv")
    assert (response.headers["Content-Type"], response.headers["Transfer-Encoding"]) == (
        "text/csv; charset=utf-8",
        "chunked",
    )
    assert response.headers["Content-Disposition"] == f'attachment; filename="{study[1].parent.name}.csv"'
    costs = [float(row["cost"] or "nan") for row in csv.DictReader(io.StringIO(response.text))]
    np.testing.assert_array_equal(costs, xr.open_zarr(study[1]).cost.values.ravel())

    best = service.get(f"{study[0]}/results?format=csv&status=converged&sort=-cost&limit=20000").text
    assert [float(row["cost"]) for row in csv.DictReader(io.StringIO(best))] == sorted(costs[:10], reverse=True)


@pytest.mark.parametrize("format", ["csv", "netcdf"])
def test_a_bad_query_is_refused_before_the_file_begins(service, study, format):
    assert list(refusal(service.get(f"{study[0]}/results?format={format}&sort=costs"), 422)) == ["sort"]


def test_the_command_exports_what_the_service_does(service, study, torusphase, tmp_path):
    for format, name in (("csv", "a.csv"), ("netcdf", "a.nc")):
        torusphase("export", study[1], "--out", tmp_path / name)
        (tmp_path / f"served-{name}").write_bytes(service.get(f"{study[0]}/results?format={format}").content)
    assert (tmp_path / "a.csv").read_bytes() == (tmp_path / "served-a.csv").read_bytes()
    exported = xr.load_dataset(tmp_path / "a.nc")
    xr.testing.assert_identical(exported, xr.load_dataset(tmp_path / "served-a.nc"))
    np.testing.assert_array_equal(exported.recovery_time, xr.open_zarr(study[1]).recovery_time)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("group", [None, "trajectories", "tori"])
def test_xarray_opens_the_store_by_its_url(service, study, group):
    remote = xr.open_zarr(f"{service.base_url}{study[0]}/zarr", group=group)
    xr.testing.assert_identical(remote.load(), xr.open_zarr(study[1], group=group).load())


def test_a_case_has_its_row_and_its_stored_trajectory(service, study):
    case = service.get(f"{study[0]}/cases/4").json()
    trajectory = case.pop("trajectory")
    assert case == service.get(f"{study[0]}/results").json()["rows"][4]
    stored = xr.open_zarr(study[1], group="trajectories").isel(jacobi=0, shift_theta1=4, method=0).load()
    stored = stored.dropna("sample", subset=["time"])
    assert trajectory == {name: stored[name].values.tolist() for name in stored} | {"source": "stored", "warning": ""}

    failed = service.get(f"{study[0]}/cases/19").json()
    assert (failed["status"], failed["trajectory"]) == ("no_torus", None)
    for number, code in (("20", 404), ("-1", 404), ("9" * 400, 404), ("first", 422)):
        assert list(refusal(service.get(f"{study[0]}/cases/{number}"), code)) == ["n"]


@pytest.mark.parametrize(
    ("changes", "cases"),
    [(CHAINS, [0, 3, 9]), (WINDOW | {"methods": ["tracking", "min-fuel", "torus-energy"]}, [0, 4, 8])],
    ids=["chains", "window"],
)
def test_a_trajectory_that_was_not_stored_is_solved_again_to_the_same_bits(service, study_of, changes, cases):
    (kept, _), (not_kept, _) = (study_of(changes | {"output.trajectories": keep}) for keep in (True, False))
    for number in cases:
        stored, again = (service.get(f"{study}/cases/{number}").json()["trajectory"] for study in (kept, not_kept))
        assert len(stored["time"]) >= 400
        assert again == stored | {"source": "solved again"}
