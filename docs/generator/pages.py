"""Putting the generated parts in their pages."""

import re
from collections import Counter
from collections.abc import Mapping
from pathlib import Path

from . import command_line, library, rest, results, spec

MANUAL = Path(__file__).resolve().parent.parent
COMMAND = "python -m docs.generator"

_PART = re.compile(rf"(<!-- ([\w -]+), from `{re.escape(COMMAND)}` -->\n).*?(<!-- end -->)", re.DOTALL)


def all_parts() -> dict[str, str]:
    return spec.parts() | results.parts() | command_line.parts() | rest.parts() | library.parts()


def stale_pages(folder: Path, parts: Mapping[str, str]) -> dict[Path, str]:
    """The new text of each page that differs from it. Every part must have one place, and every place a part."""
    pages = {page: page.read_text(encoding="utf-8") for page in sorted(folder.glob("*.md"))}
    places = Counter(found[2] for text in pages.values() for found in _PART.finditer(text))
    for name in sorted(places.keys() | parts.keys()):
        if name not in parts:
            raise LookupError(f"a page asks for {name!r}, which nothing generates")
        if places[name] != 1:
            raise LookupError(f"{name!r} must have one place in the pages, not {places[name]}")

    def filled(place: re.Match[str]) -> str:
        return f"{place[1]}\n{parts[place[2]]}\n\n{place[3]}"

    return {page: fresh for page, text in pages.items() if (fresh := _PART.sub(filled, text)) != text}
