"""A study's table, charts and cases in Chromium."""

import csv
import io
import re

from playwright.sync_api import expect

from made_up_grid import number_of

VERMILION, GREEN = "d55e00", "009e73"


def press(page, *keys):
    for key in keys:
        page.keyboard.press(key)


def test_a_heat_map_marks_failures_and_its_cells_lead_to_their_cases(page, site, pixels):
    page.goto(f"/#{site.grid}")
    plot, cells = page.get_by_role("application"), page.locator("canvas")
    for title in ("Duration (days)", "Shift in θ₁ (deg)", "Delta-v (m/s)"):
        expect(plot).to_contain_text(title)
    expect(page.get_by_role("list", name="Legend").get_by_role("listitem")).to_have_text(["Failed", "Not solved"])
    assert pixels(cells, VERMILION) == 1
    failed = cells.evaluate("canvas => [...canvas.getContext('2d').getImageData(2, 2, 1, 1).data]")
    assert bytes(failed).hex() == f"{VERMILION}ff"

    # The third of five across, and the second of four from the bottom.
    box = cells.bounding_box()
    page.mouse.click(box["x"] + box["width"] / 2, box["y"] + box["height"] * 5 / 8)
    expect(page.get_by_role("heading", name=f"Case {number_of(20, 12, 'min-energy')}: min-energy")).to_be_visible()
    expect(page.get_by_role("alert")).to_have_text("case 4 was <b>slow</b>")


def test_the_keyboard_alone_reaches_a_case(page, site):
    page.goto(f"/#{site.grid}/table")
    page.get_by_role("link", name="Table").focus()
    press(page, "Tab", "Enter")
    expect(page.get_by_role("link", name="Curves")).to_have_attribute("aria-current", "page")
    expect(page.get_by_role("application")).to_be_visible()
    press(page, *["Tab"] * 8)
    expect(page.get_by_role("slider", name="Shift in θ₁")).to_be_focused()
    press(page, "ArrowRight", "ArrowRight")
    expect(page.locator("figcaption")).to_contain_text("Shift in θ₁: 30 deg")
    press(page, "Tab", "Tab", "End", "ArrowLeft", "ArrowUp")
    number = number_of(30, 13, "tracking")
    reading = f"Case {number}: converged Duration: 13 days Method: tracking Delta-v: {100 + number} m/s"
    expect(page.get_by_role("application").get_by_role("status")).to_have_text(reading)
    press(page, "Enter")
    expect(page.get_by_role("heading", name=f"Case {number}: tracking")).to_be_visible()
    expect(page.locator(".stage")).to_be_focused()


def test_a_view_comes_back_from_its_address(page, site):
    page.goto(f"/#{site.grid}/map")
    caption = page.locator("figcaption")
    page.get_by_label("Show", exact=True).select_option("cost")
    expect(caption).to_have_text("Cost over duration and shift in θ₁ Method: min-energy.")
    expect(page.get_by_label("Show", exact=True)).to_have_value("cost")
    page.get_by_label("Up").select_option("method")
    page.get_by_role("slider", name="Shift in θ₁").fill("3")
    chosen = re.compile(r"^Cost over duration and method Shift in θ₁: 40 deg\.")
    expect(caption).to_have_text(chosen)

    page.reload()
    expect(caption).to_have_text(chosen)
    page.get_by_role("link", name="Files").click()
    expect(page.get_by_role("heading", name="Downloads")).to_be_visible()
    page.get_by_role("link", name="Heat map").click()
    expect(caption).to_have_text(chosen)
    page.evaluate("history.go(-3)")
    expect(caption).to_have_text("Cost over duration and shift in θ₁ Method: min-energy.")

    page.goto(f"/#{site.grid}/curves?value=gone&x=gone&shift_theta1_deg=29&method=gone&log=1")
    expect(caption).to_have_text("Delta-v against duration Shift in θ₁: 30 deg.")
    page.goto(f"/#{site.grid}/cases/40")
    expect(page.get_by_role("alert")).to_contain_text("Its cases are 0 to 39")


def test_the_table_filters_sorts_and_gives_its_selection(page, site, download):
    page.goto(f"/#{site.grid}/table?status=converged")
    cases = page.locator("tbody a")
    page.get_by_label("Duration", exact=True).select_option("11")
    expect(cases).to_have_count(7)
    heading = page.get_by_role("columnheader", name="Delta-v")
    heading.get_by_role("button").click()
    expect(heading).to_have_attribute("aria-sort", "ascending")
    page.keyboard.press("Enter")
    expected = ["33", "32", "22", "13", "12", "3", "2"]
    expect(cases).to_have_text(expected)
    _, text = download(page, "These cases as CSV")
    rows = csv.DictReader(io.StringIO(text.decode("utf-8-sig")))
    assert list(dict.fromkeys(row["case"] for row in rows)) == expected

    page.get_by_role("link", name="2 timeout").click()
    expect(cases).to_have_text(["4", "23"])
    expect(page.get_by_role("cell", name="case 23 was <b>slow</b>")).to_be_visible()


