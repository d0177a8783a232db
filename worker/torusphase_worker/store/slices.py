"""A few variables along one, two or three dimensions with the others held: the numbers behind one chart."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from torusphase_worker.errors import BadInputError, Problem, describe, shorten, suggest
from torusphase_worker.pareto import non_dominated
from torusphase_worker.statuses import FAILURES, RECOVERY_STATUSES
from torusphase_worker.store.column import Rows
from torusphase_worker.store.contents import all_sizes
from torusphase_worker.store.reader import Results
from torusphase_worker.store.thinning import even_places, telling_places

MOST_CELLS = 250_000
MOST_VARIABLES = 4
MOST_DIMENSIONS = 3
# Looking for extremes reads every cell in range, and beyond this many it would take seconds.
MOST_CELLS_SEARCHED = 1_000_000
_NUMBERS_PER_READ = 1_000_000
_CODED = ("status", "recovery_status")
_FAILURE_CODES = [RECOVERY_STATUSES.index(status) for status in FAILURES]

_Places = dict[str, Rows]
_Table = dict[str, NDArray[Any]]


@dataclass(frozen=True)
class SliceQuery:
    along: Sequence[str] = ()
    variables: Sequence[str] = ()
    where: Mapping[str, str] = field(default_factory=dict)
    """By dimension or physical twin: the value to hold it nearest to or, for one in `along`, a range `low:high`."""
    most: int | None = None
    """Longer dimensions are thinned to this many labels."""
    extremes: bool = False
    """Whether thinning the first dimension also keeps the first variable's extremes, and failures."""
    digits: int | None = None
    frontier: bool = False
    """Whether to find the cells that no other beats in the first two variables."""


@dataclass(frozen=True)
class SliceAxis:
    """The labels that a slice has of one dimension."""

    name: str
    labels: list[float] | list[int] | list[str]
    """Numbers are in ascending order."""
    physical: list[float] | None
    """The same in the second coordinate, if the dimension has one."""
    case_offsets: list[int]
    """The number of a cell's case is the sum of these over all dimensions, the held ones included."""
    in_range: int
    """How many labels there were before thinning."""


@dataclass(frozen=True)
class Slice:
    along: list[SliceAxis]
    held: list[SliceAxis]
    values: dict[str, list[float | None]]
    """Flat, in row-major order over `along`. A status is its place in `RECOVERY_STATUSES`."""
    frontier: list[int] | None


def take_slice(results: Results, query: SliceQuery) -> Slice:
    """Raises `BadInputError` for a name that the study does not have, and for a slice that is too large."""
    sizes = all_sizes(results)
    _check_names("along", query.along, list(sizes), MOST_DIMENSIONS)
    numeric = [name for name, each in results.variables.items() if not isinstance(each.fill, str) or name in _CODED]
    _check_names("variable", query.variables, numeric, MOST_VARIABLES)
    if query.frontier and len(query.variables) < 2:
        raise BadInputError(Problem("frontier", "needs two variables, such as variable=delta_v,torus_error"))
    labels = {name: results.labels(name) for name in (*sizes, *(twin.name for twin in results.twins.values()))}

    in_range = _chosen_places(results, query, sizes, labels)
    places, table = _thinned(results, query, in_range)

    def axis(name: str) -> SliceAxis:
        kept, twin = places[name], results.twins.get(name)
        physical = labels[twin.name][kept].tolist() if twin else None
        offsets = kept * _stride(results, name)
        return SliceAxis(name, labels[name][kept].tolist(), physical, offsets.tolist(), len(in_range[name]))

    values = {name: _listed(each, query.digits) for name, each in table.items()}
    return Slice(
        along=[axis(name) for name in query.along],
        held=[axis(name) for name in sizes if name not in query.along],
        values=values,
        frontier=_frontier(*(values[name] for name in query.variables[:2])) if query.frontier else None,
    )


def _frontier(first: Sequence[float | None], second: Sequence[float | None]) -> list[int]:
    """Of the values as they are given out, so that no digit that the caller lacks decides between two cells."""
    figures = np.array([first, second, np.zeros(len(first))], float).T
    known = np.flatnonzero(np.isfinite(figures).all(axis=1))
    places: list[int] = known[non_dominated(figures[known])].tolist()
    return places


def _check_names(key: str, names: Sequence[str], known: Sequence[str], most: int) -> None:
    for name in names:
        if name not in known:
            raise BadInputError(Problem(key, f"cannot be {describe(name)} in this study; {suggest(name, known)}"))
    if len(names) > most or len(set(names)) < len(names):
        raise BadInputError(Problem(key, f"takes at most {most} names, each once"))


def _chosen_places(
    results: Results, query: SliceQuery, sizes: Mapping[str, int], labels: Mapping[str, NDArray[Any]]
) -> _Places:
    """The places along every dimension, those of `along` first."""
    owners = {name: name for name in sizes} | {twin.name: name for name, twin in results.twins.items()}
    given: _Places = {}
    for key, text in query.where.items():
        if key not in owners:
            raise BadInputError(Problem(shorten(key), f"is not a dimension of this study; {suggest(key, owners)}"))
        if owners[key] in given:
            raise BadInputError(Problem(key, f"selects along the same dimension as another, {owners[key]}; keep one"))
        given[owners[key]] = (_within if owners[key] in query.along else _nearest)(key, text, labels[key])
    whole = {name: _ascending(labels[name]) for name in query.along if name not in given}
    return {name: (whole | given).get(name, np.zeros(1, np.int64)) for name in (*query.along, *sizes)}


