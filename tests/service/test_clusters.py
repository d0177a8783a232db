"""Joining the processes of `dask scheduler` and `dask worker`, on loopback."""

import sys

import pytest
from ports import free_port

from answers import metric

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
STUDY = {"transfer.shift.theta1": {"start": 0.3, "stop": 0.7, "num": 3000}, "output.trajectories": False}
WITHOUT_TORUSPHASE = "import sys\nsys.modules.update(torusphase=None, torusphase_worker=None)"


@pytest.fixture
def scheduler(background):
    """Start a scheduler that has no torusphase."""

    def start(*options, port=None):
        port = port or free_port()
        job = background(
            sys.executable,
            "-m",
            "dask",
            "scheduler",
            "--port",
            port,
            "--preload",
            WITHOUT_TORUSPHASE,
            *LOOPBACK,
            *options,
        )
        return job, f"127.0.0.1:{port}"

    return start


@pytest.fixture
def worker(background):
    def start(address, *options, **environment):
        command = [sys.executable, "-m", "dask", "worker", address, "--no-nanny", "--nthreads", 1]
        return background(*command, *LOOPBACK, *options, **environment)

    return start


@pytest.fixture
def other_version(tmp_path):
    """The environment of a process that takes itself for another release."""
    (metadata := tmp_path / "site" / "torusphase-0.0.7.dist-info").mkdir(parents=True)
    (metadata / "METADATA").write_text("Metadata-Version: 2.1\nName: torusphase\nVersion: 0.0.7\n")
    return {"PYTHONPATH": str(metadata.parent)}


def test_a_service_outlasts_its_scheduler_and_its_workers(
    serve, scheduler, worker, other_version, document, wait_for, finish, tmp_path
):
    def done():
        return service.get(location).json()["done"]

    port = free_port()
    with serve(tmp_path / "data", "--scheduler", f"tcp://127.0.0.1:{port}") as service:
        location = service.post("/studies", json=document(STUDY)).headers["Location"]
        first, address = scheduler(port=port)
        wait_for(lambda: service.get(location).json()["message"] == "waiting for a worker")
        leaving = worker(address)
        wait_for(done)
        leaving.process.terminate()
        wait_for(lambda: service.get("/healthz").json()["waiting_for"] == "a worker")
        first.process.kill()
        wait_for(lambda: metric(service, "torusphase_scheduler_up") == 0)
        assert (service.get(location).json()["state"], done() < 3000) == ("running", True)

        scheduler(port=port)
        worker(address)
        wait_for(lambda: service.get("/healthz").json()["workers"])
        worker(address, **other_version)
        wait_for(lambda: metric(service, "torusphase_workers", state="refused"))
        assert finish(service, location)["counts"] == {"converged": 3000}
        assert "is refused: it has torusphase 0.0.7" in service.job.output


@pytest.mark.parametrize("kind", ["another release", "none"])
def test_a_cluster_of_other_versions_is_refused(
    torusphase, scheduler, worker, other_version, spec_file, tmp_path, kind
):
    _, address = scheduler()
    if kind == "none":
        worker(address, "--preload", WITHOUT_TORUSPHASE)
    else:
        worker(address, **other_version)
    error = torusphase(
        "run", spec_file(), "--out", tmp_path / "out", "--scheduler", address, code=1
    ).stderr.splitlines()[-1]
    assert error.startswith("error: every worker was refused")
    assert ("or none" if kind == "none" else "torusphase 0.0.7") in error
    assert error.endswith("install the same versions everywhere")


def test_a_scheduler_with_another_dask_is_refused(torusphase, scheduler, spec_file, tmp_path):
    pretence = "import distributed.versions as v\nv.version = lambda _: '2024.1.0'\nv._version_cached.cache_clear()"
    _, address = scheduler("--preload", pretence)
    refused = torusphase("run", spec_file(), "--out", tmp_path / "out", "--scheduler", address, code=1)
    assert "has distributed 2024.1.0 instead of" in refused.stderr


def test_tls_admits_its_own_certificates_and_the_store_may_be_in_a_bucket(
    torusphase, scheduler, worker, certificates, spec_file, bucket
):
    _, address = scheduler(*certificates["ours"])
    # The worker is given no way to the bucket, and needs none.
    worker(f"tls://{address}", *certificates["ours"], AWS_ENDPOINT_URL="")
    run = ["run", spec_file(), "--out", f"{bucket}/study.zarr", "--scheduler", f"tls://{address}"]
    assert "from the authority that it trusts" in torusphase(*run, *certificates["theirs"], code=1).stderr
    assert "1 converged" in torusphase(*run, *certificates["ours"]).stdout


def test_tls_flags_that_cannot_work_exit_2(torusphase, certificates, spec_file, tmp_path):
    (authority, cert, key), run = certificates["ours"], ["run", spec_file(), "--out", tmp_path]
    for flags, cause in [
        (["--scheduler=tcp://127.0.0.1:1", authority, cert, key], "needs --scheduler tls://"),
        (["--scheduler=tls://127.0.0.1:1", cert, key], "--tls-ca-file: is missing"),
        (["--scheduler=tls://127.0.0.1:1", authority, cert, certificates["theirs"][2]], "--tls-cert: cannot be used"),
    ]:
        assert cause in torusphase(*run, *flags, code=2).stderr
