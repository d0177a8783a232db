"""The local minima of a cost along a window. This module does not import NumPy."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable

from torusphase.errors import InputError

_LEVEL = 1e-6
"""Costs that differ by less than this fraction are level: it is what the solver resolves."""


def local_minima(durations: Iterable[float], costs: Iterable[float]) -> tuple[float, ...]:
    """Return the durations at which the cost is lower than on both sides, the cheapest first.

    A cost of NaN is skipped. An end of the window counts. A level stretch counts once, at its shortest duration.
    """
    times, values = [float(duration) for duration in durations], [float(cost) for cost in costs]
    if len(times) != len(values):
        raise InputError("costs", f"must be one for each of the {len(times)} durations, not {len(values)}")
    levels: list[tuple[float, float]] = []
    for duration, cost in sorted(pair for pair in zip(times, values, strict=True) if not math.isnan(pair[1])):
        if not levels or not math.isclose(cost, levels[-1][0], rel_tol=_LEVEL, abs_tol=1e-18):
            levels.append((cost, duration))
    falls = [True, *(later < earlier for earlier, later in itertools.pairwise(levels)), False]
    return tuple(level[1] for level in sorted(level for k, level in enumerate(levels) if falls[k] and not falls[k + 1]))
