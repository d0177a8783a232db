"""A docstring, with its sections and examples, as Markdown."""

import re
import textwrap
from collections.abc import Iterator

from .markup import blocks, paragraph, prose

_SECTION = re.compile(r"(Args|Attributes|Raises|Returns|Yields):\n")


def rendered(docstring: str | None) -> str:
    return blocks(*map(_block, (docstring or "").split("\n\n")))


def _block(text: str) -> str:
    if section := _SECTION.match(text):
        return "\n".join(_entries(section[1], textwrap.dedent(text[section.end() :])))
    if text.startswith("    "):
        return f"```python\n{textwrap.dedent(text)}\n```"
    return paragraph(prose(text))


def _entries(section: str, text: str) -> Iterator[str]:
    if section in ("Returns", "Yields"):
        yield paragraph(f"{section}: {prose(text)}")
        return
    for entry in re.split(r"\n(?=\S)", text):
        name, _, meaning = entry.partition(":")
        yield paragraph(f"{'Raises ' if section == 'Raises' else ''}`{name}`: {prose(meaning)}", bullet="- ")
