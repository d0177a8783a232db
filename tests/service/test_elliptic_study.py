"""A window with aborts in the elliptic problem, and the same along the plain orbit, through the command line."""

import numpy as np
import pytest
import xarray as xr
from scipy.integrate import trapezoid

import torusphase as tp
from torusphase_worker import load_torus

PLAIN = {
    "methods": ["CMVE", "min-energy", "CMT"],
    "system": {"name": "earth-moon"},
    "orbit": {"family": "vertical", "point": "L1", "frequency": 2.1981},
    "torus": ...,
    "transfer.shift": {"theta1": 0.8},
    "transfer.duration": [3.5, 2.5],
    "abort.times": [1, 3],
}
ELLIPTIC = {**PLAIN, "system.eccentricity": [0, 0.1], "transfer.start_anomaly": 1}

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(scope="module")
def run(torusphase, spec_file, tmp_path_factory):
    def run(changes):
        store = tmp_path_factory.mktemp("study")
        return store, torusphase("run", spec_file(changes), "--out", store).stdout

    return run


@pytest.fixture(scope="module")
def plain(run):
    return run(PLAIN)


@pytest.fixture(scope="module")
def elliptic(run):
    return run(ELLIPTIC)


def test_an_abort_after_arrival_is_nan_with_a_status_that_says_so(elliptic):
    results = xr.open_zarr(elliptic[0]).load()
    flown = results.sel({"method": ["min-energy", "min-fuel"]})
    late = (flown.duration == 2.5) & (flown.abort == 2)
    assert results.recovery_time.dims == ("eccentricity", "duration", "method", "abort")
    assert (results.status == "converged").all()
    assert (flown.recovery_status == xr.where(late, "outside_transfer", "converged")).all()
    assert ((flown.recovery_time > 0) != late).all()
    assert (flown.abort_time.isnull() == late).all()
    assert (results.recovery_status.sel({"method": "torus-energy"}) == "not_flyable").all()


def test_eccentricity_zero_is_the_circular_problem_but_for_its_second_angle(plain, elliptic):
    circular, zero = xr.open_zarr(plain[0]).load(), xr.open_zarr(elliptic[0]).sel(eccentricity=0).load()
    for name in ("cost", "delta_v_mps", "max_distance_km", "duration_days", "recovery_time_days", "shift"):
        np.testing.assert_allclose(zero[name], circular[name], rtol=1e-5, err_msg=name)
    for name in ("final_angles", "frequencies", "shift"):
        assert circular[name].sel(angle="theta1").notnull().all()
        assert circular[name].sel(angle="theta2").isnull().all()
    assert xr.open_zarr(plain[0], group="trajectories").angles.sel(angle="theta2").isnull().all()
    assert abs(zero.final_angles.sel(angle="theta2") - (1 + zero.duration)).max() < 1e-12


def test_physical_twins_follow_from_the_stored_trajectory(elliptic):
    labels = {"eccentricity": 0.1, "duration": 3.5, "method": "min-energy"}
    result = xr.open_zarr(elliptic[0]).sel(labels).load()
    path = xr.open_zarr(elliptic[0], group="trajectories").sel(labels).load().dropna("sample", subset=["time"])
    e, axis, anomaly = 0.1, result.length_km, 1 + path.time.values
    gm = axis**3 / result.time_s**2
    separation = axis * (1 - e**2) / (1 + e * np.cos(anomaly))
    seconds_per_radian = separation**2 / np.sqrt(gm * axis * (1 - e**2))
    acceleration = 1000 * np.linalg.norm(path.control, axis=1) * gm / separation**2

    assert result.duration_days == pytest.approx(trapezoid(seconds_per_radian, anomaly) / 86_400, rel=1e-5)
    assert result.delta_v_mps == pytest.approx(trapezoid(acceleration * seconds_per_radian, anomaly), rel=1e-4)
    sampled, between_samples = (path.distance.values * separation).max(), result.max_distance / path.distance.max()
    assert sampled * (1 - 1e-12) <= result.max_distance_km <= sampled * between_samples * (1 + 1e-12)
    back = np.linspace(2, 2 + result.recovery_time.sel(abort=1).item())
    days = trapezoid(np.interp(back, anomaly, seconds_per_radian), back) / 86_400
    assert result.recovery_time_days.sel(abort=1) == pytest.approx(days, rel=1e-4)


def test_the_stored_torus_gives_the_library_the_same_answers(plain, elliptic):
    torus = load_torus(elliptic[0], eccentricity=0.1)
    result = xr.open_zarr(elliptic[0]).sel({"eccentricity": 0.1, "duration": 2.5, "method": "min-energy"}).load()
    transfer = tp.rephase(
        torus, start_anomaly=1, shift=[0.8], duration=2.5, max_accel=0.5, method="min-energy", winding="nearest"
    )
    assert transfer.cost == pytest.approx(result.cost.item(), rel=1e-6)
    assert transfer.recover(1).duration == pytest.approx(result.recovery_time.sel(abort=1).item(), rel=1e-5)
    assert load_torus(plain[0]).frequencies == pytest.approx([2.1981])


def test_the_summary_gives_the_best_durations_and_the_worst_recoveries(plain):
    store, printed = plain
    results = xr.open_zarr(store).sel({"method": "min-energy"}).load()
    text = " ".join(printed.split())
    assert "Rephasing along the orbit itself: frequency 2.1981" in text
    assert f"min-energy: best duration 3.5, cost {results.cost.min().item():#.5g}; local minima at 3.5" in text
    assert f"min-energy: 3 converged, 1 outside_transfer; worst time {results.recovery_time.max().item():#.5g}" in text
