"""A study's life in the service: following, cancelling, resuming, retrying and deleting it."""

import json
import shutil
import sys
from pathlib import Path

import httpx
import psutil
import pytest
import xarray as xr

from answers import metric, refusal
from torusphase_service.campaign.pace import Pace

MEDIUM = {"transfer.shift.theta1": {"start": 0.3, "stop": 0.7, "num": 2000}, "output.trajectories": False}
MILLION = {f"transfer.shift.{angle}": {"start": 0.3, "stop": 0.7, "num": 1000} for angle in ("theta1", "theta2")}


@pytest.fixture(scope="module")
def undisturbed(torusphase, spec_file, tmp_path_factory):
    store = tmp_path_factory.mktemp("undisturbed")
    torusphase("run", spec_file(MEDIUM), "--out", store)
    return store


def submit(service, spec):
    return service.post("/studies", json=spec).headers["Location"]


def store_of(data, location):
    return data / location.rpartition("/")[2] / "results.zarr"


def test_events_tell_the_progress_and_end_with_the_study(service, document):
    location = submit(service, document(MEDIUM))
    with service.stream("GET", f"{location}/events") as stream:
        assert stream.headers["Content-Type"].startswith("text/event-stream")
        events = [json.loads(line.removeprefix("data: ")) for line in stream.iter_lines() if line]
    done = [event["done"] for event in events]
    assert done == sorted(done)
    assert any(0 < event["done"] < 2000 and event["seconds_left"] > 0 for event in events)
    assert events[-1] == service.get(location).json()
    assert (events[-1]["state"], done[-1]) == ("finished", 2000)


def test_a_small_study_passes_a_million_cases_which_are_then_cancelled_and_deleted(
    service, service_data, document, wait_for, finish
):
    huge = submit(service, document(MILLION))
    wait_for(lambda: service.get(huge).json()["done"])
    finish(service, submit(service, document()))
    assert list(refusal(service.post(f"{huge}/retry"), 409)) == ["id"]
    assert "/results reads it now" in refusal(service.get(f"{huge}/zarr/zarr.json"), 409)["id"]
    assert metric(service, "torusphase_studies", state="running") == 1

    status = service.post(f"{huge}/cancel").json()
    assert status["state"] == "cancelled"
    assert status["counts"] == {"converged": status["done"], "cancelled": 10**6 - status["done"]}
    assert service.post(f"{huge}/cancel").json() == status
    assert service.get(f"{huge}/results?status=cancelled&limit=1").json()["total"] == 10**6 - status["done"]
    assert int(xr.open_zarr(store_of(service_data, huge)).cost.count()) == status["done"]

    assert service.post(f"{huge}/resume").json()["counts"].keys() == {"converged", "pending"}
    wait_for(lambda: service.get(huge).json()["done"] > status["done"])
    with service.stream("GET", f"{huge}/results?format=csv") as download:
        assert service.delete(huge).status_code == 204
        with pytest.raises(httpx.RemoteProtocolError):  # A download that is cut short must not pass for whole.
            download.read()
    assert not store_of(service_data, huge).parent.exists()
    for response in (service.get(huge), service.delete(huge), service.post(f"{huge}/resume")):
        assert list(refusal(response, 404)) == ["id"]


def test_orders_leave_a_finished_study_as_it_is(service, document, finish):
    status = finish(service, location := submit(service, document()))
    assert service.post(f"{location}/cancel").json() == service.post(f"{location}/resume").json() == status


def test_a_deleted_studys_idempotency_key_is_free_again(service, document, finish):
    def post():
        return service.post("/studies", json=document({"orbit.jacobi": 3.5}), headers={"Idempotency-Key": "k"})

    first = post().headers["Location"]
    assert service.delete(first).status_code == 204
    second = post().headers["Location"]
    assert second != first
    finish(service, second)


def test_tori_are_cached_across_studies(service, document, finish):
    def lookups():
        return [metric(service, "torusphase_torus_cache_lookups_total", result=kind) for kind in ("hit", "miss")]

    hits, misses = lookups()
    for duration in (3, 4):
        finish(service, submit(service, document({"torus.omega1": 1.893, "transfer.duration": duration})))
    assert lookups() == [hits + 1, misses + 1]


def test_a_retry_with_more_time_solves_the_timeouts_and_is_remembered(serve, document, finish, tmp_path):
    spec = document({"orbit.jacobi": [3.098, 3.5], "options.case_timeout": 1e-9})
    with serve(tmp_path, "--workers", 1) as service:
        location = submit(service, spec)
        assert finish(service, location)["counts"] == {"timeout": 1, "no_torus": 1}
        for query, key in [
            ("status=converged", "status"),
            ("case_timeout=0", "case_timeout"),
            ("staus=timeout", "staus"),
        ]:
            assert list(refusal(service.post(f"{location}/retry?{query}"), 422)) == [key]
        answer = service.post(f"{location}/retry?status=timeout&case_timeout=60").json()
        assert answer["counts"] == {"pending": 1, "no_torus": 1}
        assert finish(service, location)["counts"] == {"converged": 1, "no_torus": 1}
        rows = service.get(f"{location}/results").json()["rows"]

    with serve(tmp_path, "--workers", 1) as service:
        assert service.post(f"{location}/retry").json()["done"] == 1
        finish(service, location)
        assert service.get(f"{location}/results").json()["rows"] == rows  # Its timing too, so it was left alone.
    assert json.loads(xr.open_zarr(store_of(tmp_path, location)).spec)["options"]["case_timeout"] == 60


