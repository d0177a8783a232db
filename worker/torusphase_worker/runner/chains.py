"""Solving chains on the pool: quick ones several to a task, and any one piece by piece."""

import statistics
from collections.abc import AsyncIterator, Awaitable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

from torusphase_worker.cluster.pool import Share
from torusphase_worker.plan import Chain, Plan
from torusphase_worker.records import CaseRecord, ShippedTorus, Solved
from torusphase_worker.runner.survival import survive, verdict
from torusphase_worker.tasks import solve_batch, solve_batches
from torusphase_worker.work_items import Batch, Case

# A task costs this process a few milliseconds, so one should last a second, and longer on a large cluster.
_TASK_SECONDS = 1.0
_MOST_TASKS_PER_SECOND = 50
_MOST_CASES_PER_TASK = 4096
# A task that has run this many times longer than was meant hands back the chains that it has not begun.
_OVERRUN = 2.0


class Bundler:
    """Groups chains into tasks by how long the last ones took. Chains share nothing, so no result depends on this."""

    def __init__(self, plan: Plan, share: Share) -> None:
        self._plan = plan
        self._share = share
        self._seconds: dict[tuple[str, ...], float] = {}

    def bundles(self, chains: Iterable[Chain]) -> Iterator[list[Chain]]:
        """A chain of several pieces, or of methods that have not been timed, goes alone."""
        bundle: list[Chain] = []
        seconds, cases = 0.0, 0
        for chain in chains:
            if len(chain.pieces()) > 1 or chain.methods not in self._seconds:
                yield [chain]
                continue
            bundle.append(chain)
            seconds += self._seconds[chain.methods]
            cases += len(chain.points) * len(chain.methods)
            keeps_others_idle = len(bundle) * self._share.capacity >= self._plan.chain_count
            if seconds >= self._task_seconds or cases >= _MOST_CASES_PER_TASK or keeps_others_idle:
                yield bundle
                bundle, seconds, cases = [], 0.0, 0
        if bundle:
            yield bundle

    async def solve(self, bundle: Sequence[Chain], torus: ShippedTorus) -> list[Solved]:
        """The first few of these one-piece chains, and at least one. Raises `WorkerLostError`."""
        batches = [self._plan.batch(chain) for chain in bundle]
        solved = await self._share.run(solve_batches, batches, torus, _OVERRUN * self._task_seconds)
        timings: dict[tuple[str, ...], list[float]] = {}
        for chain, each in zip(bundle, solved, strict=False):
            timings.setdefault(chain.methods, []).append(each.seconds)
        self._seconds |= {methods: statistics.fmean(seconds) for methods, seconds in timings.items()}
        return solved

    @property
    def _task_seconds(self) -> float:
        return max(_TASK_SECONDS, self._share.pool.size / _MOST_TASKS_PER_SECOND)


async def solve_in_turn(
    share: Share, batches: Iterable[Batch], torus: ShippedTorus, *, careful: bool = False
) -> AsyncIterator[Solved]:
    """Solve a chain's pieces, each from the one before, and without any case that kills its worker."""
    shorter: Mapping[str, bytes] = {}

    def run(cases: Sequence[Case], careful: bool) -> Awaitable[Solved]:
        return share.run(solve_batch, replace(batch, cases=tuple(cases)), torus, shorter, careful=careful)

    for batch in batches:
        survival = await survive(batch.cases, run, careful=careful)
        blamed = survival.blamed.items()
        failures = [CaseRecord(batch.cases[place].number, *verdict(status, "this case")) for place, status in blamed]
        yield replace(survival.result, records=[*survival.result.records, *failures])
        shorter = survival.result.longest
