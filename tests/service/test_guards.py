"""The limits, the data folder's walls, and generated requests."""

import http.client
import json
import subprocess
import sys

import psutil
import pytest

from answers import metric, refusal

BOMB = "a: &a [x, x, x, x, x, x, x, x, x]\n" + "".join(
    f"{name}: &{name} [{', '.join([f'*{before}'] * 9)}]\n"
    for before, name in zip("abcdefghijk", "bcdefghijkl", strict=True)
)


@pytest.fixture(scope="module")
def study(service, document, finish):
    location = service.post("/studies", json=document({"abort.count": 1})).headers["Location"]
    finish(service, location)
    return location


def raw(service, method, target):
    """Send a path as it is written. A client library would tidy it first."""
    connection = http.client.HTTPConnection("127.0.0.1", service.base_url.port)
    try:
        connection.request(method, target)
        return connection.getresponse().status
    finally:
        connection.close()


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux can change the limits of a running process")
def test_each_limit_is_refused_under_a_memory_cap(service, study, document):
    def spec(changes):
        return json.dumps(document(changes))

    sweep = {"start": 0, "stop": 1, "num": 10**9}
    bodies = [
        ("json", " " * 2**21, 413, "1 MiB"),
        ("json", iter([b" " * 2**16] * 32), 413, "1 MiB"),
        ("json", "[" * 500_000, 422, "16 levels"),
        ("yaml", "[" * 500_000, 422, "16 levels"),
        ("toml", "\na = " + "[" * 500_000, 422, "16 levels"),
        ("yaml", BOMB, 422, "alias"),
        ("json", spec({"transfer.shift.theta1": sweep, "transfer.shift.theta2": sweep}), 422, "10,000,000"),
        ("json", spec({"abort.count": 10**9}), 422, "at most 1,000"),
        ("json", spec({"abort.fractions": sweep}), 422, "at most 1,000"),
        ("json", spec({"transfer.duration": 1e6}), 422, "100 periods"),
    ]
    process = psutil.Process(service.job.process.pid)
    limits = process.rlimit(psutil.RLIMIT_DATA)
    process.rlimit(psutil.RLIMIT_DATA, (process.memory_info().data + 100 * 2**20, limits[1]))
    try:
        for syntax, body, code, cause in bodies:
            response = service.post("/studies", content=body, headers={"Content-Type": f"application/{syntax}"})
            assert cause in " ".join(refusal(response, code).values())
    finally:
        process.rlimit(psutil.RLIMIT_DATA, limits)


def test_no_url_reaches_beyond_the_store(service, service_data, study):
    (outside := service_data.parent / "outside").mkdir()
    for name in ("zarr.json", "submission.json"):
        (outside / name).write_text("{}")
    assert raw(service, "GET", f"{study}/zarr/cost/zarr.json") == 200
    keys = ["../submission.json", "../../../outside/zarr.json", "%2e%2e%2f%2e%2e%2f%2e%2e%2foutside%2fzarr.json"]
    keys += [f"{outside}/zarr.json", "cost/c/../../../submission.json", "..%5csubmission.json", "cost/zarr.json%00"]
    keys += [".torusphase-unfinished/lock", "cost", "cost/c", "cost/c/" + "0" * 300, ""]
    for key in keys:
        assert raw(service, "GET", f"{study}/zarr/{key}") == 404, key
    for name in ("..", "%2e%2e", "..%2foutside", "tori", "service.lock"):
        assert {raw(service, method, f"/studies/{name}") for method in ("GET", "DELETE")} == {404}, name
    assert sorted(file.name for file in outside.iterdir()) == ["submission.json", "zarr.json"]
    assert (service_data / "tori").is_dir()


def test_no_text_of_a_spec_becomes_a_path_or_a_line_of_the_log(service, service_data, document, finish):
    before, name = set(service_data.parent.iterdir()), "../../escaped\n2026 INFO forged"
    posted = service.post("/studies", json=document({"name": name}), headers={"Idempotency-Key": "../key"})
    assert finish(service, posted.headers["Location"])["name"] == name
    assert set(service_data.parent.iterdir()) == before
    assert "\n2026 INFO forged" not in service.job.output
    assert f"Study {posted.json()['id']} accepted: '../../escaped\\n" in service.job.output
    with_file = document({"orbit.file": str(service_data / "service.lock")})
    assert "orbit.file" in refusal(service.post("/studies", json=with_file), 422)


def test_metrics_count_requests_by_pattern_and_name_no_study(service, study):
    labels = {"method": "GET", "route": "/studies/{id}/cases/{n}", "code": "200"}
    service.get(f"{study}/cases/0")
    assert metric(service, "torusphase_http_requests_total", **labels) == 1
    assert metric(service, "torusphase_cases_total", status="converged") >= 1
    assert metric(service, "torusphase_workers", state="idle") == 2
    assert study.rpartition("/")[2] not in service.get("/metrics").text


def test_schemathesis_finds_no_server_error(service, study, tmp_path):
    # With a real id half of the time, so that the requests get past the look-up.
    command = [sys.executable, "-c", "from schemathesis.cli import schemathesis; schemathesis()"]
    run = ["run", f"{service.base_url}/openapi.json", "--checks=not_a_server_error", "--seed=1", "--max-examples=25"]
    run += ["--phases=examples,fuzzing", "--generation-database=none", "--suppress-health-check=all"]
    (tmp_path / "real.toml").write_text(f'[parameters]\nid = "{study.rpartition("/")[2]}"\n')
    for arguments in (["--config-file=real.toml", *run, "--include-path-regex=id", "--exclude-method=DELETE"], run):
        done = subprocess.run([*command, *arguments], cwd=tmp_path, capture_output=True, text=True, timeout=600)
        assert done.returncode == 0, done.stdout
    assert metric(service, "torusphase_http_requests_total", method="GET", route="/studies/{id}/results", code="422")
    assert 'code="5' not in service.get("/metrics").text
