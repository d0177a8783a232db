"""The Python client and the commands built on it, against a service that wants a token."""

import threading

import numpy as np
import pytest
import xarray as xr
from ports import free_port

from torusphase_service import Client, ServiceError

LONG = {"transfer.shift.theta1": {"start": 0.3, "stop": 0.7, "num": 250_000}}


@pytest.fixture(scope="module")
def url(serve, service_data):
    with serve(service_data, TORUSPHASE_TOKEN="secret") as service:
        yield str(service.base_url)


@pytest.fixture
def client(url, monkeypatch):
    monkeypatch.setenv("TORUSPHASE_TOKEN", "secret")
    with Client(url) as client:
        yield client


def test_run_waits_with_a_bar_and_returns_the_dataset(client, document, service_data, capsys):
    results = client.run(document({"transfer.shift.theta1": np.linspace(0.3, 0.5, 3)}))
    assert "100% 3/3 cases" in capsys.readouterr().err
    study = client.study(client.studies()[0].id)
    store = service_data / study.id / "results.zarr"
    xr.testing.assert_identical(results, xr.open_zarr(store))
    xr.testing.assert_identical(study.dataset("trajectories"), xr.open_zarr(store, group="trajectories"))
    assert [row["case"] for row in study.rows(shift_theta1=[0.3, 0.5], sort="-shift_theta1")] == [2, 0]
    assert study.case(1)["cost"] == results.cost.values[1, 0]
    with pytest.raises(ValueError, match="it has tori, trajectories"):
        study.dataset("paths")


def test_rows_come_from_every_page(client, document):
    study = client.submit(document({"orbit.jacobi": 3.5, "transfer.shift.theta1": range(2500)}))
    assert [row["case"] for row in study.rows()] == list(range(2500))


def test_waiting_ends_with_a_timeout_or_a_cancellation(client, document):
    study = client.submit(document(LONG))
    with pytest.raises(TimeoutError):
        study.wait(progress=False, timeout=0.1)
    with pytest.raises(ServiceError, match="once it is finished or cancelled"):
        study.dataset()
    status = study.cancel()
    with pytest.raises(ServiceError, match="was cancelled"):
        study.wait(progress=False)
    assert int((study.dataset().status == "cancelled").sum()) == status.total - status.done
    study.delete()


def test_a_refusal_carries_its_code_and_keys(client, url, document):
    with pytest.raises(ServiceError) as refused:
        client.submit(document({"transfer.duration": -1}))
    assert (refused.value.code, list(refused.value.errors)) == (422, ["transfer.duration"])
    with Client(url, token="wrong") as stranger, pytest.raises(ServiceError, match="TORUSPHASE_TOKEN"):
        stranger.studies()
    for study_id in ("absent", "..", "", "../metrics?"):
        with pytest.raises(ServiceError) as refused:
            client.study(study_id).status()
        assert refused.value.code == 404


def test_the_commands_submit_follow_and_give_orders(client, url, torusphase, spec_file, monkeypatch):
    waited = torusphase("submit", spec_file({"name": "short\x1b[2J"}), "--url", url, "--wait")
    assert client.study(waited.stdout.strip()).status().state == "finished"
    assert "100% 1/1 cases" in waited.stderr

    monkeypatch.setenv("TORUSPHASE_URL", url)
    study = torusphase("submit", spec_file(LONG)).stdout.strip()
    assert f"{study}: cancelled" in torusphase("cancel", study).stdout
    assert "was cancelled" in torusphase("status", study, "--wait", code=1).stderr
    lines = torusphase("status").stdout.splitlines()
    assert (lines[1].split()[:2], lines[2].split()[1:3]) == ([study, "cancelled"], ["finished", "short\\x1b[2J"])
    assert "pending" in torusphase("resume", study).stdout
    assert "cancel it" in torusphase("retry", study, "--status", "crashed", code=2).stderr
    torusphase("delete", study)
    assert "there is no study" in torusphase("status", study, code=2).stderr


def test_the_commands_explain_bad_input_and_an_absent_service(client, url, torusphase, spec_file):
    bad = spec_file({"transfer.duration": -1})
    assert torusphase("submit", bad, "--url", url, code=2).stderr == torusphase("check", bad, code=2).stderr
    assert "must be like http://" in torusphase("status", "--url", "127.0.0.1:8000", code=2).stderr
    assert "cannot reach the service" in torusphase("status", "--url", f"http://127.0.0.1:{free_port()}", code=1).stderr


def test_waiting_goes_on_through_a_restart_of_the_service(serve, document, wait_for, tmp_path):
    ends, port = [], free_port()
    with serve(tmp_path, "--workers", 1, "--port", port) as service:
        client = Client(str(service.base_url))
        study = client.submit(document({"transfer.shift.theta1": {"start": 0.3, "stop": 0.7, "num": 1500}}))
        waiting = threading.Thread(target=lambda: ends.append(study.wait(progress=False, timeout=300)))
        waiting.start()
        wait_for(lambda: study.status().done)
    assert not ends
    with client, serve(tmp_path, "--port", port):
        waiting.join()
    assert [status.counts for status in ends] == [{"converged": 1500}]
