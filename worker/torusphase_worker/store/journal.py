"""The journal: one immutable file for each write of finished cases, which makes them durable in a single step.

An entry is a NumPy archive. `cases` is JSON, and `samples` holds every trajectory's arrays end to end.
"""

import io
import json
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

import torusphase as tp
from torusphase_worker.errors import DAMAGED_ARCHIVE, BadInputError, Problem
from torusphase_worker.records import CaseRecord
from torusphase_worker.storage import Folder
from torusphase_worker.store.keys import JOURNAL

_Histories = dict[str, NDArray[np.float64]]


def append(folder: Folder, records: Sequence[CaseRecord]) -> None:
    """Write one entry. No case is recorded twice, so its first case makes the name unique."""
    cases = [
        {
            "case": record.number,
            "status": record.status,
            "message": record.message,
            "values": record.values,
            "trajectory": {name: array.shape for name, array in record.trajectory.items()},
        }
        for record in records
    ]
    samples = np.concatenate([[], *(array.ravel() for record in records for array in record.trajectory.values())])
    file = io.BytesIO()
    np.savez(file, cases=np.frombuffer(json.dumps(cases).encode(), np.uint8), samples=samples)
    folder.create(f"{JOURNAL}/{records[0].number:09d}.npz", file.getvalue())


def entries(folder: Folder, *, trajectories: bool) -> Iterator[tuple[str, list[CaseRecord]]]:
    """Each entry's key and records. One that vanishes on the way was folded, and is in the arrays by then."""
    for name in folder.names(JOURNAL):
        key = f"{JOURNAL}/{name}"
        if not name[0].isdigit() or (data := folder.read(key)) is None:
            continue
        try:
            with np.load(io.BytesIO(data), allow_pickle=False) as members:
                cases = json.loads(members["cases"].tobytes())
                histories = list(_histories(cases, members)) if trajectories else [{} for _ in cases]
        except DAMAGED_ARCHIVE as error:
            reason = f"is damaged ({error}); copy the store again, or delete this file to solve its cases again"
            raise BadInputError(Problem(f"{folder}/{key}", reason)) from None
        records = [
            CaseRecord(case["case"], tp.Status(case["status"]), case["message"], case["values"], trajectory)
            for case, trajectory in zip(cases, histories, strict=True)
        ]
        yield key, records


def _histories(cases: list[dict[str, Any]], members: Any) -> Iterator[_Histories]:
    if "samples" not in members:  # Version 0.1 gave each array a member of its own.
        yield from ({name: members[f"{case['case']}.{name}"] for name in case["trajectory"]} for case in cases)
        return
    samples, start = members["samples"], 0
    for case in cases:
        histories = {}
        for name, shape in case["trajectory"].items():
            histories[name] = samples[start : start + math.prod(shape)].reshape(shape)
            start += histories[name].size
        yield histories
