"""The part of a study that a figure shows: a few of its dimensions, through one point of the others."""

import functools
import math
from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import NDArray

import torusphase as tp
from torusphase.plots.maps import FAILED_RECOVERY, Sweep
from torusphase_worker.dimensions import TUNING
from torusphase_worker.errors import BadInputError, Problem, describe, suggest
from torusphase_worker.plots.wording import axis_label, value_text
from torusphase_worker.statuses import NoRecovery
from torusphase_worker.store.column import Rows
from torusphase_worker.store.query import Query, Selection
from torusphase_worker.store.reader import Results
from torusphase_worker.store.thinning import even_places
from torusphase_worker.store.variables import Variable
from torusphase_worker.work_items import is_flyable

Place = Mapping[str, int]
"""Of one point, along each swept dimension."""

_WORST_CASE = ("recovery_time", "recovery_time_days")
_POINTS_TRIED = 512
_VALUES_PER_READ = 2**18
_NO_COST = 1e-14
"""A transfer this cheap is a coast, as for a shift of 0, and makes a poor picture."""


class Cuts:
    """`where` keeps some values of any dimensions, as the filters of REST do."""

    def __init__(self, results: Results, where: Mapping[str, Sequence[str]], physical: bool) -> None:
        for key in where.keys() & {"status", "recovery_status", "abort"}:
            raise BadInputError(Problem(key, "cannot narrow a figure; use method, or a swept dimension"))
        self.results, self._where, self._physical = results, where, physical
        grid = Selection(results, Query(where)).grid
        assert grid is not None
        self._kept = grid
        labels = results.labels("method").tolist()
        self.methods: dict[str, int] = {labels[place]: place for place in grid["method"].tolist()}
        self.swept = [name for name in results.sizes if name != "method"]
        self.axes = [name for name in self.swept if len(grid[name]) > 1]
        """The dimensions along which there is something to draw."""
        self.tuned = [name for name in self.axes if name in TUNING]

    @functools.cached_property
    def point(self) -> Place:
        """The point nearest the middle, of those at which the most methods have a transfer."""
        shape = np.array([len(self._kept[name]) for name in self.swept], np.int64)
        middle = (shape - 1) // 2
        if self._merits(middle[None])[0] == 2 * len(self.methods) or not self.axes:
            return self._place(middle)
        spread = even_places(math.prod(shape.tolist()), _POINTS_TRIED)
        tried = np.vstack([middle, np.column_stack(np.unravel_index(spread, shape))])
        merits = self._merits(tried)
        if not merits.any():
            rare, _ = Selection(self.results, Query({**self._where, "status": ["converged"]}, limit=1)).cases()
            if len(rare):
                return self.place_of(int(rare[0]))
        return self._place(tried[np.lexsort((np.linalg.norm((tried - middle) / shape, axis=1), -merits))[0]])

    def place_of(self, case: int) -> Place:
        return {name: int(self.results.places(np.array([case]), [name])[0]) for name in self.swept}

    def method_of(self, case: int) -> str:
        return str(self.results.labels("method")[self.results.places(np.array([case]), ["method"])[0]])

    def case(self, method: str, place: Place | None = None) -> int:
        return int(self.cases(method, [], place))

    def cases(self, method: str, along: Sequence[str], place: Place | None = None) -> Rows:
        """With an axis for each dimension in `along`."""
        places: dict[str, Any] = {**(self.point if place is None else place)}
        places["method"] = self.results.labels("method").tolist().index(method)
        places |= zip(along, np.ix_(*(self._kept[name] for name in along)), strict=True)
        sizes = self.results.sizes
        return np.asarray(np.ravel_multi_index([places[name] for name in sizes], [*sizes.values()]))

    def axis(self, key: str, name: str) -> str:
        """The dimension that a user means by its own name or its physical twin's."""
        dimension = {twin.name: each for each, twin in self.results.twins.items()}.get(name, name)
        if dimension not in self.axes:
            remedy = suggest(str(name), self.axes) if self.axes else "it has none"
            raise BadInputError(Problem(key, f"{describe(name)} is not an axis with two values or more; {remedy}"))
        return dimension

    def pair(self, x: str, y: str) -> tuple[str, str]:
        if (across := self.axis("x", x)) == (up := self.axis("y", y)):
            raise BadInputError(Problem("y", f"must be another dimension than x, {across}"))
        return across, up

    def coordinate(self, dimension: str) -> Variable:
        """In the units that the spec gave it in."""
        twin = self.results.twins.get(dimension) if self._physical else None
        return twin or self.results.variables[dimension]

    def sweep(self, dimension: str) -> Sweep:
        coordinate = self.coordinate(dimension)
        return Sweep(axis_label(coordinate), self.results.labels(coordinate.name)[self._kept[dimension]].astype(float))

    def describe(self, place: Place, dimensions: Iterable[str]) -> str:
        coordinates = {name: self.coordinate(name) for name in dimensions}
        return ", ".join(
            value_text(each, self.results.labels(each.name)[place[name]]) for name, each in coordinates.items()
        )

    def variable(self, name: str) -> Variable:
        """One that has a single number for each case. That of a recovery time is the longest among the aborts."""
        numbers = {
            each.name: each
            for each in self.results.variables.values()
            if not isinstance(each.fill, str) and (not each.dims or each.name in _WORST_CASE)
        }
        if name not in numbers:
            raise BadInputError(Problem("variable", f"cannot plot {describe(name)}; {suggest(str(name), numbers)}"))
        return numbers[name]

    def usual_variables(self) -> list[str]:
        if not any(map(is_flyable, self.methods)):
            return ["cost"]
        names = ["delta_v", "torus_error", *["recovery_time"] * bool(self.results.abort_count)]
        return [self.in_units(name) for name in names]

    def methods_with(self, variable: str) -> list[str]:
        """A path on the torus has a cost, but none of the metrics of a flight."""
        is_metric = variable.startswith(
            ("delta_v", "torus_", "max_distance", "coast", "burns", "recovery", "propellant")
        )
        return [each for each in self.methods if is_flyable(each) or not is_metric] or list(self.methods)

    def numbered(self, case: int | str) -> int:
        """The case that a user means by its number, or by its method at the point."""
        if isinstance(case, str):
            try:
                method = tp.method_name(case)
            except tp.InputError:
                method = case
            if method not in self.methods:
                reason = f"there is no method {describe(case)} here; {suggest(case, self.methods)}"
                raise BadInputError(Problem("case", reason))
            return self.case(method)
        if not (isinstance(case, Integral) and 0 <= case < len(self.results)):
            raise BadInputError(Problem("case", f"there is no case {describe(case)}; use 0 to {len(self.results) - 1}"))
        return int(case)

    def in_units(self, name: str) -> str:
        """The variable's physical twin, if that is wanted and stored."""
        twins = (f"{name}_{unit}" for unit in ("mps", "days", "km") if self._physical)
        return next((twin for twin in twins if twin in self.results.variables), name)

    def read(self, name: str, cases: Rows) -> tuple[NDArray[np.float64], NDArray[Any]]:
        """The values and the statuses, in the shape of `cases`."""
        flat, by_abort = cases.ravel(), name in _WORST_CASE
        values, statuses = np.empty(flat.shape), np.empty(flat.shape, object)
        order, step = np.argsort(flat), max(1, _VALUES_PER_READ // (self.results.abort_count if by_abort else 1))
        for part in (order[first : first + step] for first in range(0, len(flat), step)):
            table = self.results.read(flat[part], [name, "recovery_status"] if by_abort else [name])
            statuses[part] = table["status"]
            if by_abort:
                lost = failed_recoveries(table["recovery_status"]).any(axis=1)
                values[part] = np.where(lost, np.nan, np.fmax.reduce(table[name], axis=1))
                statuses[part[lost]] = FAILED_RECOVERY
            else:
                values[part] = table[name]
        return values.reshape(cases.shape), statuses.reshape(cases.shape)

    def _place(self, indices: Rows) -> Place:
        return {name: int(self._kept[name][k]) for name, k in zip(self.swept, indices, strict=True)}

    def _merits(self, points: Rows) -> Rows:
        """Two for each method with a transfer, and one for each that merely coasts."""
        places = [self._kept[name][points[:, [k]]] for k, name in enumerate(self.swept)]
        cases = np.ravel_multi_index([*places, self._kept["method"][None]], [*self.results.sizes.values()])
        costs, statuses = self.read("cost", np.asarray(cases))
        return np.asarray(((statuses == tp.Status.CONVERGED.value) * (1 + (np.abs(costs) > _NO_COST))).sum(axis=1))


def failed_recoveries(statuses: NDArray[Any]) -> NDArray[np.bool_]:
    """Those that were attempted, and not found."""
    others = [tp.Status.CONVERGED, tp.Status.PENDING, tp.Status.CANCELLED, *NoRecovery]
    return ~np.isin(statuses.astype(object), [status.value for status in others])
