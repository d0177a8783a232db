"""A study's recoveries in a few figures, gathered in one pass and bounded memory."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

import torusphase as tp
from torusphase_worker.statuses import NoRecovery
from torusphase_worker.store.reader import Results

_NOT_FAILURES = {tp.Status.CONVERGED, tp.Status.PENDING, *NoRecovery}


@dataclass(frozen=True)
class Abort:
    case: int
    place: int
    """Along `abort`, from 0."""


@dataclass(frozen=True)
class Recoveries:
    counts: dict[str, Counter[str]]
    """By method, then by status."""
    slowest: dict[str, Abort]
    """For each method that has a converged recovery, the one that takes longest."""
    failures: dict[str, Abort]
    """For each way in which an attempt failed, the first that did."""


def recoveries(results: Results) -> Recoveries:
    methods = results.labels("method").tolist()
    found = Recoveries({method: Counter() for method in methods}, {}, {})
    longest = dict.fromkeys(methods, -np.inf)
    for cases in results.blocks_of_aborts():
        table = results.read(cases, ["method", "recovery_status", "recovery_time"])
        statuses = table["recovery_status"]
        for method in methods:
            own = table["method"] == method
            found.counts[method].update(statuses[own].ravel().tolist())
            times = np.where(own[:, None] & (statuses == tp.Status.CONVERGED.value), table["recovery_time"], -np.inf)
            if times.max() > longest[method]:
                longest[method] = times.max()
                row, place = divmod(int(times.argmax()), results.abort_count)
                found.slowest[method] = Abort(int(cases[row]), place)
        for status in sorted(set(statuses.ravel().tolist()) - _NOT_FAILURES - found.failures.keys()):
            row, place = np.argwhere(statuses == status)[0].tolist()
            found.failures[status] = Abort(int(cases[row]), place)
    return found
