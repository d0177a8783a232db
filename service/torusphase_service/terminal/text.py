"""Plain text for a terminal or a pipe. Everything that the commands print goes through here."""

import sys
import textwrap
from collections.abc import Iterator, Mapping, Sequence

from torusphase_worker.statuses import RECOVERY_STATUSES

WIDTH = 80


def say(*lines: str) -> None:
    """Print results."""
    print("\n".join(map(printable, lines)), flush=True)


def tell(*lines: str) -> None:
    """Print progress and errors, which stay out of a pipe."""
    print("\n".join(map(printable, lines)), file=sys.stderr, flush=True)


def printable(text: str) -> str:
    """Spell out control characters, so that a name or a key cannot move the cursor or forge a line."""
    return "".join(each if each.isprintable() else each.encode("unicode_escape").decode() for each in text)


def wrap(text: str, indent: str = "") -> list[str]:
    return textwrap.wrap(
        printable(text), WIDTH, initial_indent=indent, subsequent_indent=indent + "  ", break_on_hyphens=False
    )


def table(rows: Sequence[Sequence[str]], *, labels: int) -> Iterator[str]:
    """Align columns: the first `labels` of them to the left, and the numbers after them to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = (f"{cell:{'<' if place < labels else '>'}{widths[place]}}" for place, cell in enumerate(row))
        yield "  ".join(cells).rstrip()


def figure(value: float | None) -> str:
    return "-" if value is None else f"{value:#.5g}"


def tally(counts: Mapping[str, int]) -> str:
    """Cases or recoveries by status, always in the same order."""
    return ", ".join(f"{counts[status]:,} {status}" for status in RECOVERY_STATUSES if counts.get(status))


def counted(count: int, one: str, many: str | None = None) -> str:
    return f"{count:,} {one if count == 1 else many or one + 's'}"
