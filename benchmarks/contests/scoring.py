"""How a contender is timed, and a row of the table."""

import statistics
import time
from collections.abc import Callable
from typing import NamedTuple, TypeVar

Result = TypeVar("Result")
HEADINGS = ("Work", "torusphase", "Peer", "Its time", "Ratio", "Target", "Agreement")
_ENOUGH = 0.03
"""Seconds. Shorter work is repeated."""


def timed(work: Callable[[], Result]) -> tuple[float, Result]:
    """Return the CPU time that the work takes, and its result. Any other thread that it uses counts too."""
    seconds = []
    while sum(seconds) < _ENOUGH:
        began = time.process_time()
        result = work()
        seconds.append(time.process_time() - began)
    return statistics.median(seconds), result


def in_turns(turns: int, *works: Callable[[], object]) -> list[float]:
    """Return the median time of each work. Taking turns spreads the machine's drift over all."""
    rounds = [[timed(work)[0] for work in works] for _ in range(turns)]
    return [statistics.median(seconds) for seconds in zip(*rounds, strict=True)]


def duration(seconds: float) -> str:
    unit, name = next((pair for pair in ((1.0, "s"), (1e-3, "ms")) if not seconds < pair[0]), (1e-6, "µs"))
    return f"{figure(seconds / unit)} {name}"


def figure(value: float) -> str:
    return f"{value:.{2 if value < 2 else 1 if value < 20 else 0}f}"


def line(*cells: object) -> str:
    return "| " + " | ".join(map(str, cells)) + " |"


def header(*headings: str) -> str:
    return line(*headings) + "\n" + "|---" * len(headings) + "|"


class Row(NamedTuple):
    work: str
    ours: float
    peer: str
    theirs: float
    target: float
    agreement: str
    agrees: bool
    floor: float | None = None
    """The part of our time that no quicker solver would save."""

    def __str__(self) -> str:
        ratio = self.theirs / self.ours
        target = f"{self.target:g}x" + ("" if ratio >= self.target else ", missed")
        if self.floor and ratio < self.target:
            target += f"; {figure(self.theirs / self.floor)}x with free shooting"
        agreement = ("" if self.agrees else "DISAGREES: ") + self.agreement
        times = duration(self.ours), self.peer, duration(self.theirs)
        return line(self.work, *times, f"{figure(ratio)}x", target, agreement)
