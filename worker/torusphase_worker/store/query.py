"""Filtering, sorting and paging a study's rows, a block at a time."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

import torusphase as tp
from torusphase_worker.errors import BadInputError, Problem, describe, suggest
from torusphase_worker.store.column import Rows
from torusphase_worker.store.reader import Results

# A label copied from a table, with six digits or more, selects the value that it was printed from.
_LABEL_TOLERANCE = 1e-5


@dataclass(frozen=True)
class Query:
    where: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """For `status` or any dimension, the values to keep, as text."""
    sort: str | None = None
    """A variable, with a leading minus for descending. What was not computed comes last, and ties go by case."""
    offset: int = 0
    limit: int = 100


@dataclass(frozen=True)
class Page:
    rows: list[dict[str, Any]]
    total: int
    """How many rows pass the filters, on all pages together."""


def select(results: Results, query: Query) -> Page:
    """Raises `BadInputError` for a name or a value that the study does not have."""
    stop = query.offset + query.limit
    name = None if query.sort is None else _sort_variable(results, query.sort)
    if not query.where and name is None:
        return Page(results.rows(range(len(results))[query.offset : stop]), len(results))

    total, kept, keys = 0, np.empty(0, np.int64), None
    for cases in _matching(results, query.where):
        if name is None:
            kept = np.concatenate([kept, cases[max(query.offset - total, 0) : max(stop - total, 0)]])
        else:
            # Only rows that could still reach the page are carried from one block to the next.
            values = results.read(cases, [name])[name]
            kept, keys = np.concatenate([kept, cases]), values if keys is None else np.concatenate([keys, values])
            best = _ranking(keys, descending=query.sort != name)[:stop]
            kept, keys = kept[best], keys[best]
        total += len(cases)
    return Page(results.rows(kept if name is None else kept[query.offset :]), total)


def _ranking(keys: NDArray[Any], *, descending: bool) -> Rows:
    numbers = keys if keys.dtype.kind == "f" else np.unique(keys, return_inverse=True)[1]
    return np.argsort(-numbers if descending else numbers, kind="stable")


def _sort_variable(results: Results, sort: str) -> str:
    sortable = [name for name, variable in results.variables.items() if not variable.dims]
    if (name := sort.removeprefix("-")) not in sortable:
        raise BadInputError(Problem("sort", f"cannot sort by {describe(name)}; {suggest(name, sortable)}"))
    return name


def _matching(results: Results, where: Mapping[str, Sequence[str]]) -> Iterator[Rows]:
    wanted = {name: _resolve(results, name, texts) for name, texts in where.items()}
    statuses = wanted.pop("status", None)
    for cases in results.blocks():
        for name, places in wanted.items():
            cases = cases[np.isin(results.places(cases, [name]), places)]
        if statuses is not None:
            cases = cases[np.isin(results.read(cases, [])["status"].astype(object), statuses)]
        if len(cases):
            yield cases


def _resolve(results: Results, name: str, texts: Sequence[str]) -> list[Any]:
    """The statuses that a filter keeps, or its places along a dimension."""
    if name == "status":
        statuses = [status.value for status in tp.Status]
        return [statuses[_find_word(name, text, statuses)] for text in texts]
    if name not in results.sizes:
        remedy = suggest(name, [*results.sizes, "status", "sort", "limit", "offset"])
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
