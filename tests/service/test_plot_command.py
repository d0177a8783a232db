"""`torusphase plot`, and the figures of a store that it draws."""

import json
import shutil

import matplotlib
import numpy as np
import pytest
import xarray as xr
import zarr
from matplotlib import pyplot
from PIL import Image

import made_up
import torusphase as tp
from figures import assert_legible, legend, line, marked, words
from torusphase_worker import StudyPlots
from torusphase_worker.plan import Plan
from torusphase_worker.records import CaseRecord
from torusphase_worker.spec import parse_spec
from torusphase_worker.store.writer import StoreWriter

matplotlib.use("agg")

NAME = r"<b>$x^{2$ & \frac 月</b>"
FOUR_AXES = {
    "name": NAME,
    "system.name": "earth-moon",
    "transfer.shift": {"theta1": [0, 0.3], "theta2": [0, 0.2]},
    "transfer.duration": [3, 2, 1],
    "transfer.max_accel": [0.005, 0.4],
    "abort.count": 2,
    "output.trajectories": False,
}


@pytest.fixture(autouse=True)
def no_figure_left_open():
    yield
    pyplot.close("all")


@pytest.fixture(scope="module")
def four(torusphase, spec_file, tmp_path_factory):
    """Four axes, with failed cases, coasts and aborts, and no stored trajectories."""
    store = tmp_path_factory.mktemp("four") / "four.zarr"
    torusphase("run", spec_file(FOUR_AXES), "--out", store, "--workers", 1)
    return store


@pytest.fixture
def written(document, tmp_path):
    """Make a store of the given records, with no solving."""

    def write(changes, records):
        writer = StoreWriter(tmp_path / "made.zarr", Plan(parse_spec(json.dumps(document(changes)).encode())))
        writer.open()
        if records:
            writer.record(records)
        writer.close()
        return tmp_path / "made.zarr"

    return write


def pictures(done, folder):
    """The names of what was drawn. Each is printed, and is a picture with something in it."""
    paths = sorted(folder.iterdir())
    assert sorted(done.stdout.splitlines()) == list(map(str, paths))
    for path in paths:
        with Image.open(path) as image:
            assert image.format == "PNG"
            assert 0.005 < (np.asarray(image.convert("L")) < 250).mean() < 0.9, path.name
    return {path.stem for path in paths}


def test_a_study_with_no_swept_axis(torusphase, halo_run, tmp_path):
    store, _ = halo_run
    before = made_up.contents(store)
    assert pictures(torusphase("plot", store, "--out", tmp_path / "new" / "folder"), tmp_path / "new" / "folder") == {
        *("outcomes", "frontier", "torus", "torus-function", "fourier-error", "histories", "homotopy"),
        *(f"case-0-torus-energy-{kind}" for kind in ("trajectory", "angles", "costates")),
        *(f"case-{case}-{kind}" for case in ("1-min-energy", "2-tracking") for kind in ("trajectory", "angles")),
    }
    assert made_up.contents(store) == before


def test_a_stored_trajectory_is_drawn_without_solving(halo_run, monkeypatch):
    monkeypatch.setattr(tp, "rephase", None)
    stored = (
        xr.open_zarr(halo_run[0], group="trajectories").sel({"method": "tracking"}).dropna("sample", subset=["time"])
    )
    plots = StudyPlots(halo_run[0], physical=False, solve=False)
    drawn = line(plots.histories().axes[-1], "tracking")
    np.testing.assert_array_equal(drawn, np.column_stack([stored.time, stored.distance]))
    assert "Reference path" in legend(plots.trajectory("CMETEH", views="xy"))


def test_four_axes_with_failures_and_no_trajectories(torusphase, four, tmp_path):
    done = torusphase("plot", four, "--out", tmp_path)
    names = pictures(done, tmp_path)
    assert {f"curves-{axis}" for axis in ("duration", "max_accel", "shift_theta1", "shift_theta2")} <= names
    for variable in ("delta_v_mps", "torus_error", "recovery_time_days"):
        assert sum(name.startswith(f"map-{variable}-") for name in names) == 6
    assert {"window", "recovery-times", "histories"} <= names
    assert sum(name.endswith("-min-energy-trajectory") for name in names) == 1
    assert done.stderr.count("Solving case") == 1
    assert "Warning" not in done.stderr


