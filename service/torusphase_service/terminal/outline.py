"""What a spec asks for, as `check` prints it."""

from collections.abc import Iterator, Sequence

from torusphase_service.terminal.text import counted, table, wrap
from torusphase_worker.plan import Plan
from torusphase_worker.spec.fields import Amount
from torusphase_worker.spec.schema import Abort
from torusphase_worker.spec.sweeps import amounts, outermost


def outline(plan: Plan) -> Iterator[str]:
    yield from wrap(plan.spec.name)
    rows = [(axis.name, counted(len(axis.values), "value"), _listing(axis.amounts)) for axis in plan.axes]
    rows.append(("method", counted(len(plan.spec.methods), "value"), ", ".join(plan.spec.methods)))
    if abort := plan.spec.abort:
        rows.append(("abort", counted(abort.size, "value"), _aborts(abort)))
    yield from table(rows, labels=3)
    size = f"{counted(plan.case_count, 'case')} on {counted(plan.torus_count, 'torus', 'tori')}"
    yield f"{size}; trajectories are {'stored' if plan.trajectories else 'not stored'}."
    plain = plan.grid.scaling.plain
    shortest = min(outermost(plan.spec.transfer.duration), key=plain)
    if abort and abort.times is not None and max(map(plain, outermost(abort.times))) > plain(shortest):
        yield from wrap(
            f"Aborts after {shortest:.6g} come too late for some durations, and are outside_transfer there."
        )


def _aborts(abort: Abort) -> str:
    if abort.states is not None:
        return "from the states given"
    if abort.times is not None:
        return f"at {_listing(amounts(abort.times))} after departure"
    return f"at {_listing(abort.times_in(1.0))} of the duration"


def _listing(numbers: Sequence[Amount]) -> str:
    if len(numbers) <= 4:
        return ", ".join(f"{number:.6g}" for number in numbers)
    return f"{numbers[0]:.6g}, {numbers[1]:.6g}, ..., {numbers[-1]:.6g}"
