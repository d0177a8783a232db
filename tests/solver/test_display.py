"""The library's objects as a terminal and a notebook show them."""

from xml.etree import ElementTree

import pytest

import torusphase as tp

CASE = {"shift": (0.5, 0.25), "max_accel": 0.5, "method": "min-energy", "winding": "nearest"}
DAYS, MPS = tp.EARTH_MOON.time_s / 86400, 1e3 * tp.EARTH_MOON.length_km / tp.EARTH_MOON.time_s


def table(shown):
    """The rows of a notebook's table. A terminal must show the same."""
    html = ElementTree.fromstring(shown._repr_html_())
    rows = {label.text: value.text for label, value in html.find("tbody")}
    title, *lines = str(shown).splitlines()
    assert title == html.find("thead/tr/th").text
    assert [line.split() for line in lines] == [f"{label} {value}".split() for label, value in rows.items()]
    return rows


def test_an_orbit_and_its_torus_give_their_period_in_days_too(circular_l1_torus):
    for shown in (circular_l1_torus, circular_l1_torus.orbit):
        assert table(shown)["period"] == f"{shown.period:.6g} TU ({shown.period * DAYS:.4g} days)"
        assert "\n" not in repr(shown)


def test_a_transfer_its_recovery_and_a_window_give_physical_figures(circular_l1_torus):
    window = tp.window(circular_l1_torus, **CASE, durations=[0.2, 3])
    transfer = window.best
    for shown in (transfer, transfer.recover(1.0)):
        assert table(shown)["delta-v"] == f"{shown.delta_v:.6g} LU/TU ({shown.delta_v * MPS:.4g} m/s)"
    assert table(transfer.trajectory)["state"] == f"{len(transfer.trajectory.time)} x 6"
    assert table(window)["outcomes"] == "1 thrust_limited, 1 converged"
    assert table(window)["best duration"] == f"3 TU ({3 * DAYS:.4g} days)"
    assert table(window.transfers[0]) == {"message": window.transfers[0].message}


def test_a_bare_mass_ratio_shows_no_physical_unit(paper_torus):
    rows = table(tp.rephase(paper_torus, **CASE, duration=3))
    assert rows["duration"] == "3 TU"
    assert rows["delta-v"].endswith(" LU/TU")


@pytest.mark.parametrize("name", ["<script>alert(1)</script> & $x$", "clear\x1b[2J\nthe screen"])
def test_a_systems_name_stays_text(name):
    system = tp.System(0.1, name)
    assert "<script" not in system._repr_html_()
    assert str(system).splitlines()[0] == f"System {name}".replace("\x1b", r"\x1b").replace("\n", r"\n")
