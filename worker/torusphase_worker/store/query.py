"""Filtering, sorting and paging a study's rows, a block at a time."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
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
    """For `status`, `recovery_status` or any dimension, the values to keep, as text.

    `abort` narrows each row to those aborts, and `recovery_status` keeps the rows in which any of them has it.
    """
    sort: str | None = None
    """A variable, with a leading minus for descending. What was not computed comes last, and ties go by case.

    A row's recovery time is the longest among its aborts.
    """
    offset: int = 0
    limit: int = 100


@dataclass(frozen=True)
class Page:
    rows: list[dict[str, Any]]
    total: int
    """How many rows pass the filters, on all pages together."""


def select(results: Results, query: Query) -> Page:
    """Raises `BadInputError` for a name or a value that the study does not have."""
    stop = query.offset + min(query.limit, _ABORTS_PER_PAGE // max(results.abort_count, 1))
    name = None if query.sort is None else _sort_variable(results, query.sort)
    wanted = {key: _resolve(results, key, texts) for key, texts in query.where.items()}
    aborts = sorted(set(wanted.pop("abort", range(results.abort_count))))
    if not wanted and name is None:
        return Page(results.rows(range(len(results))[query.offset : stop], aborts), len(results))

    total, kept, keys = 0, np.empty(0, np.int64), None
    by_abort = "recovery_status" in wanted or name in _WORST_CASE_SORTS
    for block in results.blocks_of_aborts() if by_abort else results.blocks():
        if not len(cases := _matching(results, block, wanted, aborts)):
            continue
        if name is None:
            kept = np.concatenate([kept, cases[max(query.offset - total, 0) : max(stop - total, 0)]])
        else:
            # Only rows that could still reach the page are carried from one block to the next.
            values = results.read(cases, [name])[name]
            values = np.fmax.reduce(values[:, aborts], axis=1) if name in _WORST_CASE_SORTS else values
            kept, keys = np.concatenate([kept, cases]), values if keys is None else np.concatenate([keys, values])
            best = _ranking(keys, descending=query.sort != name)[:stop]
            kept, keys = kept[best], keys[best]
        total += len(cases)
    return Page(results.rows(kept if name is None else kept[query.offset :], aborts), total)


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
