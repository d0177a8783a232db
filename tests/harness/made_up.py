"""A study of twelve made-up records, whose values follow from their case numbers."""

import shutil
import threading
from contextlib import contextmanager

import numpy as np
import pytest

import torusphase as tp
from torusphase_worker.records import CaseRecord, PackedTorus, TorusRecord
from torusphase_worker.storage.disk import DiskFolder
from torusphase_worker.store.writer import StoreWriter

SWEEP = {
    "methods": ["min-energy", "tracking"],
    "system.name": "earth-moon",
    "orbit.jacobi": [3.09, 3.1],
    "transfer.duration": [3, 4, 5],
}


def case(number: int) -> CaseRecord:
    if number % 5 == 4:
        return CaseRecord(number, tp.Status.TIMEOUT, f"case {number} was slow, and its message is ünicode")
    samples = 401 + 20 * number
    trajectory = {"time": np.arange(samples, dtype=float), "state": np.full((samples, 6), float(number))}
    return CaseRecord(number, tp.Status.CONVERGED, "", {"cost": number / 7, "final_angles": [number, 1]}, trajectory)


def torus(number: int) -> TorusRecord:
    arrays = {"waves": np.arange(6 * (number + 1)).reshape(2, -1), "error": np.array(1e-11), "none": np.empty((0, 3))}
    return TorusRecord(number, tp.Status.CONVERGED, "", {"frequencies": [1.0, number]}, PackedTorus.pack(arrays))


def complete(path, plan, batches=(range(8, 12), range(4), range(4, 8))):
    writer = StoreWriter(path, plan)
    try:
        writer.open()
        for number in range(2 if tp.Status.PENDING in writer.counts else 0):
            if writer.torus(number) is None:
                writer.record_torus(torus(number))
        for batch in filter(writer.has_pending, batches):
            writer.record([case(number) for number in batch])
    finally:
        writer.close()


def contents(path):
    return {file: file.read_bytes() for file in path.rglob("*") if file.is_file()}


@contextmanager
def copies_after_each_change(live):
    """Copy the folder after each change that a writer makes: every copy is what a kill there would leave."""
    copies, one_at_a_time = [], threading.Lock()

    def copying(change):
        def changed(folder, key, *data):
            with one_at_a_time:
                change(folder, key, *data)
                copy = live.with_name(f"{live.name}-{len(copies)}")
                copies.append((key, shutil.copytree(live, copy, ignore=shutil.ignore_patterns("lock"))))

        return changed

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(DiskFolder, "write", copying(DiskFolder.write))
        patch.setattr(DiskFolder, "remove", copying(DiskFolder.remove))
        yield copies
