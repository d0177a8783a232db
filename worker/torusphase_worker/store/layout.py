"""Creating a store's arrays, and publishing the root that makes them one dataset."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from torusphase_worker.plan import Plan
from torusphase_worker.spec.sweeps import values
from torusphase_worker.store import variables
from torusphase_worker.store.column import Column
from torusphase_worker.store.folder import Folder
from torusphase_worker.store.manifest import ROOT, Manifest
from torusphase_worker.store.variables import COORDINATES, LABELS, Variable

_Labels = Sequence[float] | Sequence[str]

_SECONDS_PER_DAY = 86_400

# Rows in a chunk. Small chunks are slow to read, and large ones slow to write again for each fold.
_SCALAR_ROWS = 8192
_TRAJECTORY_ROWS = 32


@dataclass(frozen=True)
class _Array:
    variable: Variable
    sizes: Mapping[str, int]
    block_rows: int = _SCALAR_ROWS
    content: _Labels = ()
    """For an array that the spec alone decides."""
    scale: float | None = None


def result_variables(plan: Plan, group: Sequence[Variable]) -> list[Variable]:
    """The variables of a group that this study has to compute: a swept one is a coordinate already."""
    swept = {axis.name for axis in plan.axes}
    return [each for each in group if each.path not in swept and (plan.named_system or not each.physical)]


def create_arrays(folder: Folder, plan: Plan) -> None:
    for array in _arrays(plan):
        column = Column.create(folder, array.variable, array.sizes, array.block_rows)
        if array.content:
            column.fill(array.content, array.scale)
    for group in _groups(plan):
        folder.write(f"{group}/{ROOT}", json.dumps(_group({})).encode())


def publish(folder: Folder, plan: Plan, manifest: Manifest) -> None:
    """Write the root, with every array's metadata consolidated in it, in one step.

    `zarr.consolidate_metadata` would need a root to be there first, and so would show readers a store without it.
    """
    paths = [*_groups(plan), *(array.variable.path for array in _arrays(plan))]
    members = {path: json.loads((folder.path / path / ROOT).read_bytes()) for path in sorted(paths)}
    consolidated = {"kind": "inline", "must_understand": False, "metadata": members}
    folder.write(ROOT, json.dumps(_group(manifest.attributes) | {"consolidated_metadata": consolidated}).encode())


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
    for variable in result_variables(plan, (variables.STATUS, *variables.PER_CASE)):
        yield _Array(variable, case_sizes)
    for variable in result_variables(plan, variables.TORUS_FACTS):
        yield _Array(variable, torus_sizes)
    if (system := plan.named_system) and system.time_s:
        sizes = {"duration": case_sizes["duration"]} if "duration" in case_sizes else {}
        durations = values(plan.spec.transfer.duration)
        yield _Array(variables.DURATION_DAYS, sizes, content=durations, scale=system.time_s / _SECONDS_PER_DAY)

    # A group that is opened by itself inherits nothing, so each has its own copy of the coordinates.
    yield from _coordinates("tori/", tori)
    for variable in (variables.TORUS_STATUS, *variables.TORUS_DATA):
        yield _Array(variable, torus_sizes, 1 if variable.dims else _SCALAR_ROWS)
    if plan.trajectories:
        yield from _coordinates("trajectories/", {**cases, **LABELS})
        for variable in variables.TRAJECTORY:
            yield _Array(variable, case_sizes, _TRAJECTORY_ROWS)


def _coordinates(prefix: str, dimensions: Mapping[str, _Labels]) -> Iterator[_Array]:
    for name, labels in dimensions.items():
        yield _Array(replace(COORDINATES[name], path=prefix + name), {name: len(labels)}, content=labels)
