"""A converged case's trajectory, whether the store kept it or not."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

import torusphase as tp
from torusphase_worker.cluster.pool import Share
from torusphase_worker.plan import Plan
from torusphase_worker.runner import replay
from torusphase_worker.runner.replay import same_cost
from torusphase_worker.store.reader import Results


@dataclass(frozen=True)
class Histories:
    arrays: Mapping[str, Any]
    values: Mapping[str, Any]
    """The results of the very solution that the arrays are of."""
    source: Literal["stored", "solved again"] = "stored"
    warning: str = ""


class NotRepeatedError(Exception):
    """A case that once converged does not now."""


async def solved_again(plan: Plan, results: Results, row: Mapping[str, Any], share: Share) -> Histories:
    record = await replay(plan, results, row["case"], share)
    if record.status is not tp.Status.CONVERGED:
        raise NotRepeatedError(
            f"case {row['case']} was not stored, and solving it again ended as {record.status}: {record.message}"
        )
    cost, warning = record.values["cost"], ""
    if not same_cost(cost, row["cost"]):
        warning = f"this is another solution of the case, with a cost of {cost!r}; the row describes the first"
    return Histories(record.trajectory, record.values, "solved again", warning)
