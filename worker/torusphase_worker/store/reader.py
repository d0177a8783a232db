"""Reading a store, finished or live, in bounded memory and without disturbing its writer."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

import torusphase as tp
from torusphase_worker.records import PackedTorus, TorusRecord
from torusphase_worker.statuses import UNSOLVED
from torusphase_worker.storage import Folder, Location, folder_at
from torusphase_worker.store import journal, variables
from torusphase_worker.store.column import Column, Rows
from torusphase_worker.store.keys import ROOT
from torusphase_worker.store.manifest import Manifest, refusal
from torusphase_worker.store.variables import ADDED, COORDINATES, LABELS, POSED, TWINS, WINDING, Variable


class Results:
    """A study as a table with a row for each case. It goes by what the store holds, and never by today's plan."""

    def __init__(self, store: Location) -> None:
        self._folder = folder = folder_at(store)
        manifest = Manifest.read(folder)
        if manifest is None:
            raise refusal(folder, "is not a torusphase store; give the folder that `torusphase run --out` wrote")
        self.manifest = manifest
        # The journal is read before any array: an entry that is gone by now has been folded into them.
        self._journal = {
            record.number: {**record.values, "status": record.status.value, "message": record.message}
            for _, records in journal.entries(folder, trajectories=False)
            for record in records
        }
        self._columns: dict[str, Column] = {}
        self._status = self._column(variables.STATUS)
        self.sizes = dict(zip(self._status.dims, self._status.shape, strict=True))
        """The length of each dimension: the swept ones, then `method`."""
        named = str(manifest.attributes.get("coordinates", "")).split()
        self.twins = {name: TWINS[name] for name in self.sizes if name in TWINS and TWINS[name].name in named}
        """By dimension, the second coordinate of each that was given in physical units."""

        stored = (variables.STATUS, *variables.PER_CASE, variables.DURATION_DAYS, *variables.TORUS_FACTS)
        self.variables = {name: COORDINATES[name] for name in self.sizes}
        self.variables |= {each.name: each for each in self.twins.values()}
        self.variables |= {each.name: each for each in stored if each not in ADDED and self._holds(each)}
        self.variables[WINDING.name] = WINDING  # Rows have it even where the store does not.
        converted = (POSED[name] if name in self.sizes else COORDINATES[name] for name in POSED)
        later = (each for each in (*ADDED, *converted) if each.name not in self.variables)
        self.variables |= {each.name: each for each in later if self._holds(each)}
        self.abort_count = len(self._column(COORDINATES["abort"])) if "abort_time" in self.variables else 0

    def __len__(self) -> int:
        return len(self._status)

    @property
    def torus_count(self) -> int:
        return len(self._column(variables.TORUS_STATUS))

    def blocks(self) -> Iterator[Rows]:
        """Every case number, in runs that are cheap to read together."""
        return (np.arange(block.start, block.stop) for block in self._status.blocks())

    def blocks_of_aborts(self) -> Iterator[Rows]:
        """The same in shorter runs, for the variables that have a value for each abort."""
        return (np.arange(block.start, block.stop) for block in self._column(self.variables["abort_time"]).blocks())

    def counts(self) -> Counter[str]:
        """Cases by status."""
        counts = Counter[str]()
        for cases in self.blocks():
            counts.update(self.read(cases, [])["status"].tolist())
        return counts

    def labels(self, dimension: str) -> NDArray[Any]:
        """The values of a dimension's coordinate, or of its twin."""
        column = self._column(COORDINATES.get(dimension) or self.variables[dimension])
        return column.take(np.arange(len(column)))

    def physical_label(self, dimension: str, label: float) -> float:
        """What the dimension's twin has beside this label."""
        return float(self._column(self.twins[dimension]).take(np.flatnonzero(self.labels(dimension) == label))[0])

    def places(self, cases: Rows, dimensions: Iterable[str]) -> Rows:
        """Where each case lies along some of the dimensions, in row-major order."""
        indices = dict(zip(self.sizes, np.unravel_index(cases, self._status.shape), strict=True))
        places = np.zeros_like(cases)
        for name in dimensions:
            places = places * self.sizes[name] + indices[name]
        return places

    def read(self, cases: Rows, names: Iterable[str]) -> dict[str, NDArray[Any]]:
        """These variables, and `status`, for these cases."""
        # Status is written last, so it is read first: whatever it shows as done is whole in every other array.
        table = {"status": self._status.take(cases)}
        pending = np.logical_or.reduce([table["status"] == status for status in UNSOLVED])
        for name in names:
            if name in table:
                continue
            variable = self.variables[name]
            if variable is WINDING and not self._holds(variable):
                table[name] = np.full((len(cases), *(len(LABELS[dim]) for dim in variable.dims)), variable.fill)
            elif variable in variables.PER_CASE:
                table[name] = self._column(variable).take(cases, where=~pending)
            else:
                table[name] = self._column(variable).take(self.places(cases, self.dims_of(name)))
        for row in np.flatnonzero(pending & np.isin(cases, list(self._journal))):
            for name, value in self._journal[int(cases[row])].items():
                if name in table and name not in self.sizes:
                    table[name][row] = value
        return table

    def rows(self, numbers: Sequence[int] | Rows, aborts: Sequence[int] | None = None) -> list[dict[str, Any]]:
        """Every variable for these cases, as plain Python values with None for what was not computed.

        `aborts` are the places to keep along that dimension; by default, all.
        """
        cases = np.asarray(numbers, np.int64)
        table = self.read(cases, self.variables)
        kept = list(range(self.abort_count) if aborts is None else aborts)
        columns = {"case": cases.tolist()}
        for name, variable in self.variables.items():
            columns[name] = (table[name][:, kept] if "abort" in variable.dims else table[name]).tolist()
        if kept:
            columns["abort"] = [[place + 1 for place in kept]] * len(cases)
        return [dict(zip(columns, map(plain, row), strict=True)) for row in zip(*columns.values(), strict=True)]

    def dims_of(self, name: str) -> tuple[str, ...]:
        """The dimensions of the cases along which a variable varies."""
        variable = self.variables[name]
        return (self._status if variable is WINDING else self._column(variable)).dims

    def trajectory(self, number: int) -> dict[str, NDArray[np.float64]]:
        """A done case's histories without their padding. Empty if the store has none for it."""
        if number in self._journal:
            for _, records in journal.entries(self._folder, trajectories=True):
                for record in records:
                    if record.number == number:
                        return dict(record.trajectory)
        if not self._folder.read(f"trajectories/{ROOT}"):
            return {}
        # Opened afresh, because a fold may have lengthened them.
        rows = {each.name: Column.open(self._folder, each).take(np.array([number]))[0] for each in variables.TRAJECTORY}
        samples = int(np.isfinite(rows["time"]).sum())
        return {name: row[:samples] for name, row in rows.items()} if samples else {}

    def torus(self, number: int) -> TorusRecord | None:
        return read_torus(self._folder, number)

    def _holds(self, variable: Variable) -> bool:
        return variable.path in self._columns or bool(self._folder.read(f"{variable.path}/{ROOT}"))

    def _column(self, variable: Variable) -> Column:
        if variable.path not in self._columns:
            self._columns[variable.path] = Column.open(self._folder, variable)
        return self._columns[variable.path]


def read_torus(folder: Folder, number: int) -> TorusRecord | None:
    """A stored torus, or None if it has yet to be computed. Its facts stay in the dataset."""
    row = np.array([number])
    status = tp.Status(Column.open(folder, variables.TORUS_STATUS).take(row)[0])
    if status is tp.Status.PENDING:
        return None
    message, layout, packed = (Column.open(folder, variable).take(row)[0] for variable in variables.TORUS_DATA)
    torus = PackedTorus(layout, packed.astype("<f8").tobytes()) if layout else None
    return TorusRecord(number, status, message, torus=torus)


def plain(value: object) -> object:
    """With None for each number that was not computed, as JSON needs."""
    if isinstance(value, list):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
