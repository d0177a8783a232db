"""A torus's file gives back every bit, opens in plain xarray, and is refused if it is not whole."""

from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray as xr
from scipy.optimize import brentq

import torusphase as tp
from torusphase.tori.archive import read_archive, write_archive

# A quasi-NRHO. It stands for the files that users have kept, so it is never written again.
FORMAT_1 = Path(__file__).parent / "tori" / "format-1.nc"
ARRAYS = {
    "waves": np.array([[0, 1], [0, -2], [0, 3]]),
    "cosine": np.arange(12.0).reshape(6, 2) / 7,
    "orbit_other_matches": np.empty((0, 3)),
    "flag": np.array(True),
    "count": np.array(2),
    "spectrum": np.array([[1 + 2j, np.nan]]),
}


@pytest.fixture
def file(tmp_path):
    write_archive(tmp_path / "torus.nc", tp.EARTH_MOON, ARRAYS)
    return tmp_path / "torus.nc"


def assert_same(arrays, expected):
    assert arrays.keys() == expected.keys()
    for name, array in expected.items():
        np.testing.assert_array_equal(arrays[name], array, strict=True)


@pytest.mark.parametrize("system", [tp.SUN_EARTH, tp.System(0.1), tp.System(0.2, "Plutón", 19_596, 87_830)])
def test_any_system_and_any_arrays_come_back(file, system):
    write_archive(file, system, ARRAYS)
    found, arrays = read_archive(file)
    assert found == system
    assert_same(arrays, ARRAYS)


@pytest.mark.filterwarnings("error")
def test_xarray_alone_evaluates_a_saved_torus_and_its_copy_loads(paper_torus, file):
    paper_torus.save(file)
    saved = xr.load_dataset(file)
    phase = (saved.waves * xr.DataArray([0.3, 1.2], dims="angle")).sum("angle")
    state = (saved.cosine * np.cos(phase) + saved.sine * np.sin(phase)).sum("term")
    np.testing.assert_allclose(state.sel(component=["x", "y", "z", "vx", "vy", "vz"]), paper_torus([0.3, 1.2]))
    saved.to_netcdf(file)
    assert_same(tp.Torus.load(file).to_arrays(), paper_torus.to_arrays())


def test_a_file_of_format_1_is_still_an_invariant_torus(scipy_flight):
    torus, start = tp.Torus.load(FORMAT_1), np.array([0.3, 1.2])
    assert torus.system == tp.EARTH_MOON
    assert (torus.orbit.period, torus.amplitude) == pytest.approx((1.51, 1e-3))
    arrival = scipy_flight(torus.system.mu, torus(start), (0, 1.5))
    np.testing.assert_allclose(arrival, torus(start + 1.5 * torus.frequencies), atol=1e-8, rtol=0)


def test_the_documented_formula_evaluates_a_regularised_torus():
    saved, theta = xr.load_dataset(FORMAT_1), np.array([2.9, 1.2])

    def series(prefix, lag):
        phase = (theta - lag * np.array([1, saved.warp_lean])) @ saved[f"{prefix}waves"].values
        return saved[f"{prefix}cosine"].values @ np.cos(phase) + saved[f"{prefix}sine"].values @ np.sin(phase)

    lag = brentq(lambda lag: lag - series("warp_", lag)[0], -7, 7, xtol=1e-15)
    np.testing.assert_allclose(series("", lag), tp.Torus.load(FORMAT_1)(theta), atol=1e-12, rtol=0)


def test_a_file_that_is_cut_short_or_damaged_is_never_misread(file):
    whole = file.read_bytes()
    for size in (0, 5, 100, len(whole) - 1):
        file.write_bytes(whole[:size])
        with pytest.raises(tp.InputError, match="cut short"):
            read_archive(file)
    for value in (ARRAYS["cosine"][1, 1], np.float64(tp.EARTH_MOON.mu), np.bytes_(b"OHDR")):
        place = whole.index(value.tobytes())
        file.write_bytes(whole[:place] + bytes([whole[place] ^ 1]) + whole[place + 1 :])
        with pytest.raises(tp.InputError, match="damaged"):
            read_archive(file)


def test_a_newer_format_asks_for_an_upgrade(file):
    with h5py.File(file, "r+") as dataset:
        dataset.attrs["format_version"] = 2
    with pytest.raises(tp.InputError, match=r"has format 2.*upgrade"):
        read_archive(file)


def test_what_is_no_torus_file_is_named_as_such(tmp_path):
    xr.Dataset({"cost": 1.0}, attrs={"format_version": 1}).to_netcdf(tmp_path / "results.nc")
    (tmp_path / "text.nc").write_text("x,y,z")
    causes = {"results.nc": "not a torus file", "text.nc": "not a torus file", "lost.nc": "cannot read", "": "a folder"}
    for name, cause in causes.items():
        with pytest.raises(tp.InputError, match=cause):
            read_archive(tmp_path / name)


def test_a_failed_write_leaves_the_earlier_file(file):
    with pytest.raises(TypeError):
        write_archive(file, tp.SUN_EARTH, ARRAYS | {"dates": np.array(["2025"], "datetime64[Y]")})
    assert read_archive(file)[0] == tp.EARTH_MOON
    assert list(file.parent.iterdir()) == [file]
