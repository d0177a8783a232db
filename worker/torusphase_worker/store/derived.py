"""The arrays that the spec alone decides: its physical values, and the solver's that stand for them."""

import functools
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from numpy.typing import ArrayLike

from torusphase_worker.physical import Scales
from torusphase_worker.plan import Plan
from torusphase_worker.spec.grid import ON_AN_ELLIPSE, Axis, Grid
from torusphase_worker.store.variables import COORDINATES, DURATION_DAYS, POSED, TWINS, Variable


class Derived(NamedTuple):
    variable: Variable
    axes: Sequence[Axis]
    content: Callable[[range], ArrayLike]
    """The values of a run of rows."""


def twins(grid: Grid, axes: Sequence[Axis]) -> Iterator[Derived]:
    """A second coordinate for each of these dimensions that was given in physical units."""
    for axis in axes:
        if axis.kind is not None and axis.name in TWINS:
            yield Derived(TWINS[axis.name], [axis], functools.partial(_physical, grid, axis))


def conversions(plan: Plan) -> Iterator[Derived]:
    """The duration in days, and each converted value that no coordinate gives."""
    grid, swept = plan.grid, {axis.name for axis in plan.axes}
    if (scales := plan.spec.system.scales) and not ("duration" in swept and "duration" in grid.kinds):
        causes = () if "duration" in grid.kinds else ("duration", *ON_AN_ELLIPSE["duration"][1])
        axes = [axis for axis in plan.axes if axis.name in causes]
        yield Derived(DURATION_DAYS, axes, functools.partial(_days, grid, Scales(*scales), axes))
    for name in filter(grid.is_converted, ON_AN_ELLIPSE):
        along = grid.converted_along(name)
        if along or name not in swept:
            axes = [axis for axis in plan.axes if axis.name in (name, *along)]
            variable = POSED[name] if name in swept else COORDINATES[name]
            yield Derived(variable, axes, functools.partial(_posed, grid, name, axes))


def _physical(grid: Grid, axis: Axis, rows: range) -> ArrayLike:
    assert axis.kind is not None
    return [grid.scaling.physical(axis.amounts[row], axis.kind) for row in rows]


def _posed(grid: Grid, name: str, axes: Sequence[Axis], rows: range) -> ArrayLike:
    return [grid.posed(axes, row)[name] for row in rows]


def _days(grid: Grid, scales: Scales, axes: Sequence[Axis], rows: range) -> ArrayLike:
    """On an ellipse, the days in a span of true anomaly depend on the eccentricity and on where the span starts."""
    if kind := grid.kinds.get("duration"):
        return [grid.scaling.physical(grid.given(axes, row)["duration"], kind) for row in rows]
    points = [grid.posed(axes, row) for row in rows]
    duration, anomaly, eccentricity = (
        [point.get(name, 0.0) for point in points] for name in ("duration", "start_anomaly", "eccentricity")
    )
    return scales.days(duration, anomaly, eccentricity)
