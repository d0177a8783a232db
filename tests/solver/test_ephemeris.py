"""Exported transfers, flown again by Newton's laws in kilometres and seconds, with nothing of the product's."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import simpson, solve_ivp
from scipy.interpolate import CubicSpline

import torusphase as tp

MU, LENGTH, TIME, DAY = tp.EARTH_MOON.mu, tp.EARTH_MOON.length_km, tp.EARTH_MOON.time_s, 86_400
GM = LENGTH**3 / TIME**2
POSITION, VELOCITY = ["x_km", "y_km", "z_km"], ["vx_kmps", "vy_kmps", "vz_kmps"]
THRUST = ["ax_mps2", "ay_mps2", "az_mps2"]
ECCENTRICITY, ANOMALY = 0.1, 1.0
CASE = {"shift": 0.2, "duration": 2.5, "max_accel": 0.3, "winding": "nearest", "strict": True}


@pytest.fixture(scope="module")
def orbit():
    return tp.vertical(tp.EARTH_MOON, "L1", frequency=2.1981)


@pytest.fixture(scope="module")
def transfers(orbit):
    return {
        "circular": tp.rephase(orbit, **CASE, method="min-fuel"),
        "elliptic": tp.rephase(tp.elliptic(orbit, ECCENTRICITY), **CASE, start_anomaly=ANOMALY, method="min-fuel"),
        "bicircular": tp.rephase(tp.bicircular(orbit), **CASE, start_anomaly=ANOMALY, method="min-fuel"),
    }


def pull(gm, towards):
    return gm * towards / np.linalg.norm(towards) ** 3


def moon_at_departure(e, f):
    """About the Earth, on Kepler's ellipse, with x along the line of the bodies."""
    p = LENGTH * (1 - e**2)
    speed = math.sqrt(GM / p)
    return np.array([p / (1 + e * math.cos(f)), 0, 0, speed * e * math.sin(f), speed * (1 + e * math.cos(f)), 0])


def solar_tide(t, place, moon):
    """The Sun's pull at a place, less its pull on the barycentre, which it circles from the phase ANOMALY."""
    mass, rate = 328900.55, 1 - 0.925195985520347
    angle = rate * t / TIME - ANOMALY
    sun = LENGTH * math.cbrt((1 + mass) / rate**2) * np.array([math.cos(angle), math.sin(angle), 0])
    return pull(GM * mass, sun - (place - MU * moon)) - pull(GM * mass, sun)


def arcs_of(table):
    return [arc for _, arc in table.groupby((table.time_days.diff() == 0).cumsum())]


def fly(table, moon, share, sun):
    """Fly the Moon and the spacecraft about the Earth. The table's centre is `share` of the way to the Moon."""

    def rates(t, y, thrust):
        craft, moon = y[:3], y[6:9]
        gravity = pull(GM * (1 - MU), -craft) + pull(GM * MU, moon - craft) - pull(GM * MU, moon)
        gravity += solar_tide(t, craft, moon) if sun else 0.0
        return np.concatenate([y[3:6], gravity + thrust(t) / 1000, y[9:], pull(GM, -moon)])

    y = np.concatenate([table[POSITION + VELOCITY].iloc[0] + share * moon, moon])
    for arc in arcs_of(table):
        seconds = arc.time_days.to_numpy() * DAY
        thrust = CubicSpline(seconds, arc[THRUST])
        y = solve_ivp(rates, seconds[[0, -1]], y, "DOP853", args=(thrust,), rtol=1e-12, atol=1e-12).y[:, -1]
    return y[:6] - share * y[6:]


@pytest.mark.parametrize(("centre", "share"), [("Earth", 0), ("moon", 1), ("barycentre", MU)])
@pytest.mark.parametrize(
    ("problem", "e", "f"), [("circular", 0, 0), ("elliptic", ECCENTRICITY, ANOMALY), ("bicircular", 0, 0)]
)
def test_the_inertial_export_obeys_newton(transfers, tmp_path, problem, e, f, centre, share):
    path, _ = transfers[problem].to_csv(tmp_path / "transfer.csv", frame="inertial", centre=centre)
    table = pd.read_csv(path)
    arrival = fly(table, moon_at_departure(e, f), share, problem == "bicircular")
    np.testing.assert_allclose(arrival[:3], table[POSITION].iloc[-1], atol=0.005, rtol=0)
    np.testing.assert_allclose(arrival[3:], table[VELOCITY].iloc[-1], atol=1e-6, rtol=0)
    assert (set(table.frame), set(table.centre)) == ({"inertial"}, {centre.lower()})

    table[THRUST] = 0.0
    assert np.linalg.norm(fly(table, moon_at_departure(e, f), share, problem == "bicircular")[:3] - arrival[:3]) > 1000


