"""Creating a store's arrays, and publishing the root that makes them one dataset."""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from numpy.typing import ArrayLike

from torusphase_worker.plan import Plan
from torusphase_worker.storage import Folder
from torusphase_worker.store import variables
from torusphase_worker.store.column import Column
from torusphase_worker.store.derived import Derived, conversions, twins
from torusphase_worker.store.keys import ROOT
from torusphase_worker.store.manifest import Manifest, coordinate_attribute, twin_names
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
    spec, coordinates = plan.spec, {*(axis.name for axis in plan.axes), *twin_names(plan.axes)}
    has = {
        None: True,
        "scales": spec.system.scales is not None,
        "isp": spec.spacecraft is not None and spec.spacecraft.isp is not None,
        "own orbit": spec.orbit.family is None,
    }
    return [
        each
        for each in group
        if each.path not in coordinates and has[each.needs] and (plan.abort_count or "abort" not in each.dims)
    ]


def create_arrays(folder: Folder, plan: Plan) -> None:
    for array in _arrays(plan):
        _create(folder, plan, array)
    for group in _groups(plan):
        attributes = coordinate_attribute(plan.torus_axes if group == "tori" else plan.axes)
        folder.write(f"{group}/{ROOT}", json.dumps(_group(attributes)).encode())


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
    lengths = {dim: len(labels) for dim, labels in _labels(plan).items()} | {"abort": plan.abort_count}
    column = Column.create(folder, array.variable, array.sizes, array.block_rows, lengths)
    if array.content:
        column.fill(array.content)


def _group(attributes: Mapping[str, object]) -> dict[str, object]:
    return {"zarr_format": 3, "node_type": "group", "attributes": dict(attributes)}


def _labels(plan: Plan) -> dict[str, _Labels]:
    return {**LABELS, "angle": plan.spec.angles}


def _groups(plan: Plan) -> list[str]:
    return ["tori", "trajectories"] if plan.trajectories else ["tori"]


def _arrays(plan: Plan) -> Iterator[_Array]:
    tori = {axis.name: axis.values for axis in plan.torus_axes}
    cases: dict[str, _Labels] = {axis.name: axis.values for axis in plan.axes}
    cases["method"] = plan.spec.methods
    torus_sizes = {name: len(labels) for name, labels in tori.items()}
    case_sizes = {name: len(labels) for name, labels in cases.items()}

    yield from _coordinates(plan, "", {**cases, "angle": plan.spec.angles})
    if plan.abort_count:
        yield from _coordinates(plan, "", {"abort": range(1, plan.abort_count + 1)})
    for variable in result_variables(plan, (variables.STATUS, *variables.PER_CASE)):
        yield _Array(variable, case_sizes, _SCALAR_ROWS // (plan.abort_count if "abort" in variable.dims else 1))
    for variable in result_variables(plan, variables.TORUS_FACTS):
        yield _Array(variable, torus_sizes)
    yield from map(_derived, conversions(plan))

    # A group that is opened by itself inherits nothing, so each has its own copy of the coordinates.
    yield from _coordinates(plan, "tori/", tori)
    for variable in (variables.TORUS_STATUS, *variables.TORUS_DATA):
        yield _Array(variable, torus_sizes, 1 if variable.dims else _SCALAR_ROWS)
    if plan.trajectories:
        yield from _coordinates(plan, "trajectories/", {**cases, **_labels(plan)})
        for variable in variables.TRAJECTORY:
            yield _Array(variable, case_sizes, _TRAJECTORY_ROWS)


def _coordinates(plan: Plan, prefix: str, dimensions: Mapping[str, _Labels]) -> Iterator[_Array]:
    def coordinate(name: str, labels: _Labels) -> _Array:
        variable = replace(COORDINATES[name], path=prefix + name)
        if plan.grid.converted_along(name):
            remark = f"at an eccentricity of 0; {variables.POSED[name].name} has each case's own"
            variable = replace(variable, long_name=f"{variable.long_name} {remark}")
        return _Array(variable, {name: len(labels)}, content=lambda rows: labels[rows.start : rows.stop])

    yield from (coordinate(name, labels) for name, labels in dimensions.items())
    for twin in twins(plan.grid, [axis for axis in plan.axes if axis.name in dimensions]):
        yield _derived(twin, prefix)


def _derived(array: Derived, prefix: str = "") -> _Array:
    variable = replace(array.variable, path=prefix + array.variable.path)
    return _Array(variable, {axis.name: len(axis.values) for axis in array.axes}, content=array.content)
