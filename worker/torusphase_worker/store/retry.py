"""Making failed cases pending again."""

import io
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

import torusphase as tp
from torusphase_worker.plan import Plan
from torusphase_worker.storage import Folder
from torusphase_worker.store import layout, variables
from torusphase_worker.store.column import Column
from torusphase_worker.store.keys import RETRYING
from torusphase_worker.store.variables import Variable

# A converged case is given up for the sake of a recovery only where another try could end otherwise.
_ACCIDENTS = (tp.Status.TIMEOUT, tp.Status.CRASHED)

Mask = NDArray[np.bool]


@dataclass(frozen=True)
class Choice:
    cases: Mask
    tori: Mask


def choose(folder: Folder, plan: Plan, statuses: Collection[str]) -> Choice:
    """The cases and tori that have one of these statuses, in a store whose journal is folded."""
    cases = Column.open(folder, variables.STATUS).where(statuses)
    if plan.abort_count and (accidents := set(statuses).intersection(_ACCIDENTS)):
        cases |= Column.open(folder, variables.RECOVERY_STATUS).where(accidents)
    return Choice(cases, Column.open(folder, variables.TORUS_STATUS).where(statuses))


def clear(folder: Folder, plan: Plan, choice: Choice) -> None:
    """Forget these results. The choice is saved first, so that `finish_clearing` can take over after a crash."""
    file = io.BytesIO()
    np.savez_compressed(file, cases=choice.cases, tori=choice.tori)
    folder.write(RETRYING, file.getvalue())
    _clear(folder, plan, choice)


def finish_clearing(folder: Folder, plan: Plan) -> None:
    if (data := folder.read(RETRYING)) is not None:
        with np.load(io.BytesIO(data), allow_pickle=False) as saved:
            _clear(folder, plan, Choice(saved["cases"], saved["tori"]))


def _clear(folder: Folder, plan: Plan, choice: Choice) -> None:
    """Statuses go first, so that no reader takes a half-cleared row for a result."""
    per_case = (variables.STATUS, *variables.PER_CASE, *(variables.TRAJECTORY if plan.trajectories else ()))
    per_torus = (variables.TORUS_STATUS, *variables.TORUS_FACTS, *variables.TORUS_DATA)
    groups: list[tuple[tuple[Variable, ...], Mask]] = [(per_case, choice.cases), (per_torus, choice.tori)]
    for group, mask in groups:
        for variable in layout.result_variables(plan, group):
            Column.open(folder, variable, writable=True).clear(mask)
    folder.remove(RETRYING)
