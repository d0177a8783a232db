"""The client's objects and a catalogue, in a terminal and in a notebook."""

from xml.etree import ElementTree

import httpx
import pytest

import torusphase as tp
from torusphase_service import Client, ServiceError, StudyStatus
from torusphase_worker import Catalogue, read_catalogue

NAME = "<b>R&D</b>\x1b[2J"
STATUS = {
    "id": "3f9c",
    "name": NAME,
    "state": "running",
    "created": "2025-03-04T05:06:07.891Z",
    "total": 12000,
    "done": 1500,
    "counts": {"converged": 1499, "timeout": 1, "pending": 10500},
    "seconds_left": 1234.5,
    "dimensions": {"duration": 6000, "method": 2},
    "message": "",
}


@pytest.fixture
def requests(monkeypatch):
    """What a client sends. It goes no further than this stand-in for a service, which answers with a status."""
    sent = []

    def answer(_, request):
        sent.append(request)
        if request.url.path.endswith("/cancel"):
            return httpx.Response(200, json=STATUS | {"state": "cancelled"})
        return httpx.Response(200, json=STATUS)

    monkeypatch.setattr(httpx.HTTPTransport, "handle_request", answer)
    monkeypatch.delenv("TORUSPHASE_TOKEN", raising=False)
    return sent


def forms(thing):
    return [repr(thing), str(thing), thing._repr_html_()]


def test_a_status_prints_as_a_table_and_its_repr_as_one_line():
    status = StudyStatus.model_validate(STATUS)
    assert str(status).splitlines() == [
        "Study 3f9c: running",
        r"  name        <b>R&D</b>\x1b[2J",
        "  created     2025-03-04 05:06:07+00:00",
        "  dimensions  6,000 duration x 2 method",
        "  cases done  1,500 of 12,000",
        "  by status   1,499 converged, 1 timeout, 10,500 pending",
        "  time left   about 21 min",
    ]
    assert repr(status) == r"StudyStatus('3f9c', '<b>R&D</b>\x1b[2J', running, 1,500 of 12,000 cases done)"
    assert status.model_dump().keys() == STATUS.keys()


@pytest.mark.parametrize(
    ("seconds", "text"), [(0.2, "1 s"), (90, "90 s"), (9000.0, "2 h"), (8.64e14, "10,000,000,000 days")]
)
def test_any_time_left_prints(seconds, text):
    assert str(StudyStatus.model_validate(STATUS | {"seconds_left": seconds})).endswith(f"about {text}")


def test_a_name_and_a_message_stay_text_in_a_notebook():
    status = StudyStatus.model_validate(STATUS | {"name": "<b>R&D</b>", "message": "<i>full</i>"})
    table = ElementTree.fromstring(status._repr_html_())
    assert {each.tag for each in table.iter()} == {"table", "thead", "tbody", "tr", "th", "td"}
    assert {"<b>R&D</b>", "<i>full</i>"} <= {cell.text for cell in table.iter("td")}


def test_a_study_shows_what_was_last_heard_and_printing_asks_nothing(requests, document):
    with Client("http://127.0.0.1:8000") as client:
        study, unheard = client.submit(document()), client.study("<i>\udc80")
        assert str(study).startswith("Study 3f9c: running, when last heard of\n")
        study.cancel()
    assert str(study).startswith("Study 3f9c: cancelled, when last heard of\n")
    assert "not known" in str(unheard)
    assert b"&lt;i&gt;" in unheard._repr_html_().encode()
    assert all(forms(client) + forms(study) + forms(unheard))
    assert [request.url.path for request in requests] == ["/studies", "/studies/3f9c/cancel"]


def test_no_form_shows_a_token_or_a_password(requests, document):
    with Client("http://ada:p@ssword@127.0.0.1:8000/api", token="the-token") as client:
        study = client.submit(document())
        with pytest.raises(ServiceError) as refusal:
            client.studies()
    for text in [*forms(client), *forms(study), str(refusal.value)]:
        assert "http://127.0.0.1:8000/api" in text
        assert "ssword" not in text
        assert "the-token" not in text
    assert str(client).endswith("token  set")
    assert str(Client("http://127.0.0.1:8000")).endswith("token  none")


def test_a_catalogue_gives_its_system_and_its_range_of_periods(tmp_path):
    rows = "".join(f"1.1,0,0.1,0,-0.2,0,{period},{tp.EARTH_MOON.mu}\n" for period in (3.0, 2.0, 2.5))
    (tmp_path / "halo.csv").write_text(f"x,y,z,vx,vy,vz,period,mass ratio\n{rows}")
    catalogue = read_catalogue(tmp_path / "halo.csv")
    assert repr(catalogue) == "Catalogue(3 orbits, mu=0.01215058561)"
    assert str(catalogue).splitlines() == [
        "Catalogue of 3 orbits",
        "  system           earth-moon",
        "  mass ratio       0.01215058561",
        "  shortest period  2 TU (8.865 days), in row 2",
        "  longest period   3 TU (13.3 days), in row 1",
    ]
    assert "<td" in catalogue._repr_html_()

    bare = Catalogue(None, catalogue.rows[:1])
    assert repr(bare) == "Catalogue(1 orbit, no mass ratio)"
    assert str(bare).endswith("longest period   3 TU, in row 1")
    assert str(Catalogue(None, ())) == "Catalogue of 0 orbits\n  mass ratio  not in the file"
