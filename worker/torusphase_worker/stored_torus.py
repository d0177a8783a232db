"""From a store back to the solver's own `Torus`."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING

import torusphase as tp
from torusphase_worker.errors import BadInputError, Problem

if TYPE_CHECKING:
    from torusphase_worker.plan import Plan
    from torusphase_worker.records import ShippedTorus
    from torusphase_worker.store.reader import Results


def load_torus(store: str | os.PathLike[str], /, **labels: float) -> tp.Torus:
    """A torus of a stored study, with the study's origin of angles, without computing it again.

    `store` is a folder or an s3:// address.
    Where the study sweeps over tori, `labels` pick one, as in `load_torus("study.zarr", jacobi=3.1)`.
    Raises ValueError if the store has no such torus.
    """
    # Every command imports this package, and most of them need neither Zarr nor the spec's schema.
    from torusphase_worker.plan import Plan
    from torusphase_worker.store.query import find_number
    from torusphase_worker.store.reader import Results

    results = Results(store)
    plan = Plan(results.manifest.spec)
    names = [axis.name for axis in plan.torus_axes]
    if set(labels) != set(names):
        wanted = f"a value for each of {', '.join(names)}" if names else "none, as the study has one torus"
        raise BadInputError(Problem("labels", f"give {wanted}"))
    number = 0
    for name in names:
        number = number * results.sizes[name] + find_number(name, str(labels[name]), results.labels(name))
    torus = stored_torus(plan, results, number, os.fspath(store))
    return tp.Torus.from_arrays(torus.packed.unpack(), torus.system)


def stored_torus(plan: Plan, results: Results, number: int, store: str) -> ShippedTorus:
    from torusphase_worker.records import ShippedTorus

    record = results.torus(number)
    if record is None or record.torus is None:
        reason = record.message if record else "it is still pending; run the study again to resume it"
        raise BadInputError(Problem(store, f"has no such torus: {reason}"))
    return ShippedTorus(record.torus, plan.torus(number).orbit.system)
