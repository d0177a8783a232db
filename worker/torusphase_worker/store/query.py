"""Filtering, sorting and paging a study's rows, a block at a time."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

import torusphase as tp
from torusphase_worker.errors import BadInputError, Problem, describe, suggest
from torusphase_worker.statuses import RECOVERY_STATUSES
from torusphase_worker.store.column import Rows
from torusphase_worker.store.reader import Results

# A label copied from a table, with six digits or more, selects the value that it was printed from.
_LABEL_TOLERANCE = 1e-5
# A row can carry a thousand aborts, so a page of such rows is cut short.
_ABORTS_PER_PAGE = 100_000
_WORST_CASE_SORTS = ("recovery_time", "recovery_time_days")


@dataclass(frozen=True)
class Query:
    where: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """For `status`, `recovery_status`, any dimension or its physical twin, the values to keep, as text.

    `abort` narrows each row to those aborts, and `recovery_status` keeps the rows in which any of them has it.
    """
    sort: str | None = None
    """A variable, with a leading minus for descending. What was not computed comes last, and ties go by case.

    A row's recovery time is the longest among its aborts.
    """
    offset: int = 0
    limit: int | None = None


@dataclass(frozen=True)
class Page:
    rows: list[dict[str, Any]]
    total: int
    """How many rows pass the filters, on all pages together."""


class Selection:
    """A query, checked against a study. Raises `BadInputError` for a name or a value that the study does not have."""

    def __init__(self, results: Results, query: Query) -> None:
        self.results = results
        self._query = query
        self._sort = None if query.sort is None else _sort_variable(results, query.sort)
        self._wanted: dict[str, list[Any]] = {}
        dimensions = {twin.name: name for name, twin in results.twins.items()}
        for key, texts in query.where.items():
            name, kept = dimensions.get(key, key), _resolve(results, key, texts)
            if name in self._wanted:
                raise BadInputError(
                    Problem(key, f"selects along the same dimension as another filter, {name}; keep one")
                )
            self._wanted[name] = kept
        self._stop = len(results) if query.limit is None else query.offset + query.limit
        self.aborts: list[int] = sorted(set(self._wanted.pop("abort", range(results.abort_count))))
        """The places to show along `abort`."""

    @property
    def grid(self) -> dict[str, Rows] | None:
        """The places kept along each dimension, if the cases selected are every combination of them, in order."""
        sizes, query = self.results.sizes, self._query
        if self._wanted.keys() - sizes.keys() or query.sort or query.offset or query.limit is not None:
            return None
        return {
            name: np.unique(self._wanted[name]) if name in self._wanted else np.arange(size)
            for name, size in sizes.items()
        }

    def cases(self) -> tuple[Rows, int]:
        """The numbers of the cases selected, and how many pass the filters before the offset and the limit."""
        results, offset, stop = self.results, self._query.offset, self._stop
        if not self._wanted and self._sort is None:
            return np.arange(min(offset, len(results)), min(stop, len(results))), len(results)
        if self._sort is not None:
            return self._ranked(self._sort)
        total, kept = 0, [np.empty(0, np.int64)]
        for cases in self._matches():
            kept.append(cases[max(offset - total, 0) : max(stop - total, 0)].copy())
            total += len(cases)
        return np.concatenate(kept), total

    def _ranked(self, name: str) -> tuple[Rows, int]:
        total, held = 0, 0
        kept: list[Rows] = []
        keys: list[NDArray[Any]] = []

        def keep_the_best() -> None:
            values, keys[:] = np.concatenate(keys), []
            best = _ranking(values, descending=self._query.sort != name)[: self._stop]
            kept[:], keys[:] = [np.concatenate(kept)[best]], [values[best]]

        for cases in self._matches():
            values = self.results.read(cases, [name])[name]
            kept.append(cases)
            keys.append(np.fmax.reduce(values[:, self.aborts], axis=1) if name in _WORST_CASE_SORTS else values)
            total, held = total + len(cases), held + len(cases)
            # Rows that can no longer reach the page are dropped, but not so often that sorting takes over.
            if held > 2 * self._stop:
                keep_the_best()
                held = self._stop
        if not total:
            return np.empty(0, np.int64), 0
        keep_the_best()
        return kept[0][self._query.offset :], total

    def _matches(self) -> Iterator[Rows]:
        by_abort = "recovery_status" in self._wanted or self._sort in _WORST_CASE_SORTS
        for block in self.results.blocks_of_aborts() if by_abort else self.results.blocks():
            if len(cases := _matching(self.results, block, self._wanted, self.aborts)):
                yield cases


def select(results: Results, query: Query) -> Page:
    most = _ABORTS_PER_PAGE // max(results.abort_count, 1)
    selection = Selection(results, replace(query, limit=min(query.limit or most, most)))
    cases, total = selection.cases()
    return Page(results.rows(cases, selection.aborts), total)


def _ranking(keys: NDArray[Any], *, descending: bool) -> Rows:
    numbers = keys if keys.dtype.kind == "f" else np.unique(keys, return_inverse=True)[1]
    return np.argsort(-numbers if descending else numbers, kind="stable")


def _sort_variable(results: Results, sort: str) -> str:
    sortable = [name for name, variable in results.variables.items() if not variable.dims or name in _WORST_CASE_SORTS]
    if (name := sort.removeprefix("-")) not in sortable:
        raise BadInputError(Problem("sort", f"cannot sort by {describe(name)}; {suggest(name, sortable)}"))
    return name


def _matching(results: Results, cases: Rows, wanted: Mapping[str, list[Any]], aborts: list[int]) -> Rows:
    for name in wanted.keys() & results.sizes:
        cases = cases[np.isin(results.places(cases, [name]), wanted[name])]
    if "status" in wanted:
        cases = cases[np.isin(results.read(cases, [])["status"].astype(object), wanted["status"])]
    if "recovery_status" in wanted:
        statuses = results.read(cases, ["recovery_status"])["recovery_status"][:, aborts]
        cases = cases[np.isin(statuses.astype(object), wanted["recovery_status"]).any(axis=1)]
    return cases


def _resolve(results: Results, name: str, texts: Sequence[str]) -> list[Any]:
    """The statuses that a filter keeps, or its places along a dimension."""
    words, dimensions = {"status": [status.value for status in tp.Status]}, list(results.sizes)
    dimensions += [twin.name for twin in results.twins.values()]
    if results.abort_count:
        words["recovery_status"] = list(RECOVERY_STATUSES)
        dimensions.append("abort")
    if name in words:
        return [words[name][_find_word(name, text, words[name])] for text in texts]
    if name not in dimensions:
        remedy = suggest(name, [*dimensions, *words, "sort", "limit", "offset"])
        raise BadInputError(Problem(name, f"is not a dimension of this study; {remedy}"))
    labels = results.labels(name)
    if name == "method":
        return [_find_word(name, _canonical_method(text), labels.tolist()) for text in texts]
    return [find_number(name, text, labels) for text in texts]


def _canonical_method(text: str) -> str:
    try:
        return tp.method_name(text)
    except tp.InputError:
        return text


def _find_word(name: str, text: str, words: list[str]) -> int:
    if text not in words:
        raise BadInputError(Problem(name, f"has no value {describe(text)}; {suggest(text, words)}"))
    return words.index(text)


def find_number(name: str, text: str, labels: NDArray[np.float64]) -> int:
    try:
        number = float(text)
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise BadInputError(Problem(name, f"must be a number, such as {float(labels[0])!r}, not {describe(text)}"))
    place = int(np.argmin(np.abs(labels / 2 - number / 2)))  # Halved, so that the difference cannot overflow.
    if not math.isclose(labels[place], number, rel_tol=_LABEL_TOLERANCE):
        raise BadInputError(Problem(name, f"has no value {number!r}; the nearest is {float(labels[place])!r}"))
    return place