def _is_numeric(labels: NDArray[Any]) -> bool:
    return labels.dtype.kind in "fi"


def _ascending(labels: NDArray[Any]) -> Rows:
    return np.argsort(labels, kind="stable") if _is_numeric(labels) else np.arange(len(labels))


def _nearest(key: str, text: str, labels: NDArray[Any]) -> Rows:
    if _is_numeric(labels):
        value = np.clip(_number(key, text), labels.min(), labels.max())
        return np.array([np.argmin(np.abs(labels / 2 - value / 2))])
    if text not in (words := labels.tolist()):
        raise BadInputError(Problem(key, f"has no value {describe(text)}; {suggest(text, words)}"))
    return np.array([words.index(text)])


def _within(key: str, text: str, labels: NDArray[Any]) -> Rows:
    low, colon, high = text.partition(":")
    if not (colon and _is_numeric(labels)):
        raise BadInputError(Problem(key, "is in along, so it takes only a range of numbers, such as 3:5"))
    order = _ascending(labels)
    ends = _number(key, low) if low else -math.inf, _number(key, high) if high else math.inf
    return order[(labels[order] >= ends[0]) & (labels[order] <= ends[1])]


def _number(key: str, text: str) -> float:
    try:
        if math.isfinite(number := float(text)):
            return number
    except ValueError:
        pass
    raise BadInputError(Problem(key, f"must be a number, not {describe(text)}"))


def _thinned(results: Results, query: SliceQuery, in_range: _Places) -> tuple[_Places, _Table]:
    """The places that are kept, and what is there."""
    places = {name: each[even_places(len(each), query.most or len(each))] for name, each in in_range.items()}
    if query.most and query.extremes and query.along and query.variables:
        first, line = query.along[0], in_range[query.along[0]]
        if len(line) > query.most and 0 < _cell_count(whole := places | {first: line}) <= MOST_CELLS_SEARCHED:
            table = {name: each.reshape(len(line), -1) for name, each in _read(results, whole, query.variables).items()}
            kept = telling_places(table[query.variables[0]], np.isin(table["status"], _FAILURE_CODES), query.most)
            places[first] = line[kept]
            _check_size(places)
            return places, {name: each[kept].ravel() for name, each in table.items()}
    _check_size(places)
    return places, _read(results, places, query.variables)


def _check_size(places: _Places) -> None:
    if (cells := _cell_count(places)) > MOST_CELLS:
        reason = f"gives {cells:,} values, and the limit is {MOST_CELLS:,}; narrow a range, or thin it with most"
        raise BadInputError(Problem("along", reason))


def _cell_count(places: _Places) -> int:
    return math.prod(map(len, places.values()))


def _stride(results: Results, name: str) -> int:
    """How much the case number grows with one step along a dimension."""
    names = list(results.sizes)
    return math.prod(results.sizes[later] for later in names[names.index(name) + 1 :]) if name in names else 0


def _read(results: Results, places: _Places, variables: Sequence[str]) -> _Table:
    """`status` and these variables, flat. Each case is read once, and only its wanted angles and aborts are kept."""
    names, shape = list(dict.fromkeys(("status", *variables))), [len(each) for each in places.values()]
    if not _cell_count(places):
        return {name: np.empty(0) for name in names}
    steps = dict(zip(places, np.indices(shape, sparse=True), strict=True))
    numbers = np.asarray(sum(places[name][steps[name]] * _stride(results, name) for name in results.sizes))
    cases, rows = np.unique(numbers, return_inverse=True)
    rows = rows.reshape(numbers.shape)

    inner = {name: next(iter(results.variables[name].dims), None) for name in names}
    width = results.abort_count if "abort" in inner.values() else 1
    parts: dict[str, list[NDArray[Any]]] = {name: [] for name in names}
    for part in np.array_split(cases, math.ceil(len(cases) * width / _NUMBERS_PER_READ)):
        for name, values in results.read(part, names).items():
            kept = values[:, places[dimension]] if (dimension := inner[name]) else values[:, None]
            parts[name].append(_coded(kept) if name in _CODED else kept)
    return {
        name: np.broadcast_to(np.concatenate(parts[name])[rows, steps[dimension] if dimension else 0], shape).ravel()
        for name, dimension in inner.items()
    }


def _coded(statuses: NDArray[Any]) -> Rows:
    codes = np.zeros(statuses.shape, np.int64)
    for code, status in enumerate(RECOVERY_STATUSES):
        codes[statuses == status] = code
    return codes


def _listed(values: NDArray[Any], digits: int | None) -> list[float | None]:
    if digits is not None and values.dtype.kind == "f":
        # Through text, which alone is sure to give the number that prints shortest.
        values = np.array((f"%.{digits}g " * len(values) % tuple(values.tolist())).split(), float)
    listed = values.astype(object)
    listed[~np.isfinite(values)] = None
    return list(listed)
