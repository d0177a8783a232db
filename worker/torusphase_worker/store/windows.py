"""A study's windows: for each choice of the other swept values, how each method's cost varies with the duration."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

import torusphase as tp
from torusphase_worker.store.reader import Results

_CASES_PER_READ = 8192


@dataclass(frozen=True)
class Minimum:
    duration: float
    cost: float


@dataclass(frozen=True)
class Window:
    labels: dict[str, float]
    """Along the other swept dimensions."""
    minima: dict[str, list[Minimum]]
    """By method, the local minima among the converged cases, the cheapest first."""


def window_count(results: Results) -> int:
    durations = results.sizes.get("duration", 1)
    return 0 if durations == 1 else len(results) // durations // results.sizes["method"]


def windows(results: Results) -> Iterator[Window]:
    """Each window in turn. Duration and method are the last dimensions, so a window is one run of cases."""
    if not window_count(results):
        return
    *others, _, _ = results.sizes
    durations, methods = results.labels("duration").tolist(), results.labels("method").tolist()
    size = len(durations) * len(methods)
    step = max(1, _CASES_PER_READ // size) * size
    for first in range(0, len(results), step):
        cases = np.arange(first, min(first + step, len(results)))
        costs = results.read(cases, ["cost"])["cost"].reshape(-1, len(durations), len(methods))
        labels = results.read(cases[::size], others)
        for place, window in enumerate(costs):
            minima = {method: _minima(durations, own) for method, own in zip(methods, window.T.tolist(), strict=True)}
            yield Window({name: float(labels[name][place]) for name in others}, minima)


def _minima(durations: list[float], costs: list[float]) -> list[Minimum]:
    cost_at = dict(zip(durations, costs, strict=True))
    return [Minimum(duration, cost_at[duration]) for duration in tp.local_minima(durations, costs)]
