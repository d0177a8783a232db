"""A case's aborts: which of them have a recovery to look for, and the record with the outcome of each."""

import asyncio
import itertools
import math
from collections.abc import Awaitable, Iterator, Sequence
from dataclasses import replace

import torusphase as tp
from torusphase_worker.cluster.pool import Share
from torusphase_worker.physical import Scales
from torusphase_worker.plan import Plan
from torusphase_worker.records import CaseRecord, RecoveryRecord, ShippedTorus
from torusphase_worker.runner.survival import run_independent, verdict
from torusphase_worker.spec.units import Quantity
from torusphase_worker.statuses import NoRecovery
from torusphase_worker.tasks import recover
from torusphase_worker.work_items import Abort, State, is_flyable

# A quarter of a second of work, or several seconds near a close pass. Recoveries go out apart from their transfers so
# that every worker can share a window's.
_RECOVERIES_PER_TASK = 32


class CaseAborts:
    """The aborts of one solved case, in a study that has any."""

    def __init__(self, plan: Plan, record: CaseRecord, transfer: bytes | None = None) -> None:
        self._plan = plan
        self._record = record
        self._case = plan.case(record.number)
        self._starts = plan.abort_starts(record.number)
        self._excuses = [self._excuse(start) for start in self._starts]
        starts = itertools.compress(self._starts, (excuse is None for excuse in self._excuses))
        self.wanted = [Abort(self._case.point, start, plan.spec.options.case_timeout, transfer) for start in starts]
        """Those from which a recovery is to be looked for."""

    def unattempted(self) -> CaseRecord:
        """The record of a case that needs no worker: one that has no recovery to look for, or no torus."""
        return self.attempted(RecoveryRecord(self._record.status, self._record.message) for _ in self.wanted)

    def attempted(self, attempts: Iterator[RecoveryRecord]) -> CaseRecord:
        """The record of the case, which takes one of the attempts for each abort that is wanted."""
        duration = self._case.point.duration
        recoveries = [excuse or next(attempts) for excuse in self._excuses]
        times = [math.nan if isinstance(at, tuple) or at > duration else at for at in self._starts]
        values = {
            **self._record.values,
            "abort_time": times,
            "abort_time_days": self._days(times),
            "recovery_time": [each.time for each in recoveries],
            "recovery_time_days": [each.days for each in recoveries],
            "recovery_status": [each.status.value for each in recoveries],
            "recovery_message": [each.message for each in recoveries],
        }
        return replace(self._record, values=values)

    def _excuse(self, start: float | State) -> RecoveryRecord | None:
        case = self._case
        if isinstance(start, tuple):
            return None
        if not is_flyable(case.method):
            return RecoveryRecord(NoRecovery.NOT_FLYABLE, f"{case.method} is a reference path, which cannot be flown")
        if start > case.point.duration:
            message = f"the transfer has ended by then; give a time of at most {self._plan.duration_of(case.number)}"
            return RecoveryRecord(NoRecovery.OUTSIDE_TRANSFER, message)
        if self._record.status is not tp.Status.CONVERGED:
            return RecoveryRecord(NoRecovery.NO_TRANSFER, f"the case is {self._record.status}; see its message")
        return None

    def _days(self, times: list[float]) -> list[float]:
        """A time that was asked for in days is given back to the bit."""
        plan, abort = self._plan, self._plan.spec.abort
        assert abort is not None
        if (scales := plan.spec.system.scales) is None or abort.states is not None:
            return [math.nan] * len(times)
        at = plan.departure(self._case.number)
        days = Scales(*scales).days(times, at.anomaly, at.eccentricity).tolist()
        return [
            asked.value if isinstance(asked, Quantity) and not math.isnan(each) else each
            for asked, each in zip(abort.times_in(1.0), days, strict=True)
        ]


def grouped(cases: Sequence[CaseAborts], workers: int) -> Iterator[list[CaseAborts]]:
    """Put whole cases together, up to a task's worth of recoveries, and fewer if workers would be left idle."""
    most = min(_RECOVERIES_PER_TASK, math.ceil(sum(len(case.wanted) for case in cases) / workers))
    group, count = list[CaseAborts](), 0
    for case in cases:
        if group and count + len(case.wanted) > most:
            yield group
            group, count = [], 0
        group.append(case)
        count += len(case.wanted)
    if group:
        yield group


async def recovered(cases: Sequence[CaseAborts], share: Share, torus: ShippedTorus) -> list[CaseRecord]:
    """The records of a group of cases, with all their recoveries."""

    def run(aborts: Sequence[Abort], careful: bool) -> Awaitable[list[RecoveryRecord]]:
        return share.run(recover, aborts, torus, careful=careful)

    def deadly(_: Abort, status: tp.Status) -> RecoveryRecord:
        return RecoveryRecord(*verdict(status, "this recovery"))

    wanted = [abort for case in cases for abort in case.wanted]
    async with asyncio.TaskGroup() as tasks:
        parts = [
            tasks.create_task(run_independent(wanted[first : first + _RECOVERIES_PER_TASK], run, deadly))
            for first in range(0, len(wanted), _RECOVERIES_PER_TASK)
        ]
    attempts = (recovery for part in parts for recovery in part.result())
    return [case.attempted(attempts) for case in cases]