def test_the_rotating_export_of_the_circular_problem_is_the_trajectory_scaled(transfers):
    path, table = transfers["circular"].trajectory, pd.DataFrame(transfers["circular"].table())
    np.testing.assert_array_equal(table[["x_nd", "y_nd", "z_nd", "vx_nd", "vy_nd", "vz_nd"]], path.state)
    np.testing.assert_allclose(table[POSITION], path.state[:, :3] * LENGTH, rtol=1e-15)
    np.testing.assert_allclose(table[THRUST], path.control * 1000 * LENGTH / TIME**2, rtol=1e-15)
    np.testing.assert_allclose(table.time_days, path.time * TIME / DAY, rtol=1e-15)


def test_rotating_velocities_of_the_elliptic_problem_are_the_rates_of_its_positions(transfers):
    transfer = transfers["elliptic"]
    table = pd.DataFrame(transfer.table(centre="smaller"))
    coast = max(arcs_of(table), key=len)
    rates = CubicSpline(coast.time_days * DAY, coast[POSITION]).derivative()(coast.time_days * DAY)
    np.testing.assert_allclose(rates, coast[VELOCITY], atol=1e-5, rtol=0)
    np.testing.assert_array_equal(transfer.table()["x_pulsating"], transfer.trajectory.state[:, 0])
    assert table.anomaly_rad.iloc[[0, -1]].tolist() == [ANOMALY, ANOMALY + CASE["duration"]]


@pytest.mark.parametrize("problem", ["circular", "elliptic"])
def test_each_burn_is_the_integral_of_its_rows(transfers, tmp_path, problem):
    paths = transfers[problem].to_csv(tmp_path / "transfer.csv")
    table, burns = map(pd.read_csv, paths)
    assert paths[1].name == "transfer-burns.csv"
    assert len(burns) == transfers[problem].burns > 1
    assert table[table.burn == 0].accel_mps2.max() == 0
    for burn in burns.itertuples():
        rows = table[table.burn == burn.burn]
        assert (burn.start_days, burn.end_days) == (rows.time_days.iloc[0], rows.time_days.iloc[-1])
        assert burn.duration_days == pytest.approx(burn.end_days - burn.start_days)
        assert burn.delta_v_mps == pytest.approx(simpson(rows.accel_mps2, x=rows.time_days * DAY), rel=1e-5)
        assert burn.peak_accel_mps2 == pytest.approx(rows.accel_mps2.max())


def test_a_bare_mass_ratio_has_no_physical_columns_and_a_coast_no_burns(tmp_path):
    coast = tp.rephase(tp.vertical(0.01215, "L1", frequency=2.1981), **CASE | {"shift": 0}, method="min-energy")
    table, burns = map(pd.read_csv, coast.to_csv(tmp_path / "coast.csv", frame="inertial", centre="primary"))
    assert [name for name in table if not name.endswith("_nd")] == ["burn", "frame", "centre"]
    assert burns.empty
    assert "delta_v_nd" in burns
    with pytest.raises(tp.InputError, match=r"centre: must be one of .*smaller"):
        coast.table(centre="moon")


def test_what_cannot_be_flown_is_not_exported(orbit, tmp_path):
    with pytest.raises(tp.InputError, match="no thrust can fly"):
        tp.rephase(orbit, **CASE, method="torus-energy").to_csv(tmp_path / "path.csv")
    with pytest.raises(tp.InputError, match="no trajectory, as it is timeout"):
        tp.rephase(orbit, **CASE | {"strict": False}, method="min-fuel", timeout=1e-9).burn_table()
    assert not list(tmp_path.iterdir())


def test_neither_file_is_replaced_unless_both_can_be(transfers, tmp_path):
    (tmp_path / "transfer.csv").write_text("earlier")
    (tmp_path / "transfer-burns.csv").mkdir()
    with pytest.raises(OSError, match=r"transfer-burns\.csv"):
        transfers["circular"].to_csv(tmp_path / "transfer.csv")
    assert (tmp_path / "transfer.csv").read_text() == "earlier"
    assert len(list(tmp_path.iterdir())) == 2
