"""Studies in physical units, from the spec to xarray, queries and the summary."""

import io
import json
import math

import numpy as np
import pytest
import xarray as xr
from scipy.integrate import quad

import torusphase as tp
from torusphase_service.terminal.summary import summary
from torusphase_worker.errors import BadInputError
from torusphase_worker.export.netcdf import write_netcdf
from torusphase_worker.plan import Plan
from torusphase_worker.spec import parse_spec
from torusphase_worker.store.query import Query, Selection, select
from torusphase_worker.store.reader import Results
from torusphase_worker.store.writer import StoreWriter
from torusphase_worker.tasks import compute_tori

KM, S = tp.EARTH_MOON.length_km, tp.EARTH_MOON.time_s
DAY = 86_400 / S
ALONG = {"system": {"name": "earth-moon"}, "torus": ..., "transfer.shift": {"theta1": 0.5}}
STUDY = {
    **ALONG,
    "methods": ["min-fuel", "patches"],
    "system.eccentricity": [0, 0.1],
    "orbit": {"family": "vertical", "point": "L1", "frequency": 2.1981},
    "spacecraft": {"thrust": "0.3 N", "mass": "180 kg", "isp": "1700 s"},
    "transfer.max_accel": ...,
    "transfer.start_anomaly": "90 deg",
    "transfer.shift": {"theta1": ["30 deg"]},
    "transfer.duration": ["15 days"],
    "abort.times": ["3.3 days", "15 days"],
}


@pytest.fixture(scope="module")
def store(torusphase, spec_file, tmp_path_factory):
    path = tmp_path_factory.mktemp("physical") / "study.zarr"
    torusphase("run", spec_file(STUDY), "--out", path, "--workers", 1)
    return path


@pytest.fixture(scope="module")
def results(store):
    results = xr.open_zarr(store).load()
    assert (results.status == "converged").all()
    return results


def days(first: float, last: float, e: float) -> float:
    """Between two times after a departure at 90 degrees, by Kepler's second law."""
    return quad(lambda f: (1 - e**2) ** 1.5 / (1 - e * math.sin(f)) ** 2, first, last)[0] / DAY


def test_a_dimension_has_the_solvers_values_and_beside_them_those_given(results, store):
    assert (results.shift_theta1.units, results.shift_theta1.item()) == ("rad", pytest.approx(math.pi / 6))
    for dataset in (results, xr.open_zarr(store, group="trajectories")):
        twins = [dataset.coords[name] for name in ("shift_theta1_deg", "duration_days")]
        assert [(twin.values.tolist(), twin.units) for twin in twins] == [([30], "degree"), ([15], "day")]
    assert results.duration.item() == pytest.approx(15 * DAY)
    assert "posed_duration" in results.duration.long_name


def test_each_eccentricity_is_given_the_days_and_the_thrust_asked_for(results, store):
    paths = xr.open_zarr(store, group="trajectories").load()
    for e in (0, 0.1):
        case, path = (each.sel({"eccentricity": e, "method": "min-fuel"}).squeeze() for each in (results, paths))
        assert path.time.max().item() == pytest.approx(case.posed_duration.item(), rel=1e-14)
        assert days(0, case.posed_duration.item(), e) == pytest.approx(15, rel=1e-10)
        assert [days(0, time, e) for time in case.abort_time.values] == pytest.approx([3.3, 15], rel=1e-10)
        assert case.abort_time_days.values.tolist() == [3.3, 15]
        control = np.nanmax(np.linalg.norm(path.control, axis=1))
        assert control == pytest.approx(case.max_accel.item(), rel=1e-6)
        assert 180 * control * 1000 * KM / S**2 / (1 - e) ** 2 == pytest.approx(0.3, rel=1e-6)


def test_propellant_gives_back_the_delta_v(results):
    np.testing.assert_allclose(1700 * 9.80665 * np.log(180 / (180 - results.propellant_kg)), results.delta_v_mps)


def test_coasts_are_timed_where_they_fall_on_the_ellipse(results, store):
    chosen = {"eccentricity": 0.1, "method": "patches"}
    path = xr.open_zarr(store, group="trajectories").sel(chosen).squeeze().load().dropna("sample", subset=["time"])
    time, idle = path.time.values, np.linalg.norm(path.control, axis=1) == 0
    expected = sum(days(time[k], time[k + 1], 0.1) for k in np.flatnonzero(idle[:-1] & idle[1:]))
    assert results.coast_time_days.sel(chosen).item() == pytest.approx(expected, rel=1e-9)
    assert abs(expected - results.coast_time.sel(chosen).item() / DAY) > 0.01


