"""Writing a spec in Chromium."""

import re

from playwright.sync_api import expect


def test_errors_stand_at_their_key_and_line_and_the_count_follows_the_text(page, site, examples):
    text, before = (examples / "halo.toml").read_text(), site.get("/studies").json()["total"]
    page.goto("/#/new?example=halo.toml")
    box, tally = page.get_by_label("Spec"), page.locator("#tally")
    box.fill(text.replace("duration = 4.9808571825", "duration = [4, 5, 6, 7]"))
    expect(tally).to_have_text("12 cases")

    box.fill(faulty := text.replace("winding =", "windng ="))
    line = faulty[: faulty.index("windng")].count("\n") + 1
    error = page.get_by_role("list", name="Errors").get_by_role("listitem")
    expect(error).to_have_text(re.compile(f"transfer.windng.*Line {line}.*did you mean winding"))
    expect(page.locator(".faulty")).to_have_text(faulty.split("\n")[line - 1])
    expect(box).to_have_attribute("aria-invalid", "true")

    page.get_by_role("button", name="Submit").click()
    expect(box).to_be_focused()
    assert box.evaluate("box => box.selectionStart") == faulty.index("windng")
    assert site.get("/studies").json()["total"] == before


def test_a_draft_survives_a_reload_and_a_look_at_another_example(page, examples):
    page.goto("/#/new?example=nrho.yaml")
    box, original = page.get_by_label("Spec"), (examples / "nrho.yaml").read_text()
    box.press("Control+End")
    page.keyboard.type("\n# mine")
    page.reload()
    expect(box).to_have_value(f"{original}\n# mine")
    page.get_by_label("Start from").select_option("example=sun-earth.json")
    expect(page.locator("#tally")).to_have_text("8 cases")
    page.get_by_role("link", name="New study").click()
    expect(box).to_have_value(f"{original}\n# mine")
    assert page.locator(".copy div").all_text_contents() == box.input_value().split("\n")

    page.get_by_role("button", name="Discard changes").click()
    page.get_by_role("button", name="Discard", exact=True).click()
    expect(box).to_have_value(original)


def test_a_file_is_opened_in_any_encoding_and_saved_in_its_syntax(page, examples, download):
    text = (examples / "nrho.yaml").read_text().replace("Falling behind", "Zurückfallen")
    page.goto("/#/new")

    def open_file(name, data):
        with page.expect_file_chooser() as choosing:
            page.get_by_role("button", name="Open a file").click()
        choosing.value.set_files({"name": name, "mimeType": "text/plain", "buffer": data})

    open_file("mine.txt", text.replace("\n", "\r\n").encode("utf-16"))
    expect(page.get_by_label("Spec")).to_have_value(text)
    expect(page.locator("#tally")).to_have_text("6 cases")
    name, saved = download(page, "Save as a file")
    assert (name, saved.decode().splitlines()) == ("spec.yaml", text.splitlines())

    open_file("large.toml", b" " * (2**20 + 1))
    expect(page.get_by_role("alert")).to_contain_text("large.toml is larger than 1 MiB")
    expect(page.get_by_label("Spec")).to_have_value(text)


def test_a_studys_spec_becomes_a_new_draft(page, site):
    page.goto(f"/#{site.grid}/files")
    page.get_by_role("link", name="Edit as new").click()
    expect(page.get_by_label("Spec")).to_have_value(re.compile("name: A made-up grid"))
    expect(page.locator("#tally")).to_have_text("40 cases")