def test_a_cancelled_study_stays_so_over_a_restart_and_resumes_to_the_same_bits(
    serve, document, wait_for, finish, undisturbed, tmp_path, assert_same_results
):
    with serve(tmp_path, "--workers", 1) as service:
        location, half_cancelled, half_deleted = (submit(service, document(MEDIUM)) for _ in range(3))
        wait_for(lambda: service.get(location).json()["done"])
        cancelled = service.post(f"{location}/cancel").json()
        service.job.note_children()
        service.job.process.kill()
    # What a kill leaves in the middle of those orders.
    store_of(tmp_path, half_cancelled).with_name("cancelled").touch()
    folder = store_of(tmp_path, half_deleted).parent
    (folder / "submission.json").rename(folder / ".torusphase-deleted")

    with serve(tmp_path) as service:
        assert service.get(location).json() == cancelled
        wait_for(lambda: service.get(half_cancelled).json()["state"] == "cancelled")
        assert (service.get(half_deleted).status_code, folder.exists()) == (404, False)
        service.post(f"{location}/resume")
        finish(service, location)
    assert_same_results(store_of(tmp_path, location), undisturbed)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux can change the limits of a running process")
def test_a_disk_that_takes_no_more_stops_the_study_until_it_is_resumed(
    serve, document, wait_for, finish, undisturbed, tmp_path, assert_same_results
):
    with serve(tmp_path, "--workers", 1) as service:
        location = submit(service, document(MEDIUM))
        wait_for(lambda: service.get(location).json()["done"])
        process = psutil.Process(service.job.process.pid)
        limits = process.rlimit(psutil.RLIMIT_FSIZE)
        process.rlimit(psutil.RLIMIT_FSIZE, (100, limits[1]))
        wait_for(lambda: service.get(location).json()["state"] == "failed")
        status = service.get(location).json()
        assert "cannot write" in status["message"]
        assert service.get(f"{location}/results?status=converged").json()["total"] == status["done"] < 2000
        assert "cannot write" in refusal(service.post("/studies", json=document()), 503)["service"]
        assert service.get("/studies").json()["total"] == len(list(tmp_path.glob("?" * 16))) == 1

        process.rlimit(psutil.RLIMIT_FSIZE, limits)
        service.post(f"{location}/resume")
        finish(service, location)
    assert_same_results(store_of(tmp_path, location), undisturbed)


def test_a_data_folder_of_the_first_release_resumes_and_a_damaged_study_can_be_deleted(serve, finish, tmp_path):
    for name in ("0123456789abcdef", "fedcba9876543210"):
        store = tmp_path / name / "results.zarr"
        shutil.unpack_archive(Path(__file__).parent.parent / "worker" / "stores" / "format-1.zip", store)
        spec = json.loads((store / ".torusphase-unfinished" / "attributes.json").read_text())["attributes"]["spec"]
        submission = {"created": "2026-12-21T10:00:00Z", "idempotency_key": None, "spec": json.loads(spec)}
        store.with_name("submission.json").write_text(json.dumps(submission))
    (store / "status" / "zarr.json").write_text("{")

    with serve(tmp_path) as service:
        assert finish(service, "/studies/0123456789abcdef")["counts"] == {"converged": 6}
        damaged = service.get("/studies/fedcba9876543210").json()
        assert (damaged["state"], "damaged" in damaged["message"]) == ("failed", True)
        assert service.delete("/studies/fedcba9876543210").status_code == 204


def test_a_service_keeps_its_studies_in_a_bucket(serve, bucket, document, finish, torusphase):
    with serve(f"{bucket}/team", "--workers", 1) as service:
        finish(service, location := submit(service, document()))
        other = submit(service, document())
        assert service.delete(other).status_code == 204
    with serve(f"{bucket}/team", "--workers", 1) as service:
        assert [study["state"] for study in service.get("/studies").json()["studies"]] == ["finished"]
        assert service.get(f"{location}/cases/0").json()["trajectory"]["source"] == "stored"
    assert "1 converged" in torusphase("show", f"{bucket}/team/{location.rpartition('/')[2]}/results.zarr").stdout


def test_time_left_follows_the_recent_pace():
    now = 0.0
    pace = Pace(0, clock=lambda: now)
    assert pace.seconds_for(1000) is None
    done = 0
    for rate in (100, 10):
        for _ in range(200):
            now, done = now + 1, done + rate
            pace.advance(done)
        assert pace.seconds_for(1000) == 1000 / rate
