"""Tasks that lose their worker. Most are innocent: a worker can be killed, retired or cut off at any time."""

from collections import Counter
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

import torusphase as tp
from torusphase_worker.cluster.link import WorkerLostError
from torusphase_worker.errors import StudyError

Item = TypeVar("Item")
Result = TypeVar("Result")

# An item is blamed only once this many workers have died while on it, so that a run of bad luck blames none.
_DEATHS_TO_BLAME = 4
_MOST_UNEXPLAINED_LOSSES = 30


@dataclass(frozen=True)
class Survival(Generic[Result]):
    result: Result
    """Of the items that were not to blame."""
    blamed: dict[int, tp.Status]
    """The places of the others: `crashed`, or `timeout` for one that hung."""


def verdict(status: tp.Status, what: str) -> tuple[tp.Status, str]:
    if status is tp.Status.TIMEOUT:
        return status, f"{what} hung, and its worker had to be restarted; please report it with the spec"
    return status, f"{what} kept killing its worker; check the workers' memory, or else report it with the spec"


async def survive(
    items: Sequence[Item], run: Callable[[Sequence[Item], bool], Awaitable[Result]], *, careful: bool = False
) -> Survival[Result]:
    """Run items in one task, and again without any that turn out to kill their worker.

    `run` takes the items, and whether to be careful. Every try starts from the first item, so the others get the warm
    starts that they would have had if the deadly ones had merely failed.
    """
    blamed: dict[int, tp.Status] = {}
    deaths, unexplained = Counter[int](), 0
    while True:
        places = [place for place in range(len(items)) if place not in blamed]
        try:
            return Survival(await run([items[place] for place in places], careful), blamed)
        except WorkerLostError as loss:
            careful = True
            if loss.item is None:
                if (unexplained := unexplained + 1) >= _MOST_UNEXPLAINED_LOSSES:
                    reason = f"workers keep dying with no case to blame ({loss}); check their memory and installation"
                    raise StudyError(reason) from None
                continue
            deaths[place := places[loss.item]] += 1
            unexplained = 0
            if loss.hung or deaths[place] >= _DEATHS_TO_BLAME:
                blamed[place] = tp.Status.TIMEOUT if loss.hung else tp.Status.CRASHED


async def run_independent(
    items: Sequence[Item],
    run: Callable[[Sequence[Item], bool], Awaitable[list[Result]]],
    deadly: Callable[[Item, tp.Status], Result],
) -> list[Result]:
    """A result for each item, which for one that kills its worker comes from `deadly`."""
    survival = await survive(items, run)
    results, blamed = iter(survival.result), survival.blamed
    return [deadly(item, blamed[place]) if place in blamed else next(results) for place, item in enumerate(items)]
