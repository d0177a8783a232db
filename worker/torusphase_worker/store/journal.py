"""The journal: one immutable file for each finished batch, which makes the batch durable in a single write."""

import io
import json
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

import torusphase as tp
from torusphase_worker.records import CaseRecord
from torusphase_worker.storage import Folder
from torusphase_worker.store.keys import JOURNAL


def append(folder: Folder, records: Sequence[CaseRecord]) -> str:
    """Write one entry and return its key. No case is recorded twice, so its first case makes the name unique."""
    cases = [
        {
            "case": record.number,
            "status": record.status,
            "message": record.message,
            "values": record.values,
            "trajectory": list(record.trajectory),
        }
        for record in records
    ]
    members: dict[str, Any] = {"cases": np.frombuffer(json.dumps(cases).encode(), np.uint8)}
    members |= {f"{record.number}.{name}": array for record in records for name, array in record.trajectory.items()}
    file = io.BytesIO()
    np.savez(file, **members)
    key = f"{JOURNAL}/{records[0].number:09d}.npz"
    folder.create(key, file.getvalue())
    return key


def entries(folder: Folder, *, trajectories: bool) -> Iterator[tuple[str, list[CaseRecord]]]:
    """Each entry's key and records. One that vanishes on the way was folded, and is in the arrays by then."""
    for name in folder.names(JOURNAL):
        key = f"{JOURNAL}/{name}"
        if not name[0].isdigit() or (data := folder.read(key)) is None:
            continue
        with np.load(io.BytesIO(data), allow_pickle=False) as members:
            yield (
                key,
                [_record(case, members if trajectories else None) for case in json.loads(members["cases"].tobytes())],
            )


def _record(case: dict[str, Any], members: Any) -> CaseRecord:
    trajectory = {} if members is None else {name: members[f"{case['case']}.{name}"] for name in case["trajectory"]}
    return CaseRecord(case["case"], tp.Status(case["status"]), case["message"], case["values"], trajectory)
