"""What a user does from start to end, in Chromium. Every test also fails on any error in the console."""

import json
import re
from contextlib import ExitStack

from playwright.sync_api import expect
from ports import free_port

VERMILION = "d55e00"


def test_from_an_example_through_submission_to_a_trajectory(page, site, pixels, wait_for):
    before = site.get("/studies").json()["total"]
    page.goto("/")
    page.locator(".cards").get_by_role("link", name="Moving ahead on a southern L2 quasi-halo").click()
    expect(page.locator("#tally")).to_have_text("3 cases")
    page.get_by_role("button", name="Submit").dblclick()

    expect(page.get_by_text("3 of 3 cases done")).to_be_visible()
    expect(page.get_by_role("cell", name="Converged")).to_have_count(3)
    listing = site.get("/studies").json()
    assert listing["total"] == before + 1
    row = site.get(f"/studies/{listing['studies'][0]['id']}/cases/2").json()
    page.get_by_role("cell", name="tracking").click()

    expect(page.get_by_role("heading", name="Case 2: tracking")).to_be_visible()
    expect(page.locator(".figures")).to_contain_text(f"Delta-v{row['delta_v_mps']:.5g} m/s")
    space = page.get_by_role("application", name="The trajectory on its torus")
    wait_for(lambda: pixels(space, VERMILION) > 1000)
    expect(page.get_by_role("application", name="Distance from the torus")).to_contain_text("Distance (km)")

    page.go_back()
    page.go_back()
    expect(page.get_by_label("Spec")).to_have_value(re.compile("^# One transfer on an Earth-Moon quasi-halo"))


def test_a_study_named_with_html_shows_it_as_text(page, site, document):
    name = '<img src=x onerror="window.ran = 1"><script>window.ran = 1</script> &amp; <b>bold</b>'
    page.goto("/#/new")
    page.get_by_label("Spec").fill(json.dumps(document({"name": name}), indent=1))
    page.keyboard.press("Control+Enter")

    expect(page.get_by_role("heading", level=1)).to_have_text(name)
    expect(page).to_have_title(f"Table · {name} · torusphase")
    page.get_by_role("button", name="Delete").click()
    expect(page.get_by_role("dialog")).to_contain_text(name)
    assert page.locator("main img, dialog img, main script, dialog b").count() == 0
    page.keyboard.press("Escape")
    page.get_by_role("link", name="Studies").click()
    expect(page.get_by_role("link", name=name)).to_be_visible()
    assert page.locator("main img, main script, main b").count() == 0
    assert page.evaluate("window.ran") is None


def test_a_study_is_followed_cancelled_resumed_and_deleted(page, site, document):
    spec = document({"transfer.shift.theta1": {"start": 0.3, "stop": 0.7, "num": 25_000}})
    study = site.post("/studies", json=spec).headers["Location"]
    page.goto(f"/#{study}")
    state = page.locator(".tally").get_by_role("status")
    expect(page.get_by_role("progressbar")).not_to_have_attribute("aria-valuenow", "0")
    expect(page.get_by_role("application")).not_to_contain_text("No case here has a value")

    page.get_by_role("button", name="Cancel").click()
    expect(state).to_have_text("Cancelled")
    expect(page.get_by_text(f"{site.get(study).json()['done']:,} of 25,000 cases done")).to_be_visible()
    expect(page.get_by_role("button", name="Resume")).to_be_focused()
    page.keyboard.press("Enter")
    expect(state).to_have_text("Running")

    page.get_by_role("button", name="Delete").click()
    page.get_by_role("dialog").get_by_role("button", name="Delete").click()
    expect(page.get_by_role("heading", level=1)).to_have_text("Studies")
    assert site.get(study).status_code == 404


def test_a_retry_solves_only_the_chosen_failures(page, site):
    page.goto(f"/#{site.spare}/table")
    page.get_by_role("button", name="Retry failed").click()
    page.get_by_label("Collision (1)").uncheck()
    page.get_by_label("Time allowed for each case").fill("77")
    page.keyboard.press("Enter")
    expect(page.locator("tbody .badge")).to_have_text(["Converged", "Collision"])
    assert site.get(f"{site.spare}/spec").json()["spec"]["options"]["case_timeout"] == 77


def test_the_token_is_asked_for_once_and_the_page_outlives_the_service(serve, open_page, download, document, tmp_path):
    token, options = "s3cret/+=token", ("--workers", 1, "--port", free_port())
    with ExitStack() as first:
        service = first.enter_context(serve(tmp_path, *options, TORUSPHASE_TOKEN=token))
        service.headers["Authorization"] = f"Bearer {token}"
        study = service.post("/studies", json=document({"name": "Guarded"})).headers["Location"]
        service.post(f"{study}/cancel")
        with open_page(service) as page:
            page.goto(f"/#{study}/files")
            page.get_by_label("Token", exact=True).fill("wrong €")
            page.keyboard.press("Enter")
            expect(page.get_by_role("alert")).to_have_text("That is not the service's token.")
            page.get_by_label("Token", exact=True).fill(token)
            page.keyboard.press("Enter")
            expect(page.get_by_role("heading", level=1)).to_have_text("Guarded")
            page.reload()
            assert download(page, "CSV")[1] == service.get(f"{study}/results?format=csv").content
            assert page.errors == []

            first.close()
            page.get_by_role("link", name="Table").click()
            expect(page.locator("#outage")).to_contain_text("does not answer")
            page.get_by_role("button", name="Resume").click()
            expect(page.get_by_role("alert")).to_contain_text("nothing was done")
            with serve(tmp_path, *options, TORUSPHASE_TOKEN=token) as second:
                expect(page.get_by_role("cell", name="Cancelled")).to_be_visible()
                expect(page.locator("#outage")).to_be_empty()
                # Only the stream of events can tell the page of this.
                second.post(f"{study}/resume", headers=service.headers)
                expect(page.locator(".tally").get_by_role("status")).not_to_have_text("Cancelled")
                page.get_by_role("button", name="Forget token").click()
                expect(page.get_by_role("dialog", name="This service needs a token")).to_be_visible()
            assert not any("s3cret" in url for url in [*page.requests, page.url])
            # The browser itself logs each connection that fails.
            page.errors[:] = [error for error in page.errors if "net::ERR_" not in error]


def test_the_reference_of_the_routes_needs_no_other_host(page):
    page.goto("/docs")
    expect(page.get_by_text("Get Slice")).to_be_visible()
