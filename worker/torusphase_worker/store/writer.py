"""The one writer of a store: journal each batch, fold batches into chunks, publish when consistent."""

import threading
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager

import numpy as np
from numpy.typing import ArrayLike

import torusphase as tp
from torusphase_worker.errors import StudyError, explain_failed_write
from torusphase_worker.plan import Plan
from torusphase_worker.records import CaseRecord, TorusRecord
from torusphase_worker.statuses import UNSOLVED, unsolved
from torusphase_worker.storage import Location, folder_at
from torusphase_worker.store import journal, layout, retry, variables
from torusphase_worker.store.column import Column
from torusphase_worker.store.creation import create_store
from torusphase_worker.store.keys import LOCK, ROOT, WORK
from torusphase_worker.store.manifest import Manifest
from torusphase_worker.store.reader import read_torus
from torusphase_worker.store.variables import Variable

# A fold costs much the same however little it moves, so it waits until the journal has this much of something. That
# also bounds the memory of a fold, and what a live reader has to load. A row is a case or a recovery.
_FOLD_AT = {"entries": 64, "rows": 4096, "trajectories": 512}

_PENDING, _CANCELLED = tp.Status.PENDING.value, tp.Status.CANCELLED.value


class StoreWriter:
    """Call `open`, then `close` whatever happens. Methods may be called from any thread, and run one at a time."""

    def __init__(self, store: Location, plan: Plan) -> None:
        self._folder = folder_at(store)
        self._plan = plan
        self._turn = threading.Lock()
        self._closed = False
        self._manifest: Manifest | None = None
        self._columns: dict[str, Column] = {}
        self._unfolded = Counter[str]()
        self._done = np.zeros(plan.case_count, bool)
        self._counts = Counter({_PENDING: plan.case_count})

    @property
    def counts(self) -> dict[str, int]:
        """Cases by status. A case counts once it is on the disk."""
        return dict(self._counts)

    def has_pending(self, cases: range | list[int]) -> bool:
        return not self._done[slice(cases.start, cases.stop) if isinstance(cases, range) else cases].all()

    def open(self, retrying: Collection[str] = ()) -> None:
        """Create or resume the store. One that is finished is left as it is, with nothing pending.

        Cases with a status in `retrying` become pending again, and then the plan's `case_timeout` may be a new one.
        """
        with self._turn, explain_failed_write(self._folder):
            if self._closed:
                return
            manifest = create_store(self._folder, self._plan, any_timeout=bool(retrying))
            if retrying or not manifest.finished:
                self._folder.lock(LOCK)
                manifest = Manifest.read(self._folder) or manifest
            if manifest.finished and not retrying:
                self._done[:] = True
                self._counts = Counter(manifest.counts)
                return
            manifest = manifest.with_spec(self._plan.spec) if retrying else manifest
            self._recover(manifest)
            if retrying:
                retry.clear(self._folder, self._plan, retry.choose(self._folder, self._plan, retrying))
            self._take_stock()
            self._manifest = manifest

    def record(self, records: Sequence[CaseRecord]) -> None:
        """Make these cases durable. A case that is done already keeps its result."""
        with self._writing():
            if records := [record for record in records if not self._done[record.number]]:
                journal.append(self._folder, records)
                rows, trajectories = (
                    len(records) * (1 + self._plan.abort_count),
                    sum(bool(r.trajectory) for r in records),
                )
                self._unfolded.update(entries=1, rows=rows, trajectories=trajectories)
                self._done[[record.number for record in records]] = True
                self._count([record.status.value for record in records])
            if any(self._unfolded[kind] >= most for kind, most in _FOLD_AT.items()):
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

    def close(self, *, cancelled: bool = False) -> None:
        """Publish the store, finished or not, and let go of it. With `cancelled`, that is what pending cases become."""
        with self._turn, explain_failed_write(self._folder):
            manifest, self._manifest, self._closed = self._manifest, None, True
            finished = not unsolved(self._counts)
            try:
                if manifest is not None:
                    self._fold()
                    if cancelled and not finished:
                        self._cancel()
                    layout.publish(self._folder, self._plan, manifest.with_counts(self._counts))
                    if finished:
                        self._remove_work()
            finally:
                self._folder.unlock(tidy=finished)

    def _recover(self, manifest: Manifest) -> None:
        """Withdraw the root, and complete whatever an interrupted writer had begun."""
        manifest.save_unpublished(self._folder)
        self._folder.remove(ROOT)
        layout.add_missing_arrays(self._folder, self._plan)
        self._column(variables.STATUS).set_fill(_PENDING)
        retry.finish_clearing(self._folder, self._plan)
        self._fold()

    def _take_stock(self) -> None:
        status, cancelled = self._column(variables.STATUS), np.zeros_like(self._done)
        for block, statuses in status.stored_blocks():
            rows = slice(block.start, block.stop)
            self._done[rows] = done = ~np.isin(statuses.astype(object), UNSOLVED)
            cancelled[rows] = statuses == _CANCELLED
            self._count(statuses[done].tolist())
        status.clear(cancelled)

    def _cancel(self) -> None:
        """A chunk that was never written reads as the fill value, so one write cancels millions of cases."""
        status = self._column(variables.STATUS)
        status.set_fill(_CANCELLED)
        status.clear(~self._done)
        counts = self._counts.copy()
        counts[_CANCELLED] = counts.pop(_PENDING)
        self._counts = counts

    def _fold(self) -> None:
        """Status goes last, and the journal after it, so a fold that is cut short is simply done again."""
        entries = dict(journal.entries(self._folder, trajectories=True))
        records = [record for entry in entries.values() for record in entry]
        self._put(variables.PER_CASE, {each.number: {**each.values, "message": each.message} for each in records})
        self._put(variables.TRAJECTORY, {each.number: each.trajectory for each in records})
        self._column(variables.STATUS).put({each.number: each.status.value for each in records})
        for key in entries:
            self._folder.remove(key)
        self._unfolded.clear()

    def _put(self, group: Sequence[Variable], rows: Mapping[int, Mapping[str, ArrayLike]]) -> None:
        # Arrays that share a growing dimension must grow together, even one that none of these rows has a value for.
        growing = [variable for variable in group if variables.GROWING.keys() & variable.dims]
        lengths = [np.shape(row[each.name])[0] for row in rows.values() for each in growing if each.name in row]
        for variable in layout.result_variables(self._plan, group):
            if lengths and variable in growing:
                self._column(variable).lengthen(max(lengths))
            name = variable.name
            if column := {number: row[name] for number, row in rows.items() if name in row}:
                self._column(variable).put(column)

    def _remove_work(self) -> None:
        """While the lock is held, or these could be the files of the next writer."""
        for name in self._folder.names(WORK):
            if (key := f"{WORK}/{name}") != LOCK:
                self._folder.remove_all(key)

    def _column(self, variable: Variable) -> Column:
        if variable.path not in self._columns:
            self._columns[variable.path] = Column.open(self._folder, variable, writable=True)
        return self._columns[variable.path]

    def _count(self, statuses: Sequence[str]) -> None:
        # A new counter each time, so that other threads can read `counts` without waiting for a fold.
        self._counts = self._counts + Counter(statuses) - Counter({_PENDING: len(statuses)})

    @contextmanager
    def _writing(self) -> Iterator[None]:
        with self._turn, explain_failed_write(self._folder):
            if self._manifest is None:
                raise StudyError(f"{self._folder} is not open for writing")
            yield
