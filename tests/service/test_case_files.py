"""From a catalogue's row, through a service, to a transfer's CSV and a torus's file, by every way out."""

import io

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import torusphase as tp
from torusphase.tori.archive import read_archive
from torusphase_service import Client, ServiceError
from torusphase_service.cli import app
from torusphase_worker import load_torus
from torusphase_worker.errors import BadInputError

# A northern L2 halo of NASA/JPL's Three-Body Periodic Orbit catalogue.
CATALOGUE = """x0;y0;z0;vx0;vy0;vz0;Period;Mass ratio
1,0829551779304256;0;0,20231744561698364;0;-0,20102644884016102;0;2,3834910105144469;1,215058560962404E-2
"""
SPEC = """methods: [torus-energy, min-energy]
orbit: {file: halo.csv, row: 1}
transfer: {shift: {theta1: 0.1}, duration: 2, max_accel: 0.5, winding: nearest}
output: {trajectories: %s}
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("user")
    (folder / "halo.csv").write_text(CATALOGUE, encoding="utf-16")
    return folder


@pytest.fixture(scope="module")
def served(serve, folder):
    """The service, and the same study with its trajectories and without."""
    with serve(folder / "data", "--workers", 1) as http, Client(str(http.base_url)) as client:
        studies = []
        for kept in ("yes", "no"):
            (folder / "spec.yaml").write_text(SPEC % kept)
            studies.append(client.submit(folder / "spec.yaml"))
            assert studies[-1].wait(progress=False).counts == {"converged": 2}
        yield http, *studies


def export(folder, study, *options):
    (store,) = (folder / "data").glob(f"**/{study.id}/*.zarr")
    CliRunner().invoke(app, ["export", str(store), *map(str, options)], catch_exceptions=False)
    return store


def test_every_way_out_gives_the_same_bytes(served, folder, tmp_path):
    http, stored, unstored = served
    frame = {"frame": "inertial", "centre": "moon"}
    expected = [path.read_bytes() for path in stored.case_to_csv(1, tmp_path / "client.csv", **frame)]
    for study in (stored, unstored):
        answer = http.get(f"/studies/{study.id}/cases/1", params=frame | {"format": "csv"})
        assert (answer.content, answer.headers["content-type"]) == (expected[0], "text/csv; charset=utf-8")
        export(folder, study, "--case", 1, "--frame", "inertial", "--centre", "moon", "--out", tmp_path / "cli.csv")
        assert [(tmp_path / name).read_bytes() for name in ("cli.csv", "cli-burns.csv")] == expected
        (tmp_path / "cli.csv").unlink()

    table, burns = (pd.read_csv(io.BytesIO(text)) for text in expected)
    row = stored.case(1)
    assert burns.delta_v_mps.sum() == pytest.approx(row["delta_v_mps"], rel=1e-12)
    assert table.time_days.iloc[-1] == pytest.approx(row["duration_days"], rel=1e-12)
    from_the_moon = np.array(row["trajectory"]["state"])[:, :3] - [1 - tp.EARTH_MOON.mu, 0, 0]
    np.testing.assert_allclose(*(np.linalg.norm(r, axis=1) for r in (table[["x_nd", "y_nd", "z_nd"]], from_the_moon)))


def test_the_command_line_writes_the_stored_torus(served, folder, tmp_path):
    store = export(folder, served[1], "--torus", "--out", tmp_path / "torus.nc")
    system, arrays = read_archive(tmp_path / "torus.nc")
    assert system == tp.EARTH_MOON
    np.testing.assert_array_equal(tp.Torus.from_arrays(arrays, system)([0.3]), load_torus(store)([0.3]))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--case", 0], "--case: .*torus-energy .* no thrust can fly"),
        (["--case", 2], "--case: there is no case 2"),
        (["--case", 1, "--centre", "mars"], "--centre: must be one of .*earth, moon"),
        (["--frame", "inertial"], "--frame: .*give --case"),
        (["--torus"], r"--out: .*ends in \.nc"),
    ],
)
def test_the_command_line_names_the_flag_at_fault(served, folder, tmp_path, options, cause):
    with pytest.raises(BadInputError, match=cause):
        export(folder, served[2], *options, "--out", tmp_path / "out.csv")
    assert not list(tmp_path.iterdir())


def test_the_service_names_the_key_at_fault(served, tmp_path):
    http, study, _ = served
    with pytest.raises(ServiceError, match="no thrust can fly"):
        study.case_to_csv(0, tmp_path / "path.csv")
    for query in ({"format": "csv", "frame": "j2000"}, {"frame": "inertial"}):
        answer = http.get(f"/studies/{study.id}/cases/1", params=query)
        assert (answer.status_code, answer.json()["errors"][0]["key"]) == (422, "frame")


def test_the_service_opens_no_path_from_a_spec(served, folder):
    body = (SPEC % "no").replace("halo.csv", f"'{folder / 'halo.csv'}'").encode("utf-16")
    answer = served[0].post("/studies", content=body)
    assert answer.status_code == 422
    assert "never by a server" in {each["key"]: each["message"] for each in answer.json()["errors"]}["orbit.file"]