def test_a_heat_map_is_the_stores_slice_with_its_failures_marked(four):
    held = {"shift_theta1": 0.3, "shift_theta2": 0.2, "method": "min-energy"}
    part = xr.open_zarr(four).sel(held).sortby("duration").transpose("max_accel", "duration", ...)
    figure = StudyPlots(four, where=held).heat_map("duration", "max_accel")
    axes = figure.axes[0]
    np.testing.assert_array_equal(axes.images[0].get_array().filled(np.nan), part.delta_v_mps)
    limited = np.argwhere(part.status.values == "thrust_limited")[:, ::-1]
    assert len(limited) >= 3
    np.testing.assert_array_equal(marked(axes, "x"), limited)
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("Duration (TU)", "Thrust limit (LU/TU²)")
    assert f"{NAME} At shift in θ₁ = 0.3 rad, shift in θ₂ = 0.2 rad." in words(figure)


@pytest.mark.filterwarnings("ignore:Glyph")
def test_a_case_that_is_solved_again_has_the_stored_figures_and_its_recoveries(four):
    held = {"shift_theta1": 0.3, "shift_theta2": 0, "duration": 2, "max_accel": 0.4}
    row, plots = xr.open_zarr(four).sel(held).squeeze("method").load(), StudyPlots(four, where=held)
    figure = plots.trajectory("min-energy", views="xy")
    assert f"Delta-v {row.delta_v_mps:.4g} m/s" in words(figure)
    assert f"at most {row.max_distance_km:,.0f} km" in words(figure)
    assert len(marked(figure.axes[0], "X")) == 2
    assert_legible(figure)
    drawn = line(plots.recovery_times().axes[0], "min-energy")
    np.testing.assert_array_equal(drawn, np.column_stack([row.abort_time_days, row.recovery_time_days]))


def test_the_usual_point_is_neither_a_failure_nor_a_coast(four):
    assert line(StudyPlots(four).histories().axes[0], "min-energy")[:, 1].max() > 1e-3


def test_a_figure_says_if_solving_again_gave_another_solution(four, tmp_path):
    store = shutil.copytree(four, tmp_path / "other.zarr")
    zarr.open_array(store / "cost")[...] = 123.0
    plots = StudyPlots(store)
    assert "another solution" in words(plots.histories(22))
    with pytest.raises(ValueError, match="does not give the stored solution"):
        plots.costates(22)


@pytest.mark.parametrize("status", [tp.Status.TIMEOUT, tp.Status.PENDING])
def test_a_study_with_no_result_at_all_is_drawn_as_such(written, tmp_path, status):
    records = [CaseRecord(case, status, "too slow") for case in range(4) if status is not tp.Status.PENDING]
    said = []
    plots = StudyPlots(
        written({"transfer.duration": [3, 4], "transfer.max_accel": [1, 2]}, records), report=said.append
    )
    assert {"outcomes", "window", "map-delta_v-duration-max_accel"} <= {
        path.stem for path in plots.save(tmp_path / "out")
    }
    assert any(f"as it is {status}" in each for each in said)
    assert legend(plots.heat_map("duration", "max_accel")) == ["Timeout" if records else "Not solved yet"]
    assert len(pyplot.get_fignums()) == 1


def test_stored_only_leaves_out_what_would_be_solved_and_says_why(torusphase, four, tmp_path):
    done = torusphase("plot", four, "--out", tmp_path, "--stored-only", "--case", 23, "--x", "duration")
    assert pictures(done, tmp_path) == {"curves-duration"}
    assert "case 23 would have to be solved again" in done.stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"cases": [24]}, "no case 24; use 0 to 23"),
        ({"cases": [11]}, "thrust_limited"),
        ({"x": "duraton"}, "did you mean duration"),
        ({"y": "duration"}, "needs x too"),
        ({"x": "duration", "y": "duration"}, "another dimension"),
        ({"variables": ["status"]}, "cannot plot"),
    ],
)
def test_a_bad_choice_is_refused_before_anything_is_written(four, tmp_path, arguments, message):
    with pytest.raises(ValueError, match=message):
        StudyPlots(four).save(tmp_path / "out", **arguments)
    assert not (tmp_path / "out").exists()


def test_the_command_names_the_flag_that_is_wrong(torusphase, four, tmp_path):
    assert "--out: must lie outside the store" in torusphase("plot", four, "--out", four / "figures", code=2).stderr
    assert "--where duration:" in torusphase("plot", four, "--out", tmp_path, "--where", "duration=7", code=2).stderr
