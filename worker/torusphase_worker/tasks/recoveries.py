"""Recovering from aborts."""

from __future__ import annotations

import functools
import math

import torusphase as tp
from torusphase_worker.kernels import load_kernels
from torusphase_worker.physical import Scales
from torusphase_worker.records import RecoveryRecord, ShippedTorus
from torusphase_worker.tasks.faults import explain
from torusphase_worker.tasks.shipping import unpack_torus, unpack_transfer
from torusphase_worker.work_items import Aborts, State

_REMEMBERED_STATES = 4096


def recover(aborts: Aborts, shipped: ShippedTorus) -> list[RecoveryRecord]:
    """Find the quickest way back from each start. None depends on another, and one that fails spoils no other."""
    load_kernels()
    torus, point = unpack_torus(shipped), aborts.point
    transfer = None if aborts.transfer is None else unpack_transfer(aborts.transfer, torus)
    records = []
    for start in aborts.starts:
        try:
            if isinstance(start, tuple):
                record = _from_state(torus, start, point.max_accel, point.start_anomaly, aborts.timeout)
            else:
                assert transfer is not None
                anomaly = (point.start_anomaly or 0.0) + start
                record = _record(transfer.recover(start, timeout=aborts.timeout), torus, anomaly)
        except Exception as error:
            record = RecoveryRecord(*explain(error, "this recovery"))
        records.append(record)
    return records


@functools.lru_cache(maxsize=_REMEMBERED_STATES)
def _from_state(
    torus: tp.Torus, state: State, max_accel: float, anomaly: float | None, timeout: float
) -> RecoveryRecord:
    """Remembered, because every method, shift and duration asks for the same."""
    recovery = tp.recover(torus, state, max_accel=max_accel, anomaly=anomaly, timeout=timeout)
    return _record(recovery, torus, anomaly or 0.0)


def _record(recovery: tp.Recovery, torus: tp.Torus, anomaly: float) -> RecoveryRecord:
    scales = Scales.of(torus.system)
    days = math.nan if scales is None else scales.days(recovery.duration, anomaly, torus.eccentricity or 0.0)
    return RecoveryRecord(recovery.status, recovery.message, float(recovery.duration), float(days))
