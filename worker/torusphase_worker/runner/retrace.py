"""Having the workers find the paths of a stored case's recoveries."""

import asyncio
from collections.abc import Awaitable, Mapping, Sequence
from typing import Any

import torusphase as tp
from torusphase_worker.cluster.pool import Share
from torusphase_worker.plan import Plan
from torusphase_worker.runner.replay import torus_of_case
from torusphase_worker.runner.survival import run_independent
from torusphase_worker.store.reader import Results
from torusphase_worker.store.thinning import even_places
from torusphase_worker.tasks.recovery_paths import Positions, StoredRecovery, trace_recoveries

MOST_PATHS = 12


def traceable(row: Mapping[str, Any]) -> list[int]:
    """The places of the aborts whose recoveries converged; of many, an even spread."""
    places = [place for place, status in enumerate(row.get("recovery_status", ())) if status == tp.Status.CONVERGED]
    return [places[each] for each in even_places(len(places), MOST_PATHS)]


async def retrace(
    plan: Plan, results: Results, row: Mapping[str, Any], histories: Mapping[str, Any], share: Share
) -> dict[int, Positions]:
    """By abort, counted from 1. One that does not take its stored time again is left out."""
    number, places = row["case"], traceable(row)
    torus = await asyncio.to_thread(torus_of_case, plan, results, number)
    starts, point, timeout = plan.abort_starts(number), plan.case(number).point, plan.spec.options.case_timeout

    def run(recoveries: Sequence[StoredRecovery], careful: bool) -> Awaitable[list[Positions | None]]:
        return share.run(trace_recoveries, recoveries, histories, point, timeout, torus, careful=careful)

    stored = [StoredRecovery(starts[place], row["recovery_time"][place]) for place in places]
    paths = await run_independent(stored, run, lambda *_: None)
    return {place + 1: path for place, path in zip(places, paths, strict=True) if path is not None}
