"""The routes, over HTTP."""

import json
import re
import socket

import pytest
import yaml

from answers import refusal
from torusphase_service.rest.listener import listen
from torusphase_worker.errors import BadInputError
from torusphase_worker.spec import MAX_BYTES, parse_spec

SWEEP = {"orbit.jacobi": [3.098, 3.5], "transfer.duration": [4.5, 4.6, 4.7], "methods": ["min-energy", "torus-energy"]}
# No such orbit exists, so this study finishes at once.
QUICK = {"orbit.jacobi": 3.5}


@pytest.fixture(scope="module")
def study(service, document, finish):
    response = service.post("/studies", json=document(SWEEP))
    assert response.status_code == 202
    assert response.headers["Location"] == f"/studies/{response.json()['id']}"
    finish(service, response.headers["Location"])
    return response.headers["Location"]


def test_status_counts_the_cases(service, study):
    status = service.get(study).json()
    assert (status["total"], status["done"], status["seconds_left"]) == (12, 12, 0)
    assert status["counts"] == {"converged": 6, "no_torus": 6}
    assert list(status["dimensions"].items()) == [("jacobi", 2), ("duration", 3), ("method", 2)]


def test_results_are_paged_and_null_where_not_computed(service, study):
    rows, link = [], f"{study}/results?limit=5"
    while link:
        page = service.get(link).json()
        rows, link = rows + page["rows"], page["next"]
    assert ([row["case"] for row in rows], page["total"]) == (list(range(12)), 12)
    assert {key: rows[8][key] for key in ("jacobi", "duration", "method", "status", "cost", "final_angles")} == {
        "jacobi": 3.5,
        "duration": 4.6,
        "method": "min-energy",
        "status": "no_torus",
        "cost": None,
        "final_angles": [None, None],
    }


@pytest.mark.parametrize(
    ("query", "cases"),
    [
        ("status=converged&method=CME", [0, 2, 4]),
        ("duration=4.5,4.7&jacobi=3.5", [6, 7, 10, 11]),
        ("duration=4.5&duration=4.7&method=torus-energy&offset=1", [5, 7, 11]),
        ("method=min-energy&sort=cost&limit=4", [4, 2, 0, 6]),
        ("method=min-energy&sort=-cost&limit=4", [0, 2, 4, 6]),
        ("status=timeout", []),
        ("offset=99", []),
    ],
)
def test_results_are_filtered_and_sorted(service, study, query, cases):
    assert [row["case"] for row in service.get(f"{study}/results?{query}").json()["rows"]] == cases


@pytest.mark.parametrize(
    "query", ["limit=0", "offset=x", "sort=shift", "duraton=4", "duration=9", "format=xml", "limit=10001"]
)
def test_a_bad_query_names_its_key(service, study, query):
    assert list(refusal(service.get(f"{study}/results?{query}"), 422)) == [query.partition("=")[0]]


def test_a_row_carries_its_aborts_and_a_page_of_long_rows_is_cut_short(service, document, finish):
    changes = {"transfer.shift.theta1": {"start": 0, "stop": 1, "num": 101}, "abort.count": 1000}
    location = service.post("/studies", json=document(QUICK | changes)).headers["Location"]
    finish(service, location)
    page = service.get(f"{location}/results?abort=1000,1&recovery_status=no_transfer").json()
    assert (len(page["rows"]), page["total"]) == (100, 101)
    (row,) = service.get(page["next"]).json()["rows"]
    assert (row["case"], row["abort"], row["recovery_time"]) == (100, [1, 1000], [None, None])
    assert row["abort_time"] == pytest.approx([4 / 1001, 4000 / 1001])


@pytest.mark.parametrize("path", ["/studies/absent", "/studies/absent/results", "/studies/%2e%2e/results", "/absent"])
def test_what_is_not_there_is_404(service, path):
    assert refusal(service.get(path), 404)


@pytest.mark.parametrize(
    ("write", "content_type"),
    [
        (json.dumps, "application/json; charset=utf-8"),
        (json.dumps, "application/x-www-form-urlencoded"),
        (yaml.dump, "text/x-yaml"),
        (yaml.dump, "text/plain"),
        (yaml.dump, None),
    ],
)
def test_the_syntax_comes_from_the_content_type_or_the_body(service, service_data, document, write, content_type):
    headers = {"Content-Type": content_type} if content_type else {}
    response = service.post("/studies", content=write(document(QUICK)), headers=headers)
    saved = json.loads((service_data / response.json()["id"] / "submission.json").read_text())
    assert (response.status_code, saved["spec"]["orbit"]["jacobi"]) == (202, 3.5)


def test_a_bad_spec_is_refused_and_makes_no_study(service, document, examples):
    before = service.get("/studies").json()["total"]
    toml = (examples / "halo.toml").read_bytes()

    def post(content, content_type="application/json"):
        return service.post("/studies", content=content, headers={"Content-Type": content_type})

    wrong = json.dumps(document({"transfer.duration": float("nan"), "torus.omega": 1}))
    assert refusal(post(wrong), 422).keys() == {"transfer.duration", "torus.omega"}
    assert "not valid JSON" in refusal(post(toml), 422)["spec"]
    assert "--data-binary" in post(toml.replace(b"\n", b""), "application/x-www-form-urlencoded").text
    assert "empty" in refusal(post(b""), 422)["spec"]
    assert "1 MiB" in refusal(post(b" " * (MAX_BYTES + 1)), 413)["spec"]
    assert "--data-binary" in refusal(service.post("/studies", files={"spec": toml}), 415)["Content-Type"]
    assert service.get("/studies").json()["total"] == before


