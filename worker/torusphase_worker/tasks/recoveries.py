"""Recovering from aborts."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Sequence

import torusphase as tp
from torusphase_worker.kernels import load_kernels
from torusphase_worker.physical import Scales
from torusphase_worker.records import RecoveryRecord, ShippedTorus
from torusphase_worker.tasks.faults import explain
from torusphase_worker.tasks.shipping import unpack_torus, unpack_transfer
from torusphase_worker.tasks.supervision import checkpoint
from torusphase_worker.work_items import Abort, State


def recover(aborts: Sequence[Abort], shipped: ShippedTorus) -> list[RecoveryRecord]:
    """Find the quickest way back from each abort. None depends on another, and one that fails spoils no other."""
    load_kernels()
    torus, records = unpack_torus(shipped), []
    unpacked = functools.lru_cache(maxsize=1)(functools.partial(unpack_transfer, torus=torus))
    for place, abort in enumerate(aborts):
        point, start = abort.point, abort.start
        checkpoint(place, abort.timeout)
        try:
            if isinstance(start, tuple):
                record = _recoverer(torus, point.max_accel, point.start_anomaly, abort.timeout)(start)
            else:
                anomaly = (point.start_anomaly or 0.0) + start
                record = _record(unpacked(abort.transfer).recover(start, timeout=abort.timeout), torus, anomaly)
        except Exception as error:
            record = RecoveryRecord(*explain(error, "this recovery"))
        records.append(record)
    return records


@functools.lru_cache(maxsize=4)
def _recoverer(
    torus: tp.Torus, max_accel: float, anomaly: float | None, timeout: float
) -> Callable[[State], RecoveryRecord]:
    """Recoveries from given states, remembered because every method, shift and duration asks for the same."""

    @functools.cache
    def from_state(state: State) -> RecoveryRecord:
        recovery = tp.recover(torus, state, max_accel=max_accel, anomaly=anomaly, timeout=timeout)
        return _record(recovery, torus, anomaly or 0.0)

    return from_state


def _record(recovery: tp.Recovery, torus: tp.Torus, anomaly: float) -> RecoveryRecord:
    scales = Scales.of(torus.system)
    days = math.nan if scales is None else scales.days(recovery.duration, anomaly, torus.eccentricity or 0.0)
    return RecoveryRecord(recovery.status, recovery.message, float(recovery.duration), float(days))
