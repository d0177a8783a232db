"""The manual's commands and code, run as they are written. conftest.py says how."""

import re
from pathlib import Path

import pytest
from markdown_it import MarkdownIt

import torusphase as tp

ROOT = Path(__file__).resolve().parents[2]
DOCS = ROOT / "docs"


@pytest.fixture(scope="module")
def reader(new_reader):
    """One who has followed the README and then the tutorial, and whose service is still running."""
    reader = new_reader()
    reader.follow(ROOT / "README.md")
    reader.follow(DOCS / "tutorial.md")
    return reader


def test_the_readme_and_the_tutorial_do_what_they_say(reader):
    (address,) = re.findall(r"<(http://127\.0\.0\.1:8000/\S*)>", (DOCS / "tutorial.md").read_text(encoding="utf-8"))
    page = reader.open(address)
    assert (page.status_code, page.headers["content-type"].partition(";")[0]) == (200, "text/html")
    assert next((reader.folder / "figures").glob("*.png")).read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("page", ["library", "orbits", "tori", "results", "files", "client"])
def test_the_code_of_another_page_runs(reader, page):
    row = f"1.019701,0,-0.180448,0,-0.098146,0,1.48049,{tp.EARTH_MOON.mu}\n"
    (reader.folder / "halo.csv").write_text(f"x,y,z,vx,vy,vz,period,mass ratio\n{12 * row}")  # for JPL's export
    reader.follow(DOCS / f"{page}.md")


def test_a_model_and_a_method_can_be_added_as_the_page_says(new_reader):
    reader = new_reader()
    reader.type("source .venv/bin/activate")
    reader.follow(DOCS / "extending.md")


@pytest.mark.parametrize("page", ["tutorial", "extending"])
def test_every_number_in_the_prose_is_in_a_block_that_is_checked(page):
    def numbers(texts):
        return {found for text in texts for found in re.findall(r"(?<![\w.])\d+(?:\.\d+)?", text)}

    tokens = MarkdownIt().parse((DOCS / f"{page}.md").read_text(encoding="utf-8"))
    prose = numbers(part.content for token in tokens for part in token.children or ())
    assert prose <= numbers(token.content for token in tokens if token.type == "fence")


def fenced(*blocks):
    return "".join(f"```{block}\n```\n\n" for block in blocks)


PRINTS = "python\nprint('a  1.234 b 0.5\\nsecond\\nthird')"


@pytest.fixture(scope="module")
def follow(new_reader):
    reader = new_reader()

    def follow(text):
        (reader.folder / "page.md").write_text(text)
        reader.follow(reader.folder / "page.md")

    return follow


def test_a_quotation_may_skip_lines_and_round_its_last_digit(follow):
    follow(fenced(PRINTS, "text\na 1.235 b 0.5\n...\nthird"))


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        (fenced(PRINTS, "text\na 1.236 b 0.5\n..."), "line 5: the page quotes"),
        (fenced(PRINTS, "text\na 1.234 b 0.6\n..."), "the page quotes"),
        (fenced(PRINTS, "text\n...\nsecond"), "the page quotes"),
        (fenced("text\nprinted by nothing"), "no way to run"),
        (fenced("ruby\nputs 1"), "no way to run"),
        (fenced("toml\nname = 'no file'"), "no way to run"),
        ("    indented code\n", "no way to run"),
        (fenced("sh\nmake"), "no way to run"),
        (fenced("sh\npython -c 'exit(3)'"), "exits with 3"),
        (fenced("sh\npython -c pass  # exits with 2"), "exits with 0"),
        (fenced("sh\npython start.py serve"), "must be on loopback"),
        (fenced("python\n1 / 0"), "ZeroDivisionError"),
        (fenced("toml\n# a.toml\nb = 1", "diff\n--- a.toml\n-b = 2\n+b = 3"), "must hold these lines"),
    ],
)
def test_a_page_that_is_wrong_fails(follow, text, complaint):
    with pytest.raises(AssertionError, match=complaint):
        follow(text)
