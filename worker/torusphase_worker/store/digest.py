"""A study of any size in a few figures, gathered in one pass and bounded memory."""

import math
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

import torusphase as tp
from torusphase_worker.statuses import UNSOLVED
from torusphase_worker.store.reader import Results

_METRICS = ("cost", "delta_v", "delta_v_mps", "propellant_kg", "torus_error", "max_distance")
_FAILURES_PER_STATUS = 4


@dataclass(frozen=True)
class Spread:
    count: int = 0
    least: float = math.inf
    total: float = 0.0
    most: float = -math.inf

    @property
    def mean(self) -> float:
        return self.total / self.count

    def including(self, values: NDArray[np.float64]) -> "Spread":
        values = values[np.isfinite(values)]
        least, most = float(values.min(initial=self.least)), float(values.max(initial=self.most))
        return Spread(self.count + len(values), least, self.total + float(values.sum()), most)


@dataclass(frozen=True)
class Failure:
    """Cases that failed with the same words."""

    status: str
    message: str
    first_case: int
    count: int


@dataclass(frozen=True)
class Digest:
    counts: dict[str, Counter[str]]
    """By method, then by status."""
    spreads: dict[str, dict[str, Spread]]
    """Of the converged cases: by method, then by metric."""
    failures: list[Failure]
    """The first few messages of each status."""


def digest(results: Results) -> Digest:
    methods = results.labels("method").tolist()
    metrics = [name for name in _METRICS if name in results.variables]
    counts: dict[str, Counter[str]] = {method: Counter() for method in methods}
    spreads = {method: dict.fromkeys(metrics, Spread()) for method in methods}
    failures: dict[str, dict[str, Failure]] = {}

    for cases in results.blocks():
        table = results.read(cases, ["message", *metrics])
        converged = table["status"] == tp.Status.CONVERGED.value
        for place, method in enumerate(methods):
            own = results.places(cases, ["method"]) == place
            counts[method].update(table["status"][own].tolist())
            for name in metrics:
                spreads[method][name] = spreads[method][name].including(table[name][own & converged])
        for row in np.flatnonzero(~converged & ~np.isin(table["status"].astype(object), UNSOLVED)):
            status, message = table["status"][row], table["message"][row]
            seen = failures.setdefault(status, {})
            if message in seen:
                seen[message] = replace(seen[message], count=seen[message].count + 1)
            elif len(seen) < _FAILURES_PER_STATUS:
                seen[message] = Failure(status, message, int(cases[row]), 1)
    return Digest(counts, spreads, [failure for seen in failures.values() for failure in seen.values()])
