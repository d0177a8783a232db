"""The routes that the page brought, without a browser."""

import json

import numpy as np
import pytest
from scipy.spatial import KDTree

from answers import refusal
from torusphase_worker.spec import parse_spec


def test_the_page_is_served_under_a_policy_and_nothing_beside_it(site):
    for path, media_type in (("/", "text/html"), ("/static/main.js", "text/javascript")):
        headers = site.get(path).headers
        assert headers["Content-Type"].startswith(media_type)
        assert {"default-src 'none'", "script-src 'self'"} <= set(headers["Content-Security-Policy"].split("; "))
    for path in ("/static/%2e%2e/pages.py", "/static/main.js%00", "/static/page/"):
        assert site.get(path).status_code == 404, path


def test_every_example_is_offered_and_passes_the_check(site, examples):
    offered = site.get("/specs/examples").json()["examples"]
    assert {each["file"]: each["text"] for each in offered} == {
        path.name: path.read_text(encoding="utf-8") for path in examples.iterdir()
    }
    for each in offered:
        verdict = site.post("/specs/check", content=each["text"]).json()
        assert (verdict["errors"], verdict["outline"]["cases"]) == ([], each["cases"])


@pytest.mark.parametrize(
    "body", [b"", b"\xff\x00\xfe", b"[" * 100, b'name = "x"\n[orbit]\njacoby = 1\n', b"a: *b\nc: d"]
)
def test_the_check_answers_200_with_what_a_submission_is_refused_for(site, body):
    checked = site.post("/specs/check?echo=true", content=body)
    assert (checked.status_code, checked.json()["outline"]) == (200, None)
    refused = refusal(site.post("/studies", content=body + b"\n" * (b"\n" not in body)), 422)
    assert {error["key"] for error in checked.json()["errors"]} == refused.keys()


def test_the_check_has_the_guards_of_a_submission(site, document):
    assert "1 MiB" in refusal(site.post("/specs/check", content=" " * 2**21), 413)["spec"]
    assert "Origin" in refusal(site.post("/specs/check", json=document(), headers={"Origin": "null"}), 403)
    errors = site.post("/specs/check", json=document({"orbit.file": "orbits.csv"})).json()["errors"]
    assert "orbit.file" in [error["key"] for error in errors]
    assert site.get("/access").json() == {"needs_token": False, "granted": True}


def test_a_spec_comes_back_in_two_forms_that_mean_the_same(site):
    answer = site.get(f"{site.grid}/spec").json()
    assert site.post("/specs/check", json=answer["spec"]).json()["outline"]["cases"] == 40
    assert parse_spec(answer["text"].encode()) == parse_spec(json.dumps(answer["spec"]).encode())


def test_a_slice_takes_dimensions_as_parameters(site):
    query = "along=duration,abort&variable=recovery_time_days&duration_days=13:&method=tracking"
    assert site.get(f"{site.grid}/slice?{query}").json()["values"]["recovery_time_days"] == [7.25, 7.5, 9.25, 9.5]
    assert "duration" in refusal(site.get(f"{site.grid}/slice?duraton=3"), 422)["duraton"]
    assert site.get(f"{site.grid}/cases/0/torus").json()["mesh"] is None
    assert site.get(f"{site.grid}/cases/4/recoveries").json() == {"paths": []}
    for route in ("torus", "recoveries"):
        assert "0 to 39" in refusal(site.get(f"{site.grid}/cases/40/{route}"), 404)["n"]


def test_the_mesh_the_transfer_and_its_recoveries_fit_together(site, flown):
    case = site.get(f"{flown}/cases/0?profile=true").json()
    torus = site.get(f"{flown}/cases/0/torus?along=512&around=128").json()
    surface, path = KDTree(np.reshape(torus["mesh"], (-1, 3))), np.array(case["trajectory"]["state"])[:, :3]
    # The points of this mesh are up to 0.002 apart.
    assert surface.query(path)[0] == pytest.approx(case["trajectory"]["distance"], abs=1.5e-3)
    assert torus["bodies"][1] == {
        "name": "Moon",
        "x": 1 - 0.01215,
        "radius": pytest.approx(1737.1 / torus["length_km"]),
    }

    recoveries = site.get(f"{flown}/cases/0/recoveries").json()["paths"]
    assert [each["abort"] for each in recoveries] == [1, 2]
    for each, time in zip(recoveries, case["abort_time"], strict=True):
        start = [np.interp(time, case["trajectory"]["time"], axis) for axis in path.T]
        assert each["positions"][0] == pytest.approx(start, abs=1e-4)
        assert surface.query(each["positions"][-1])[0] < min(1.5e-3, surface.query(start)[0])

    profile = case["profile"]
    assert profile["time"][-1] == pytest.approx(case["duration_days"])
    assert np.trapezoid(profile["magnitude"], profile["time"]) * 86400 == pytest.approx(case["delta_v_mps"], rel=1e-3)
    assert max(profile["magnitude"]) == pytest.approx(profile["limit"][0])
    assert max(profile["burn"]) == len(profile["burns"]) == case["burns"]
