"""The one writer of a store: journal each batch, fold batches into chunks, publish when consistent."""

import threading
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

import torusphase as tp
from torusphase_worker.errors import StudyError
from torusphase_worker.plan import Plan
from torusphase_worker.records import CaseRecord, TorusRecord
from torusphase_worker.store import journal, layout, variables
from torusphase_worker.store.column import Column
from torusphase_worker.store.folder import Folder
from torusphase_worker.store.manifest import ROOT, Manifest, inspect_destination, refusal
from torusphase_worker.store.reader import read_torus
from torusphase_worker.store.variables import Variable

# A fold costs much the same however little it moves, so it waits for either of these. They also bound the
# writer's memory, and the journal that a live reader has to load.
_FOLD_ENTRIES = 64
_FOLD_CASES = 512


def create_store(path: Path, plan: Plan) -> Manifest:
    """Make a store with every case pending, unless this study's store is there already."""
    folder = Folder(path)
    if manifest := inspect_destination(folder, plan.spec):
        return manifest
    try:
        folder.lock()
    except OSError as error:
        raise refusal(folder, f"cannot be written ({error.strerror}); choose another folder") from None
    try:
        # Another process may have come and gone before the lock was ours.
        manifest = inspect_destination(folder, plan.spec)
        if manifest is None:
            manifest = Manifest.new(plan)
            with _explained(path):
                layout.create_arrays(folder, plan)
                manifest.save_unpublished(folder)
        return manifest
    finally:
        folder.unlock()


class StoreWriter:
    """Call `open`, then `close` whatever happens. Methods may be called from any thread, and run one at a time."""

    def __init__(self, path: Path, plan: Plan) -> None:
        self._folder = Folder(path)
        self._plan = plan
        self._turn = threading.Lock()
        self._manifest: Manifest | None = None
        self._columns: dict[str, Column] = {}
        self._unfolded: dict[str, Sequence[CaseRecord]] = {}
        self._done = np.zeros(plan.case_count, bool)
        self._counts = Counter({tp.Status.PENDING.value: plan.case_count})

    @property
    def counts(self) -> dict[str, int]:
        """Cases by status. A case counts once it is on the disk."""
        return dict(self._counts)

    def has_pending(self, cases: range | list[int]) -> bool:
        return not self._done[slice(cases.start, cases.stop) if isinstance(cases, range) else cases].all()

    def open(self) -> None:
        """Create or resume the store. One that is finished is left as it is, with nothing pending."""
        with self._turn, _explained(self._folder.path):
            manifest = create_store(self._folder.path, self._plan)
            if not manifest.finished:
                self._folder.lock()
                manifest = Manifest.read(self._folder) or manifest
            if manifest.finished:
                self._done[:] = True
                self._counts = Counter(manifest.counts)
            else:
                self._recover(manifest)
                self._manifest = manifest

    def record(self, records: Sequence[CaseRecord]) -> None:
        """Make these cases durable. A case that is done already keeps its result."""
        with self._writing():
            if records := [record for record in records if not self._done[record.number]]:
                self._unfolded[journal.append(self._folder, records)] = records
                self._done[[record.number for record in records]] = True
                self._count([record.status.value for record in records])
            if len(self._unfolded) >= _FOLD_ENTRIES or sum(map(len, self._unfolded.values())) >= _FOLD_CASES:
                self._fold()

    def record_torus(self, record: TorusRecord) -> None:
        """Tori are few and slow to come, so they go straight to the arrays, status last."""
        values: dict[str, ArrayLike] = {**record.values, "message": record.message}
        if record.torus is not None:
            values |= {"layout": record.torus.layout, "packed": np.frombuffer(record.torus.data, "<f8")}
        with self._writing():
            self._put((*variables.TORUS_FACTS, *variables.TORUS_DATA), {record.number: values})
            self._column(variables.TORUS_STATUS).put({record.number: record.status.value})

    def torus(self, number: int) -> TorusRecord | None:
        """The stored torus, or None if it has yet to be computed."""
        with self._writing():
            return read_torus(self._folder, number)

    def close(self) -> None:
        """Publish the store, finished or not, and let go of it."""
        with self._turn, _explained(self._folder.path):
            manifest, self._manifest = self._manifest, None
            try:
                if manifest is not None:
                    self._fold()
                    layout.publish(self._folder, self._plan, manifest.with_counts(self._counts))
            finally:
                self._folder.unlock()
            if manifest is not None and tp.Status.PENDING not in self._counts:
                self._folder.remove_work()

    def _recover(self, manifest: Manifest) -> None:
        """Withdraw the root, fold whatever an interrupted writer left in the journal, and see what is done."""
        manifest.save_unpublished(self._folder)
        self._folder.remove(ROOT)
        self._unfolded = dict(journal.entries(self._folder, trajectories=True))
        self._fold()
        status = self._column(variables.STATUS)
        for block in status.blocks():
            statuses = status.take(np.arange(block.start, block.stop))
            self._done[block.start : block.stop] = done = statuses != tp.Status.PENDING.value
            self._count(statuses[done].tolist())

    def _fold(self) -> None:
        """Status goes last, and the journal after it, so a fold that is cut short is simply done again."""
        records = [record for entry in self._unfolded.values() for record in entry]
        self._put(variables.PER_CASE, {each.number: {**each.values, "message": each.message} for each in records})
        self._put(variables.TRAJECTORY, {each.number: each.trajectory for each in records})
        self._column(variables.STATUS).put({each.number: each.status.value for each in records})
        for key in self._unfolded:
            self._folder.remove(key)
        self._unfolded = {}

    def _put(self, group: Sequence[Variable], rows: Mapping[int, Mapping[str, ArrayLike]]) -> None:
        # Arrays that share a growing dimension must grow together, even one that none of these rows has a value for.
        growing = [variable for variable in group if variables.GROWING.keys() & variable.dims]
        lengths = [np.shape(row[each.name])[0] for row in rows.values() for each in growing if each.name in row]
        for variable in layout.result_variables(self._plan, group):
            if lengths and variable in growing:
                self._column(variable).lengthen(max(lengths))
            if column := {number: row[variable.name] for number, row in rows.items() if variable.name in row}:
                self._column(variable).put(column)

    def _column(self, variable: Variable) -> Column:
        if variable.path not in self._columns:
            self._columns[variable.path] = Column.open(self._folder, variable, writable=True)
        return self._columns[variable.path]

    def _count(self, statuses: Sequence[str]) -> None:
        # A new counter each time, so that other threads can read `counts` without waiting for a fold.
        self._counts = self._counts + Counter(statuses) - Counter({tp.Status.PENDING.value: len(statuses)})

    @contextmanager
    def _writing(self) -> Iterator[None]:
        with self._turn, _explained(self._folder.path):
            if self._manifest is None:
                raise StudyError(f"{self._folder.path} is not open for writing")
            yield


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise StudyError(f"cannot write {path}: {error.strerror or error}") from error