def test_an_idempotency_key_makes_one_study(service, document):
    def post(changes):
        return service.post("/studies", json=document(changes), headers={"Idempotency-Key": "once"})

    first, second = post(QUICK), post(QUICK)
    assert (second.status_code, second.headers["Location"]) == (202, first.headers["Location"])
    assert list(refusal(post(QUICK | {"name": "another"}), 409)) == ["Idempotency-Key"]


def test_studies_are_listed_newest_first(service, document):
    ids = [service.post("/studies", json=document(QUICK)).json()["id"] for _ in range(2)]
    page = service.get("/studies?limit=1").json()
    assert [page["studies"][0]["id"], service.get(page["next"]).json()["studies"][0]["id"]] == ids[::-1]


def test_the_docs_describe_the_real_spec(service):
    assert service.get("/healthz").json()["status"] == "ok"
    assert "/openapi.json" in service.get("/docs").text
    openapi = service.get("/openapi.json")
    schemas = openapi.json()["components"]["schemas"]
    assert set(re.findall(r'"#/components/schemas/([^"]+)"', openapi.text)) == schemas.keys()
    assert schemas["Transfer"]["required"] == ["duration"]
    assert {"thrust", "mass", "isp"} == schemas["Spacecraft"]["properties"].keys()
    example = openapi.json()["paths"]["/studies"]["post"]["requestBody"]["content"]["application/json"]["example"]
    assert parse_spec(json.dumps(example).encode()).methods


@pytest.mark.parametrize(
    ("header", "value"),
    [
        ("Host", "example.test"),
        ("Host", "127.0.0.1.example.test"),
        ("Host", "["),
        ("Origin", "http://example.test"),
        ("Origin", "http://127.0.0.1:1"),
        ("Origin", "null"),
    ],
)
def test_a_foreign_page_cannot_call_the_service(service, document, header, value):
    assert list(refusal(service.post("/studies", json=document(QUICK), headers={header: value}), 403)) == [header]


@pytest.mark.parametrize("host", ["localhost:8000", "[::1]:8000", "127.0.0.1"])
def test_the_services_own_page_can(service, host):
    assert service.get("/studies", headers={"Host": host, "Origin": f"http://{host}"}).status_code == 200


@pytest.mark.parametrize("token", [None, "", " "])
@pytest.mark.parametrize("host", ["0.0.0.0", "::", ""])
def test_listening_beyond_loopback_needs_a_token(monkeypatch, host, token):
    monkeypatch.setattr("socket.create_server", lambda *_, **__: pytest.fail("a socket was opened"))
    with pytest.raises(BadInputError, match="set TORUSPHASE_TOKEN"), listen(host, 0, token):
        pass


def test_answers_are_not_held_back_for_an_acknowledgement():
    with (
        listen("127.0.0.1", 0, None) as listener,
        socket.create_connection(listener.socket.getsockname()),
        listener.socket.accept()[0] as connection,
    ):
        assert connection.getsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY)


def test_a_data_folder_has_one_service(service, service_data, torusphase):
    assert "another service is using" in torusphase("serve", "--data", service_data, "--port", 0, code=1).stderr


def test_with_a_token_every_study_route_needs_it(serve, tmp_path):
    with serve(tmp_path, TORUSPHASE_TOKEN="secret") as service:
        paths = service.get("/openapi.json").json()["paths"]
        routes = [
            (method, path)
            for path in paths
            for method in paths[path]
            if path not in ("/access", "/healthz", "/metrics")
        ]
        assert len(routes) >= 18
        for route in routes:
            for headers in ({}, {"Authorization": "Bearer wrong"}, {"Authorization": "Basic secret"}):
                assert list(refusal(service.request(*route, headers=headers), 401)) == ["Authorization"]
        assert service.get("/studies", headers={"Authorization": "Bearer secret"}).status_code == 200
        assert service.get("/healthz").status_code == 200


def test_a_study_is_readable_while_it_runs_and_resumes_after_a_kill(serve, wait_for, finish, document, tmp_path):
    spec = document({"transfer.shift.theta1": {"start": 0.3, "stop": 0.7, "num": 1000}})
    key = {"Idempotency-Key": "kept"}
    with serve(tmp_path) as service:
        location = service.post("/studies", json=spec, headers=key).headers["Location"]
        assert service.get(f"{location}/results").json()["total"] == 1000
        wait_for(lambda: service.get(location).json()["done"])
        status = service.get(location).json()
        early = service.get(f"{location}/results?status=converged&limit=1000").json()["rows"]
        service.job.note_children()
        service.job.process.kill()
    assert status["state"] == "running"
    assert status["seconds_left"] > 0
    assert status["done"] <= len(early) < 1000

    with serve(tmp_path) as service:
        assert service.get(location).json()["done"] >= len(early)
        assert finish(service, location)["counts"] == {"converged": 1000}
        rows = service.get(f"{location}/results?limit=1000").json()["rows"]
        assert [rows[row["case"]] for row in early] == early  # Their timings too, so none was solved again.
        assert service.post("/studies", json=spec, headers=key).headers["Location"] == location