def test_the_orbit_has_its_period_in_days_and_its_stability(results):
    largest = np.abs(np.linalg.eigvals(tp.vertical(tp.EARTH_MOON, "L1", frequency=2.1981).monodromy)).max()
    assert results.stability_index.values == pytest.approx((largest + 1 / largest) / 2, rel=1e-6)
    assert results.period_days.values == pytest.approx(math.tau / 2.1981 / DAY)


def test_a_query_selects_by_the_values_given_and_netcdf_keeps_them(store):
    results = Results(store)
    assert select(results, Query({"duration_days": ["15"], "eccentricity": ["0.1"]})).total == 2
    with pytest.raises(BadInputError, match="the nearest is 30"):
        select(results, Query({"shift_theta1_deg": ["31"]}))
    write_netcdf(Selection(results, Query()), file := io.BytesIO())
    assert xr.load_dataset(file, engine="h5netcdf").coords["duration_days"].values.tolist() == [15]


def test_the_summary_speaks_in_the_units_of_the_spec(store, results):
    lines = list(summary(Results(store)))
    assert max(map(len, lines)) <= 80
    text, first = " ".join(" ".join(lines).split()), results.isel(eccentricity=0, method=0)
    assert "days m/s kg km days [eccentricity = 0, shift_theta1 = 30 deg, duration = 15 days]" in text
    assert f"min-fuel 15.000 {first.delta_v_mps.item():#.5g} {first.propellant_kg.item():#.5g}" in text
    assert f"= {results.recovery_time_days.isel(method=0).max().item():#.5g} days" in text


@pytest.fixture(scope="module")
def plan_of(document):
    return lambda changes: Plan(parse_spec(json.dumps(document(changes)).encode()))


def test_the_users_own_orbit_is_corrected_and_says_by_how_much(plan_of):
    orbit = tp.dro(tp.EARTH_MOON, period=3.0)
    rounded = [round(each, 6) for each in orbit(1.0).tolist()]
    own, member = (
        compute_tori([plan_of({**ALONG, "orbit": table}).torus(0)], None)[0]
        for table in ({"state": rounded, "period": 3.0}, {"family": "dro", "period": 3.0})
    )
    assert own.values["jacobi"] == pytest.approx(member.values["jacobi"], abs=1e-5)
    assert 0 < own.values["correction"] < 1e-5


def test_an_orbit_through_a_body_is_a_collision(plan_of):
    system = {"mu": tp.EARTH_MOON.mu, "length_km": KM, "time_s": S, "radii_km": [0, 60_000]}
    (record,) = compute_tori([plan_of({**ALONG, "system": system}).torus(0)], None)
    assert (record.status, record.torus) == (tp.Status.COLLISION, None)
    assert "km" in record.message
    assert record.values["jacobi"] == pytest.approx(3.098)


def test_a_study_of_three_angles_has_room_for_the_third(plan_of, tmp_path):
    writer = StoreWriter(tmp_path, plan_of({"system.eccentricity": 0.05}))
    writer.open()
    writer.close()
    for group in (None, "trajectories"):
        assert xr.open_zarr(tmp_path, group=group).angle.values.tolist() == ["theta1", "theta2", "theta3"]
    assert Results(tmp_path).rows([0])[0]["final_angles"] == [None] * 3


def test_eccentricities_share_one_torus_about_the_orbit_and_each_gains_a_third_angle(plan_of, monkeypatch):
    made, quasi_periodic = [], tp.quasi_periodic
    monkeypatch.setattr(tp, "quasi_periodic", lambda *a, **k: made.append(k["mode"]) or quasi_periodic(*a, **k))
    orbit = {"family": "lyapunov", "point": "L1", "jacobi": 3.18}
    plan = plan_of({"orbit": orbit, "torus": {"amplitude": 1e-4, "mode": "vertical"}, "system.eccentricity": [0, 1e-3]})
    (group,) = plan.torus_groups()
    records = compute_tori([plan.torus(number) for number in group], None)
    assert [record.values["frequencies"][2] for record in records] == [1, 1]
    assert made == ["vertical"]


def test_the_sun_adds_its_phase_as_the_last_angle(plan_of):
    orbit = {"family": "lyapunov", "point": "L1", "jacobi": 3.17}
    (record,) = compute_tori([plan_of({**ALONG, "system.sun": True, "orbit": orbit}).torus(0)], None)
    synodic_month = math.tau / abs(record.values["frequencies"][1]) / DAY
    assert synodic_month == pytest.approx(29.53 * 27.85 / 27.32, abs=0.02)  # JPL's TU makes a month of 27.85 days.
