"""For each rephasing problem of a study, the transfers that none beats in delta-v, torus error and recovery time.

The transfers of one problem differ only in their design: the method, and the dimensions that tune it.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

import torusphase as tp
from torusphase_worker.dimensions import TUNING, heeds
from torusphase_worker.pareto import non_dominated
from torusphase_worker.statuses import NoRecovery
from torusphase_worker.store.column import Rows
from torusphase_worker.store.reader import Results
from torusphase_worker.work_items import is_flyable

# Figures are compared as a summary prints them, or the solver's last digits would choose between equal transfers.
_DIGITS = 5
_VALUES_PER_READ = 65_536


@dataclass(frozen=True)
class Choice:
    method: str
    labels: dict[str, float]
    """Along the tuning dimensions. One that the method ignores is left out at its first value."""
    delta_v: float
    torus_error: float
    worst_recovery: float | None
    """Infinite if a recovery failed, so that the time is unknown. None if the transfer has no abort."""


@dataclass(frozen=True)
class Frontier:
    labels: dict[str, float]
    """Along the other swept dimensions."""
    choices: list[Choice]
    """By ascending delta-v: all of them, or as many as were asked for, evenly spread from the first to the last."""
    size: int


class Frontiers:
    """Those of the problems that have flyable transfers of two designs or more, which one pass over the study finds."""

    def __init__(self, results: Results) -> None:
        self._results = results
        self._methods: list[str] = results.labels("method").tolist()
        self._tuning = [name for name in results.sizes if name in TUNING]
        self._posing = [name for name in results.sizes if name not in (*TUNING, "method")]
        self._problems = self._contested()

    def __len__(self) -> int:
        return len(self._problems)

    def first(self, problems: int, choices: int) -> Iterator[Frontier]:
        return (self._frontier(problem, choices) for problem in self._problems[:problems].tolist())

    def _contested(self) -> Rows:
        results = self._results
        flyable = filter(is_flyable, self._methods)
        if sum(self._size([name for name in self._tuning if heeds(method, name)]) for method in flyable) < 2:
            return np.empty(0, np.int64)
        least, most = (np.full(self._size(self._posing), start, np.int32) for start in (len(results), -1))
        for block in results.blocks():
            cases = block[np.isfinite(results.read(block, ["delta_v"])["delta_v"])]
            problems, designs = results.places(cases, self._posing), self._designs(cases).astype(np.int32)
            np.minimum.at(least, problems, designs)
            np.maximum.at(most, problems, designs)
        return np.flatnonzero(least < most)

    def _designs(self, cases: Rows) -> Rows:
        """A number for each case, which a method keeps along any dimension that it ignores."""
        designs = methods = self._results.places(cases, ["method"])
        for name in self._tuning:
            heeded = np.array([heeds(method, name) for method in self._methods])[methods]
            designs = designs * self._results.sizes[name] + heeded * self._results.places(cases, [name])
        return designs

    def _frontier(self, problem: int, most: int) -> Frontier:
        cases, figures = (np.concatenate(parts) for parts in zip(*self._transfers(problem), strict=True))
        rounded = _rounded(figures)
        best = non_dominated(rounded)
        # Of the cases in which one method has the same figures, the first stands for the rest.
        ranks = np.cumsum(np.r_[False, (rounded[best[1:]] != rounded[best[:-1]]).any(axis=1)])
        kinds = ranks * len(self._methods) + self._results.places(cases[best], ["method"])
        best = best[np.unique(kinds, return_index=True)[1]]
        shown = best[np.linspace(0, len(best) - 1, min(most, len(best))).round().astype(int)]
        table = self._results.read(cases[shown], self._results.sizes)

        choices = []
        for row, (delta_v, torus_error, worst) in enumerate(figures[shown].tolist()):
            method, case = table["method"][row], cases[shown[row : row + 1]]
            named = [name for name in self._tuning if heeds(method, name) or self._results.places(case, [name]).any()]
            labels = {name: float(table[name][row]) for name in named}
            choices.append(Choice(method, labels, delta_v, torus_error, None if worst < 0 else worst))
        return Frontier({name: float(table[name][0]) for name in self._posing}, choices, len(best))

    def _transfers(self, problem: int) -> Iterator[tuple[Rows, NDArray[np.float64]]]:
        """The problem's flyable transfers, a part at a time: their cases, and their three figures."""
        results, designing = self._results, [*self._tuning, "method"]
        count, step = self._size(designing), max(1, _VALUES_PER_READ // (1 + results.abort_count))
        for first in range(0, count, step):
            places = self._along(self._posing, np.array([problem]))
            places |= self._along(designing, np.arange(first, min(first + step, count)))
            cases = np.ravel(np.ravel_multi_index([places[name] for name in results.sizes], [*results.sizes.values()]))
            recoveries = ["recovery_time", "recovery_status"] if results.abort_count else []
            table = results.read(cases, ["delta_v", "torus_error", *recoveries])
            worst = np.full(len(cases), -np.inf)
            if recoveries:
                statuses = table["recovery_status"]
                times = np.where(statuses == tp.Status.CONVERGED.value, table["recovery_time"], np.inf)
                worst = times.max(axis=1, where=statuses != NoRecovery.OUTSIDE_TRANSFER.value, initial=-np.inf)
            flown = np.isfinite(table["delta_v"])
            yield cases[flown], np.column_stack([table["delta_v"], table["torus_error"], worst])[flown]

    def _along(self, dimensions: list[str], numbers: Rows) -> dict[str, Rows]:
        """Undo `Results.places`."""
        places = {}
        for name in reversed(dimensions):
            numbers, places[name] = np.divmod(numbers, self._results.sizes[name])
        return places

    def _size(self, dimensions: list[str]) -> int:
        return math.prod(self._results.sizes[name] for name in dimensions)


def _rounded(figures: NDArray[np.float64]) -> NDArray[np.float64]:
    rounded = figures.copy()
    for column in rounded.T:
        sized = np.isfinite(column) & (column > np.finfo(float).eps ** 2)
        scale = 10 ** (_DIGITS - 1 - np.floor(np.log10(column[sized])))
        column[sized] = np.round(column[sized] * scale) / scale
    return rounded
