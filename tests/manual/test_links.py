"""Every link of the manual leads somewhere, and the README leads to every page."""

import functools
import re
from collections import Counter
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest
from markdown_it import MarkdownIt

ROOT = Path(__file__).resolve().parents[2]
PAGES = sorted((ROOT / "docs").glob("*.md"))


@functools.cache
def parsed(page):
    return MarkdownIt().enable("table").parse(page.read_text(encoding="utf-8"))


def links(page):
    """The file and the anchor of each link and picture that stays in the project."""
    for token in parsed(page):
        targets = [part.attrs.get("href") or part.attrs.get("src") for part in token.children or ()]
        if token.type in ("inline", "html_block"):
            targets += re.findall(r'<(?:a|img) [^>]*(?:href|src)="([^"]+)"', token.content)
        for target in map(urlsplit, filter(None, targets)):
            if not target.scheme:
                yield (page.parent / unquote(target.path)).resolve() if target.path else page, unquote(target.fragment)


def anchors(page):
    """As GitHub makes them."""
    tokens, seen = parsed(page), Counter()
    for place, token in enumerate(tokens):
        if token.type == "heading_open":
            title = "".join(part.content for part in tokens[place + 1].children)
            slug = re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-")
            yield f"{slug}-{seen[slug]}" if seen[slug] else slug
            seen[slug] += 1


@pytest.mark.parametrize("page", [ROOT / "README.md", *PAGES], ids=lambda page: page.name)
def test_every_link_and_anchor_resolves(page):
    broken = [
        f"{file.name}#{anchor}"
        for file, anchor in set(links(page))
        if not (file.exists() and file.is_relative_to(ROOT)) or (anchor and anchor not in anchors(file))
    ]
    assert not broken


def test_the_readme_lists_every_page():
    assert set(PAGES) <= {file for file, _ in links(ROOT / "README.md")}
