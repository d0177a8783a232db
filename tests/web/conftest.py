"""One service for all these tests, and a page in Chromium that may log no error and call no other host."""

import json
import os
import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect, sync_playwright

import made_up_grid
import torusphase as tp
from torusphase_worker.plan import Plan
from torusphase_worker.records import CaseRecord
from torusphase_worker.spec import parse_spec

# It only turns a hang into a failure.
PATIENCE_MS = 120_000
GRID, SPARE, LINE = "a" * 16, "b" * 16, "c" * 16


@pytest.fixture(scope="session")
def site(serve, document, tmp_path_factory):
    """A client of the service. `grid`, `spare` and `line` are the paths of made-up studies; `spare` may be changed."""
    data = tmp_path_factory.mktemp("site")

    def plan(changes):
        return Plan(parse_spec(json.dumps(document(changes)).encode()))

    made_up_grid.leave(data, GRID, plan(made_up_grid.GRID), made_up_grid.records())
    failures = [CaseRecord(0, tp.Status.TIMEOUT, "slow"), CaseRecord(1, tp.Status.COLLISION, "hit")]
    made_up_grid.leave(data, SPARE, plan({"name": "Two failures", "transfer.duration": [3, 4]}), failures)
    line = plan({"transfer.shift.theta1": {"start": 0, "stop": 1, "num": 100_001}})
    spike = [CaseRecord(n, tp.Status.CONVERGED, "", {"delta_v": 9.0 if n == 777 else 1.0}) for n in range(2000)]
    made_up_grid.leave(data, LINE, line, spike)
    with serve(data, "--workers", 1) as client:
        client.grid, client.spare, client.line = (f"/studies/{each}" for each in (GRID, SPARE, LINE))
        yield client


@pytest.fixture(scope="session")
def flown(site, document, finish):
    """The path of a real study with one case, two aborts, and no stored trajectory."""
    changes = {"methods": ["min-fuel"], "system.name": "earth-moon", "abort.count": 2, "output.trajectories": False}
    location = site.post("/studies", json=document(changes)).headers["Location"]
    assert finish(site, location)["counts"] == {"converged": 1}
    return location


@pytest.fixture(scope="module")
def browser():
    """For one module at a time, since Playwright's event loop would be in the way of any test that runs its own."""
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if path is None:
        give_up = pytest.fail if os.environ.get("TORUSPHASE_REQUIRE_BROWSER") == "1" else pytest.skip
        give_up("Chromium is not on the PATH")
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def open_page(browser):
    """A page of a service. `errors` and `requests` list what it logged and asked for."""

    @contextmanager
    def open_(service, **options):
        url = str(service.base_url)
        with browser.new_context(**{"base_url": url, "viewport": {"width": 1366, "height": 768}} | options) as context:
            context.set_default_timeout(PATIENCE_MS)
            page = context.new_page()
            page.errors, page.requests = [], []
            page.on("console", lambda message: message.type == "error" and page.errors.append(message.text))
            page.on("pageerror", lambda error: page.errors.append(str(error)))
            page.on("request", lambda request: page.requests.append(request.url))
            yield page
        assert page.errors == []
        assert [each for each in page.requests if not each.startswith((f"{url}/", "blob:", "data:"))] == []

    return open_


@pytest.fixture
def page(open_page, site):
    with open_page(site) as page:
        yield page


@pytest.fixture(scope="session")
def pixels():
    """Count the pixels of a canvas that have a colour."""
    script = """(canvas, colour) => {
        const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
        return data.filter((_, k) => k % 4 === 0 && [...colour, 255].every((part, j) => data[k + j] === part)).length;
    }"""
    return lambda canvas, colour: canvas.evaluate(script, list(bytes.fromhex(colour)))


@pytest.fixture(scope="session")
def download():
    """Press a button, and give the name and the bytes of the file that it saves."""

    def press(page, name):
        with page.expect_download() as saving:
            page.get_by_role("button", name=name, exact=True).click()
        return saving.value.suggested_filename, saving.value.path().read_bytes()

    return press
