"""The halo example of arXiv 2507.07940, against an independent implementation, by both ways in."""

import tomllib

import numpy as np
import pytest
import xarray as xr


def assert_reference_values(value):
    """`value(method, variable)` reads one result."""
    assert [value(method, "status") for method in ("torus-energy", "min-energy", "tracking")] == ["converged"] * 3
    assert value("tracking", "period") == pytest.approx(3.28686044, abs=1e-8)
    assert value("tracking", "frequencies") == pytest.approx([1.8922, 1.6054363], abs=1e-7)
    assert value("torus-energy", "cost") == pytest.approx(2.0425e-3, rel=1e-3)
    assert value("min-energy", "cost") == pytest.approx(0.022896, rel=1e-3)
    assert value("min-energy", "delta_v") == pytest.approx(0.4365, rel=1e-3)
    assert value("min-energy", "torus_error") == pytest.approx(0.2015, rel=1e-2)
    assert value("tracking", "delta_v") == pytest.approx(0.6756, rel=3e-3)
    assert value("tracking", "torus_error") < 0.0085


def from_store(path):
    results = xr.open_zarr(path).load()
    return lambda method, name: results.sel({"method": method})[name].values.tolist()


def from_rows(service, finish, response):
    finish(service, response.headers["Location"])
    return service.get(f"{response.headers['Location']}/results").json()["rows"]


@pytest.fixture
def halo(examples):
    return tomllib.loads((examples / "halo.toml").read_text())


def test_the_example_through_the_command_line(halo_run):
    store, run = halo_run
    value = from_store(store)
    assert_reference_values(value)
    assert np.isnan(value("torus-energy", "delta_v"))
    assert value("min-energy", "delta_v_mps") == pytest.approx(0.4365 * 1017.55, rel=1e-3)
    assert value("min-energy", "shift") == pytest.approx([0.6 * np.pi, np.pi / 4])
    assert value("min-energy", "other_matches").startswith("match = 2")

    printed = {line.split()[0]: line.split()[2:] for line in run.stdout.splitlines() if " converged  " in line}
    assert float(printed["torus-energy"][0]) == pytest.approx(value("torus-energy", "cost"), rel=1e-4)
    assert float(printed["tracking"][1]) == pytest.approx(value("tracking", "delta_v"), rel=1e-4)


def test_rest_gives_the_same_store_as_the_command_line(
    service, service_data, finish, examples, halo_run, assert_same_results
):
    response = service.post("/studies", content=(examples / "halo.toml").read_bytes())
    rows = {row["method"]: row for row in from_rows(service, finish, response)}
    assert_reference_values(lambda method, name: rows[method][name])
    assert rows["torus-energy"]["delta_v"] is None
    assert_same_results(service_data / response.json()["id"] / "results.zarr", halo_run[0])


def test_the_shared_spec_runs_as_it_is(torusphase, shared, tmp_path):
    torusphase("run", shared / "specs" / "paper-halo.toml", "--out", tmp_path / "paper.zarr")
    assert_reference_values(from_store(tmp_path / "paper.zarr"))


def test_tracking_far_past_the_papers_epsilon(service, finish, halo):
    spec = halo | {"methods": ["tracking"], "options": {"epsilon": [0.9999, 0.99999]}}
    rows = from_rows(service, finish, service.post("/studies", json=spec))
    assert [row["delta_v"] for row in rows] == pytest.approx([0.7843, 0.8503], rel=5e-3)
    assert [row["torus_error"] for row in rows] == pytest.approx([0.0015, 0.0003], abs=1e-4)


def test_the_papers_law_and_the_best_winding(service, finish, halo):
    halo["methods"] = ["torus-energy"]
    (paper,) = from_rows(service, finish, service.post("/studies", json=halo | {"options": {"law": "paper"}}))
    del halo["transfer"]["winding"]
    (best,) = from_rows(service, finish, service.post("/studies", json=halo))
    assert paper["cost"] == pytest.approx(2.0459e-3, rel=1e-3)
    assert best["cost"] <= 1.9526e-3 * 1.001


def test_the_sun_earth_example_converges(service, finish, examples):
    rows = from_rows(service, finish, service.post("/studies", content=(examples / "sun-earth.json").read_bytes()))
    assert {row["status"] for row in rows} == {"converged"}
    for free, tracking in zip(rows[::2], rows[1::2], strict=True):
        assert tracking["torus_error"] < free["torus_error"]
        assert free["duration_days"] == pytest.approx(free["duration"] * 365.256 / (2 * np.pi), rel=1e-4)
