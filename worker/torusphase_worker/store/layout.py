"""Creating a store's arrays, and publishing the root that makes them one dataset."""

import itertools
import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from torusphase_worker.physical import Scales
from torusphase_worker.plan import Plan
from torusphase_worker.spec.sweeps import values
from torusphase_worker.storage import Folder
from torusphase_worker.store import variables
from torusphase_worker.store.column import Column
from torusphase_worker.store.keys import ROOT
from torusphase_worker.store.manifest import Manifest
from torusphase_worker.store.variables import COORDINATES, LABELS, Variable

_Labels = Sequence[float] | Sequence[str]

# Rows in a chunk. Small chunks are slow to read, and large ones slow to write again for each fold.
_SCALAR_ROWS = 8192
_TRAJECTORY_ROWS = 32


@dataclass(frozen=True)
class _Array:
    variable: Variable
    sizes: Mapping[str, int]
    block_rows: int = _SCALAR_ROWS
    content: Callable[[range], ArrayLike] | None = None
    """For an array that the spec alone decides: the values of a run of rows."""


def result_variables(plan: Plan, group: Sequence[Variable]) -> list[Variable]:
    """The variables of a group that this study has to compute: a swept one is a coordinate already."""
    swept = {axis.name for axis in plan.axes}
    return [
        each
        for each in group
        if each.path not in swept
        and (plan.named_system or not each.physical)
        and (plan.abort_count or "abort" not in each.dims)
    ]


def create_arrays(folder: Folder, plan: Plan) -> None:
    for array in _arrays(plan):
        _create(folder, plan, array)
    for group in _groups(plan):
        folder.write(f"{group}/{ROOT}", json.dumps(_group({})).encode())


def add_missing_arrays(folder: Folder, plan: Plan) -> None:
    """Give a store from an earlier release the variables that it lacks, with nothing computed."""
    for array in _arrays(plan):
        if array.variable in variables.ADDED and folder.read(f"{array.variable.path}/{ROOT}") is None:
            _create(folder, plan, array)


def publish(folder: Folder, plan: Plan, manifest: Manifest) -> None:
    """Write the root, with every array's metadata consolidated in it, in one step.

    `zarr.consolidate_metadata` would need a root to be there first, and so would show readers a store without it.
    """
    members = {path: json.loads(folder.read(f"{path}/{ROOT}") or b"") for path in member_paths(plan)}
    consolidated = {"kind": "inline", "must_understand": False, "metadata": members}
    folder.write(ROOT, json.dumps(_group(manifest.attributes) | {"consolidated_metadata": consolidated}).encode())


def member_paths(plan: Plan) -> list[str]:
    """Every group and array below the root."""
    return sorted([*_groups(plan), *(array.variable.path for array in _arrays(plan))])


def _create(folder: Folder, plan: Plan, array: _Array) -> None:
    column = Column.create(folder, array.variable, array.sizes, array.block_rows, plan.abort_count)
    if array.content:
        column.fill(array.content)


def _group(attributes: Mapping[str, object]) -> dict[str, object]:
    return {"zarr_format": 3, "node_type": "group", "attributes": dict(attributes)}


def _groups(plan: Plan) -> list[str]:
    return ["tori", "trajectories"] if plan.trajectories else ["tori"]


def _arrays(plan: Plan) -> Iterator[_Array]:
    tori = {axis.name: axis.values for axis in plan.torus_axes}
    cases: dict[str, _Labels] = {axis.name: axis.values for axis in plan.axes}
    cases["method"] = plan.spec.methods
    torus_sizes = {name: len(labels) for name, labels in tori.items()}
    case_sizes = {name: len(labels) for name, labels in cases.items()}

    yield from _coordinates("", {**cases, "angle": LABELS["angle"]})
    if plan.abort_count:
        yield from _coordinates("", {"abort": range(1, plan.abort_count + 1)})
    for variable in result_variables(plan, (variables.STATUS, *variables.PER_CASE)):
        yield _Array(variable, case_sizes, _SCALAR_ROWS // (plan.abort_count if "abort" in variable.dims else 1))
    for variable in result_variables(plan, variables.TORUS_FACTS):
        yield _Array(variable, torus_sizes)
    if (system := plan.named_system) and (scales := Scales.of(system)):
        yield _duration_days(plan, scales)

    # A group that is opened by itself inherits nothing, so each has its own copy of the coordinates.
    yield from _coordinates("tori/", tori)
    for variable in (variables.TORUS_STATUS, *variables.TORUS_DATA):
        yield _Array(variable, torus_sizes, 1 if variable.dims else _SCALAR_ROWS)
    if plan.trajectories:
        yield from _coordinates("trajectories/", {**cases, **LABELS})
        for variable in variables.TRAJECTORY:
            yield _Array(variable, case_sizes, _TRAJECTORY_ROWS)


def _coordinates(prefix: str, dimensions: Mapping[str, _Labels]) -> Iterator[_Array]:
    def coordinate(name: str, labels: _Labels) -> _Array:
        variable = replace(COORDINATES[name], path=prefix + name)
        return _Array(variable, {name: len(labels)}, content=lambda rows: labels[rows.start : rows.stop])

    return itertools.starmap(coordinate, dimensions.items())


def _duration_days(plan: Plan, scales: Scales) -> _Array:
    """On an ellipse, the days in a span of true anomaly depend on the eccentricity and on where the span starts."""
    given = {each.name: values(each.sweep) for each in plan.spec.parameters()}
    sweeps = {name: given.get(name, (0.0,)) for name in ("eccentricity", "start_anomaly", "duration")}

    def days(rows: range) -> ArrayLike:
        places = np.unravel_index(np.arange(rows.start, rows.stop), [len(sweep) for sweep in sweeps.values()])
        eccentricity, anomaly, duration = (
            [sweep[place] for place in along.tolist()] for sweep, along in zip(sweeps.values(), places, strict=True)
        )
        return scales.days(duration, anomaly, eccentricity)

    sizes = {axis.name: len(axis.values) for axis in plan.axes if axis.name in sweeps}
    return _Array(variables.DURATION_DAYS, sizes, content=days)
