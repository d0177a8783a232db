"""`orbit.file` becomes rows and a system where a spec is loaded."""

import json

import pytest

import torusphase as tp
from torusphase_worker.errors import BadInputError
from torusphase_worker.plan import Plan
from torusphase_worker.spec import parse_spec, read_spec
from torusphase_worker.spec.orbit_file import MassRatioWarning
from torusphase_worker.spec.reading import self_contained, spec_file

MU = tp.EARTH_MOON.mu


def catalogue(mu=MU, x=0.8):
    rows = (f"{10 * row},{x},0,0.1,0,0.2,0,{row},{mu!r}" for row in range(1, 6))
    return "\n".join(["Id,x0,y0,z0,vx0,vy0,vz0,Period,Mass ratio", *rows])


@pytest.fixture
def spec(document, tmp_path):
    """Write a spec with no system, in a folder that is not the working one, and a catalogue under it."""

    def write(changes=None, text=None):
        (tmp_path / "data").mkdir(exist_ok=True)
        (tmp_path / "data" / "halo.csv").write_text(text or catalogue())
        given = document({"system": ..., "orbit": {"file": "data/halo.csv", "row": 2}} | (changes or {}))
        (tmp_path / "spec.json").write_text(json.dumps(given))
        return tmp_path / "spec.json"

    return write


def orbits(path):
    plan = Plan(read_spec(path))
    return [plan.torus(number).orbit for number in range(plan.torus_count)]


@pytest.mark.parametrize(
    ("row", "periods"), [(2, [2]), ([5, 1], [5, 1]), ({"start": 1, "stop": 5, "step": 2}, [1, 3, 5])]
)
def test_rows_count_from_the_top_and_may_be_swept(spec, row, periods):
    found = orbits(spec({"orbit.row": row}))
    assert [orbit.period for orbit in found] == periods
    assert {(orbit.system, orbit.state) for orbit in found} == {(tp.EARTH_MOON, (0.8, 0, 0.1, 0, 0.2, 0))}


def test_keys_and_paths_may_be_written_loosely(spec):
    clean = read_spec(spec())
    assert (
        read_spec(spec({"orbit": {" File": " data\\halo.csv ", "ROW ": 2}, "System": {"NAME": "Earth-Moon"}})) == clean
    )


def test_a_file_beside_the_spec_comes_before_one_in_the_working_folder(spec, tmp_path, monkeypatch):
    (tmp_path / "work" / "data").mkdir(parents=True)
    (tmp_path / "work" / "data" / "halo.csv").write_text(catalogue(x=0.9))
    monkeypatch.chdir(tmp_path / "work")
    assert orbits(path := spec())[0].state[0] == 0.8
    (tmp_path / "data" / "halo.csv").unlink()
    assert orbits(path)[0].state[0] == 0.9


def test_what_is_sent_to_a_server_is_the_same_study_without_the_path(spec, tmp_path):
    path = spec({"orbit.row": [2, 3]})
    data, syntax = self_contained(*spec_file(path), tmp_path)
    assert b"halo.csv" not in data
    assert parse_spec(data, syntax) == read_spec(path)
    assert self_contained(b"not = [valid", None, tmp_path) == (b"not = [valid", None)


def test_the_files_mass_ratio_is_the_one_used(spec):
    assert orbits(spec(text=catalogue(2.366e-4)))[0].system == tp.System(2.366e-4)
    rounded = orbits(spec(text=catalogue(0.012150586)))[0].system
    assert (rounded.mu, rounded.name) == (0.012150586, "earth-moon")
    with pytest.warns(MassRatioWarning, match="system.mu: is 0.01215, but that of .* is used"):
        assert orbits(spec({"system.mu": 0.01215}))[0].system == tp.EARTH_MOON
    with pytest.warns(MassRatioWarning, match="system.name"):
        assert orbits(spec({"system.name": "earth-moon"}, catalogue(0.0122)))[0].system.mu == 0.0122


def test_a_reply_about_another_system_brings_its_units(spec):
    system = {"mass_ratio": 2.366e-4, "lunit": 1195677, "tunit": 212238, "radius_secondary": 2574.7}
    reply = {"system": system, "fields": ["x", "y", "z", "vx", "vy", "vz", "period"], "data": [[1] * 7] * 2}
    found = read_spec(spec(text=json.dumps(reply))).system
    assert (found.name, found.length_km, found.time_s, found.radii_km) == (None, 1195677, 212238, (0, 2574.7))


def test_a_file_without_a_mass_ratio_takes_the_specs(spec):
    text = catalogue().replace("Mass ratio", "other")
    assert orbits(spec({"system.mu": 0.2}, text))[0].system.mu == 0.2
    with pytest.raises(BadInputError, match=r"^system: .*gives no mass ratio"):
        read_spec(spec(text=text))


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"system.name": "sun-earth"}, r"system.name: sun-earth has the mass ratio 3.0542e-06, but .*0\.01215"),
        ({"system.mu": 0.1}, "system.mu: is 0.1, but"),
        ({"system.mu": [0.01, MU]}, "system.mu: is a list of 2, but"),
        ({"system": "earth-moon"}, "system: must be a table"),
        ({"orbit.row": 10}, "orbit.row: 10 is beyond the end of .*not their Id"),
        ({"orbit.row": {"start": 1, "stop": 10**9, "step": 1}}, "orbit.row: 1000000000 is beyond the end"),
        ({"orbit.row": 0}, "orbit.row: must be 1 or more"),
        ({"orbit.row": 1.5}, "orbit.row: must be whole"),
        ({"orbit.row": ...}, "orbit.row: is missing"),
        ({"orbit.jacobi": 3}, "orbit.jacobi: cannot stand beside"),
        ({"orbit.catalogue": []}, "orbit.catalogue: cannot stand beside orbit.file"),
        ({"orbit.file": "lost.csv"}, "orbit.file: .*lost.csv: cannot be read"),
        ({"orbit.file": "data"}, "orbit.file: .*cannot be read"),
        ({"orbit.file": "a" * 5000}, "orbit.file: .*cannot be read"),
        ({"orbit.file": "spec.json"}, "orbit.file: .*data: holds no list of orbits"),
        ({"orbit.file": "data\nrho.csv"}, "orbit.file: .*use forward slashes"),
        ({"orbit.file": 3}, "orbit.file: must be the path"),
    ],
)
def test_a_fault_is_named_by_its_key(spec, changes, cause):
    with pytest.raises(BadInputError, match=f"^{cause}") as refusal:
        read_spec(spec(changes))
    assert len(refusal.value.problems) == 1
