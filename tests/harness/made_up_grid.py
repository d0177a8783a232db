"""A cancelled study of 4 x 5 x 2 made-up records, with failures and two aborts, whose values follow from case numbers.

The shifts are given out of order, so that a slice has to sort them.
"""

import math
from datetime import UTC, datetime

import torusphase as tp
from torusphase_service.campaign.dossier import Dossier, Submission
from torusphase_worker.records import CaseRecord
from torusphase_worker.storage import folder_at
from torusphase_worker.store.writer import StoreWriter

SHIFTS, DAYS, METHODS = [20, 10, 30, 40], [10, 11, 12, 13, 14], ["min-energy", "tracking"]
GRID = {
    "name": "A made-up grid",
    "methods": METHODS,
    "system.name": "earth-moon",
    "transfer.shift.theta1": [f"{shift} deg" for shift in SHIFTS],
    "transfer.duration": [f"{days} days" for days in DAYS],
    "abort.count": 2,
}
FAILED, UNSOLVED = (4, 23), range(36, 40)


def number_of(shift, days, method):
    return (SHIFTS.index(shift) * len(DAYS) + DAYS.index(days)) * len(METHODS) + METHODS.index(method)


def case(number):
    if number in FAILED:
        return CaseRecord(number, tp.Status.TIMEOUT, f"case {number} was <b>slow</b>")
    is_lost = number == 1
    values = {
        "cost": number / 7,
        "delta_v": number / 100,
        "delta_v_mps": 100 + number,
        "torus_error": 1 / (1 + number) if number % 2 else 1.0,
        "final_angles": [number, -number],
        "abort_time_days": [4, 8],
        "recovery_time_days": [number + 0.25, math.nan if is_lost else number + 0.5],
        "recovery_status": ["converged", "not_converged" if is_lost else "converged"],
    }
    return CaseRecord(number, tp.Status.CONVERGED, "", values)


def write(store, plan, records):
    writer = StoreWriter(store, plan)
    try:
        writer.open()
        writer.record(records)
    finally:
        writer.close(cancelled=True)


def records():
    return [case(number) for number in range(UNSOLVED.start)]


def leave(data, study_id, plan, records):
    """Put a study in a service's folder, as an earlier service would have left it."""
    dossier = Dossier(folder_at(data), study_id)
    dossier.save(Submission(created=datetime.now(UTC), idempotency_key=None, spec=plan.spec))
    dossier.set_cancelled(len(records) < plan.case_count)
    write(dossier.store, plan, records)
