"""What a spec asks for, as `check` prints it."""

from collections.abc import Iterator

from torusphase_service.terminal.text import counted, table, wrap
from torusphase_worker.plan import Axis, Plan


def outline(plan: Plan) -> Iterator[str]:
    yield from wrap(plan.spec.name)
    rows = [(axis.name, counted(len(axis.values), "value"), _values(axis)) for axis in plan.axes]
    rows.append(("method", counted(len(plan.spec.methods), "value"), ", ".join(plan.spec.methods)))
    yield from table(rows, labels=3)
    size = f"{counted(plan.case_count, 'case')} on {counted(plan.torus_count, 'torus', 'tori')}"
    yield f"{size}; trajectories are {'stored' if plan.trajectories else 'not stored'}."


def _values(axis: Axis) -> str:
    values = axis.values
    if len(values) <= 4:
        return ", ".join(f"{value:.6g}" for value in values)
    return f"{values[0]:.6g}, {values[1]:.6g}, ..., {values[-1]:.6g}"
