"""How time grows with a transfer's duration, and with the segments of its shooting. An exponent of 1 is linear."""

import dataclasses
import functools
from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from contests.problems import EXAMPLE, WORKS, call, random_cases, rephase
from contests.scoring import duration, header, in_turns, line, timed

from torusphase.methods.polishing import flown, polished

_FACTORS = (1, 3, 10)
_MOST_PROBLEMS, _TIMEOUT = 20, 60.0
_NUDGE = 1e-6


def _row(title: str, seconds: list[float], note: str) -> str:
    exponent = np.polyfit(np.log(_FACTORS), np.log(seconds), 1)[0]
    return line(title, *map(duration, seconds), f"{exponent:.2f}", note)


def _by_duration(method: str, cases: list[dict[str, Any]]) -> str:
    longer = [
        case | {"duration": factor * case["duration"], "timeout": _TIMEOUT} for case in cases for factor in _FACTORS
    ]
    seconds, transfers = zip(*(timed(call(method, case)) for case in longer), strict=True)
    note = ", ".join(f"{count} {status}" for status, count in Counter(each.status for each in transfers).most_common())
    table = np.reshape(seconds, (len(cases), -1))
    note += f"; the slowest takes {duration(table.max())}"
    return _row(f"Duration, `{method}`", np.median(table, axis=0).tolist(), note)


def _by_segments(method: str) -> str:
    """Time the correction and verification of the paper's example, from a solution that is slightly off."""
    extremal = rephase(method, EXAMPLE, strict=True)._seed.extremal
    flight, usual = flown(extremal), len(extremal.times) - 1

    def correction(factor: int) -> Callable[[], object]:
        times = np.interp(np.arange(factor * usual + 1) / factor, np.arange(usual + 1), extremal.times)
        guess = dataclasses.replace(extremal, times=times, nodes=flight(times) * (1 + _NUDGE), sensitivities=None)
        return functools.partial(polished, guess)

    return _row(f"Segments, `{method}`", in_turns(5, *map(correction, _FACTORS)), f"{usual} segments at 1x")


def report(problems: int) -> Iterator[str]:
    cases = random_cases(min(problems, _MOST_PROBLEMS))
    yield f"Time against size. Durations are multiples of those of {len(cases)} random problems, by the median."
    yield f"A solve is given {_TIMEOUT:g} s, so where one ends in a timeout the exponent may be larger.\n"
    yield header("Size", *(f"{factor}x" for factor in _FACTORS), "Exponent", "")
    yield from (_by_duration(method, cases) for method in WORKS if method != "recovery")
    yield from (_by_segments(method) for method in ("min-energy", "tracking", "torus-energy"))