def test_recoveries_and_the_frontier(page, site):
    page.goto(f"/#{site.grid}/recovery?shift_theta1_deg=20")
    plot = page.get_by_role("application")
    expect(plot).to_contain_text("Abort time (days)")
    plot.press("End")
    expect(plot.get_by_role("status")).to_contain_text("Abort time: 8 days Recovery time: 0.5 days")
    plot.press("ArrowUp")
    expect(plot.get_by_role("status")).to_contain_text("Case 1: not converged")

    page.goto(f"/#{site.grid}/frontier?shift_theta1_deg=20&over=duration")
    expect(page.locator("figcaption")).to_contain_text("Left out: 1 failed case.")
    expect(plot).to_contain_text("Delta-v (m/s)")  # It is drawn a frame after its caption, once it has a size.
    markers = {
        fill: [path.get_attribute("d").count("M") for path in plot.locator(f".series [fill{test}]").all()]
        for fill, test in {"hollow": "=white", "min-energy": "='#e69f00'", "tracking": f"='#{GREEN}'"}.items()
    }
    assert markers == {"hollow": [0, 3, 0], "min-energy": [1], "tracking": [5]}


def test_a_long_sweep_is_asked_for_in_part_and_keeps_its_spike(page, site):
    with page.expect_response(re.compile(r"/slice\?")) as asked:
        page.goto(f"/#{site.line}")
    values = asked.value.json()["values"]["delta_v"]
    assert len(values) <= 1200
    assert 9 in values
    expect(page.locator("figcaption")).to_contain_text("of the 100,001 values")
    assert not any("/results" in url for url in page.requests)

    page.get_by_label("Shift in θ₁ from").fill("0.007765")
    page.keyboard.press("Enter")
    expect(page.locator("figcaption")).to_contain_text("of the 99,224 values")
    page.get_by_role("application").press("Home")
    expect(page.get_by_role("application").get_by_role("status")).to_contain_text("Case 777: converged")

    page.goto(f"/#{site.line}/table?page=2000")
    page.get_by_role("button", name="Next").click()
    expect(page.locator("tbody a")).to_have_text(["100000"])
    page.goto(f"/#{site.line}/table?shift_theta1=0.500004")
    expect(page.locator("tbody a")).to_have_text(["50000"])


def test_a_case_that_was_not_stored_is_drawn_with_its_recoveries_and_turns(
    page, site, flown, pixels, wait_for, download
):
    page.goto(f"/#{flown}/cases/0")
    space = page.get_by_role("application", name="The trajectory on its torus")
    wait_for(lambda: pixels(space, GREEN) > 20 and pixels(space, VERMILION) > 20)
    burns = page.get_by_role("region", name="Burns").locator("tbody tr")
    expect(burns).to_have_count(int(site.get(f"{flown}/results").json()["rows"][0]["burns"]))

    picture = space.evaluate("canvas => canvas.toDataURL()")
    space.press("ArrowRight")
    expect(page).to_have_url(re.compile(r"azimuth=-60$"))
    wait_for(lambda: space.evaluate("canvas => canvas.toDataURL()") != picture)
    space.drag_to(space, source_position={"x": 100, "y": 100}, target_position={"x": 100, "y": 150})
    expect(page).to_have_url(re.compile(r"azimuth=-60&elevation=40$"))
    space.press("Shift+ArrowUp")
    expect(page).to_have_url(re.compile(r"elevation=40&down=-0\.1$"))

    page.get_by_label("Frame").select_option("inertial")
    assert download(page, "Trajectory CSV")[1] == site.get(f"{flown}/cases/0?format=csv&frame=inertial").content


def test_on_a_phone_nothing_overflows_and_two_fingers_zoom(open_page, site, flown):
    with open_page(site, viewport={"width": 390, "height": 844}, has_touch=True, is_mobile=True) as page:
        views = {"/": ".cards", "/new": "#tally", f"{site.grid}/table": "table", f"{site.grid}/map": "canvas"}
        views |= {f"{site.grid}/files": ".spec", f"{flown}/cases/0": ".histories"}
        for path, part in views.items():
            page.goto(f"/#{path}")
            expect(page.locator(part)).to_be_visible()
            assert page.evaluate("document.documentElement.scrollWidth") == 390, path

        (space := page.locator("#space")).scroll_into_view_if_needed()
        screen, y = page.context.new_cdp_session(page), space.bounding_box()["y"] + 100
        for kind, places in (("touchStart", (150, 200)), ("touchMove", (150, 250)), ("touchEnd", ())):
            fingers = [{"id": finger, "x": x, "y": y} for finger, x in enumerate(places)]
            screen.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": fingers})
        expect(page).to_have_url(re.compile(r"\?zoom=2&right=0\.1\d$"))
