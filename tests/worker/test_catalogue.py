"""JPL's exports, and the faults that only a real spreadsheet or a real reply has. test_saved_files has the rest."""

import csv
import json

import pytest

import torusphase as tp
from torusphase_worker import read_catalogue
from torusphase_worker.catalogue.reading import parse_catalogue

HEADER = "Id,x0,y0,z0,vx0,vy0,vz0,Period,Mass ratio\n"
ROW = "7,0.8,0,0.1,0,0.2,0,2.7,0.01\n"
REPLY = {
    "system": {"mass_ratio": "2.366e-04", "lunit": 1195677.0, "tunit": "212238", "radius_secondary": 2574.7},
    "fields": ["x", "y", "z", "vx", "vy", "vz", "jacobi", "period"],
    "data": [[" 0.8", 0, 0.1, 0, 0.2, 0, 3.0, " 2.7"]],
}


@pytest.mark.parametrize("name", ["em_dro.csv", "em_l1_halo_north.csv", "em_l2_halo_north.json"])
def test_every_row_of_jpls_exports_is_read_to_the_bit(shared, name):
    path = shared / "data" / "jpl" / name
    if path.suffix == ".json":
        written = [[*row[:6], row[7]] for row in json.loads(path.read_text())["data"]]
    else:
        written = [[*row[1:7], row[8]] for row in list(csv.reader(path.read_text().splitlines()))[1:]]
    catalogue = read_catalogue(path)
    assert catalogue.system == tp.EARTH_MOON
    assert [[*row.state, row.period] for row in catalogue.rows] == [list(map(float, row)) for row in written]


def test_a_row_becomes_a_corrected_orbit(shared):
    orbit = read_catalogue(shared / "data" / "jpl" / "em_l1_halo_north.csv").orbit(2)
    assert orbit.system == tp.EARTH_MOON
    assert orbit.jacobi == pytest.approx(3.1725197386986701, abs=1e-8)  # JPL's


@pytest.mark.parametrize("row", [0, -1, 3, 1.5, True, "1"])
def test_rows_count_from_one(row):
    catalogue = parse_catalogue((HEADER + ROW + ROW.replace("2.7", "2.8")).encode(), "file")
    assert [catalogue.row(1).period, catalogue.row(2).period] == [2.7, 2.8]
    with pytest.raises(tp.InputError, match="from 1 to 2"):
        catalogue.orbit(row)


@pytest.mark.parametrize(
    "text",
    [
        HEADER + ROW + HEADER + ROW,
        HEADER + ROW + "# a comment, 1\n" + ROW + "Total,2\n",
        HEADER + ROW.replace("\n", ",,\n") + ROW,
        (HEADER + ROW + ROW).replace("\n", "\r\r\n"),
        "sep=:\n" + (HEADER + ROW + ROW).replace(",", ":"),
        '"Id","x0\n(LU)",y0,z0,vx0,vy0,vz0,Period,mu\n' + ROW + ROW.replace("0.8", "8D-1"),
    ],
)
def test_lines_that_are_not_orbits_are_not_counted(text):
    assert parse_catalogue(text.encode(), "file") == parse_catalogue((HEADER + ROW + ROW).encode(), "file")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (HEADER + ROW + ROW.replace("0.01", "0.02"), "line 3: the mass ratio is 0.02, but 0.01 on line 2"),
        (HEADER + ROW.replace("0.01", "81.3"), "line 2: a mass ratio is above 0"),
        (HEADER + ROW.replace("2.7", "-2.7"), "line 2, column 'Period': a period must be above 0"),
        (HEADER + ROW.replace(".", ","), "line 2: .*decimal commas need semicolons"),
        (HEADER + ROW + "lost\n" + ROW, "line 3: 'lost' is not an orbit"),
        (HEADER + '"' + ROW + ROW, "line 2: a quotation mark is not closed"),
        (HEADER + ROW + '"' + ROW.strip(), "line 3: a quotation mark is not closed"),
        (HEADER + ROW + ROW.replace(",", ";"), "line 3: .* is not an orbit"),
        (HEADER + "7" + ",8.23E-01" * 7 + ",1.22E-02", "line 2: a spreadsheet has cut every number to three digits"),
        (HEADER.replace("Period", "Period (days)") + ROW, r"line 1: .*'Period \(days\)'.* in TU"),
        (HEADER.replace("z0,vx0", "z0,u") + ROW, "line 1: no column is vx"),
        (HEADER, "line 1: no orbits"),
        (ROW, "no header line"),
        ("PK\x03\x04", "a workbook"),
        ("\n", "is empty"),
        ('{"count": "0", "warning": "no matching orbits"}', "data: .*JPL answered 'no matching orbits'"),
        ('{"data": [], "Data": []}', "data: is given twice"),
        ('{"a":' * 100_000, "nests too deeply|not valid JSON"),
        ("Titan\n" + json.dumps(REPLY, indent=0)[:30], "line 4.*not valid JSON"),
        (json.dumps(REPLY | {"system": {"lunit": 1}}), "system.mass_ratio: must be a finite number"),
    ],
    ids=lambda text: ascii(text[-24:]),
)
def test_a_damaged_file_is_refused_with_the_place(text, cause):
    with pytest.raises(ValueError, match=f"^file: .*{cause}"):
        parse_catalogue(text.encode(), "file")


def test_a_reply_gives_an_unnamed_system_its_units():
    catalogue = parse_catalogue(json.dumps(REPLY).encode(), "file")
    assert (catalogue.system.mu, catalogue.system.length_km, catalogue.system.time_s) == (2.366e-4, 1195677, 212238)
    assert catalogue.system.radii_km[1] == 2574.7
    assert parse_catalogue(json.dumps(REPLY | {"data": REPLY["data"][0]}).encode(), "file") == catalogue
