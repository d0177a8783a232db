"""From descriptions and values to Markdown."""

import json
import re
import textwrap
from collections.abc import Iterable, Sequence

_WIDTH = 120
_CODE_OR_MARKUP = re.compile(r"(`[^`]*`)|([*]|<(?=\S)|(?<!\w)_|(?<=\])\()")


def prose(text: str | None) -> str:
    """A description on one line. Its code spans are kept, and nothing else in it is taken for Markdown."""
    return _CODE_OR_MARKUP.sub(lambda found: found[1] or f"\\{found[2]}", " ".join((text or "").split()))


def paragraph(markdown: str, bullet: str = "") -> str:
    return textwrap.fill(
        markdown,
        _WIDTH,
        initial_indent=bullet,
        subsequent_indent=" " * len(bullet),
        break_long_words=False,
        break_on_hyphens=False,
    )


def code(*names: object, between: str = ", ") -> str:
    return between.join(f"`{name}`" for name in names)


def value(given: object) -> str:
    """A default as a user would type it; nothing for one that is not plain."""
    if isinstance(given, float):
        return f"`{given:g}`"
    if isinstance(given, int):
        return code(json.dumps(given))
    return code(given) if isinstance(given, str) and given else ""


def anchor(heading: str) -> str:
    return re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")


def series(items: Sequence[str], conjunction: str) -> str:
    return items[0] if len(items) == 1 else f"{', '.join(items[:-1])} {conjunction} {items[-1]}"


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """A column with nothing in it is left out, and a cell has no closing full stop."""
    cells = [[re.sub(r"(?<!\.)\.$", "", cell).replace("|", "\\|") for cell in row] for row in rows]
    kept = [place for place in range(len(header)) if any(row[place] for row in cells)]
    head, *body = ("".join(f"| {row[place]} " if row[place] else "| " for place in kept) for row in (header, *cells))
    return "|\n".join([head, "|---" * len(kept), *body]) + "|"


def blocks(*texts: str) -> str:
    return "\n\n".join(filter(None, texts))
