"""What can be wrong with physical units in a spec that is valid key by key."""

from collections.abc import Iterator

from torusphase_worker.errors import Problem
from torusphase_worker.spec import units
from torusphase_worker.spec.fields import Amount
from torusphase_worker.spec.grid import ON_AN_ELLIPSE, Grid
from torusphase_worker.spec.schema import Spec
from torusphase_worker.spec.sweeps import written
from torusphase_worker.spec.units import Quantity


def unconvertible_keys(spec: Spec) -> Iterator[Problem]:
    """Values that cannot be turned into the solver's. No other check of the whole spec can be made beside these."""
    if spec.system.scales is not None:
        return
    remedy = "give system.name, or system.length_km and system.time_s"
    if spec.spacecraft is not None:
        yield Problem("spacecraft", f"is in physical units, which need a named system; {remedy}")
    for key, given in _measured(spec):
        physical = (each for each in given if isinstance(each, Quantity) and each.kind != units.ANGLE)
        if not key.startswith("spacecraft.") and (first := next(physical, None)):
            yield Problem(key, f"is in {first.kind.unit}, but physical units need a named system; {remedy}")


def mixed_lists(spec: Spec) -> Iterator[Problem]:
    """Lists of bare and physical values whose order, or whose labels, would not be definite."""
    grid, parameters = Grid(spec), {each.name: each for each in spec.parameters()}
    for axis in grid.axes:
        key, sweep = parameters[axis.name].key, parameters[axis.name].sweep
        if axis.kind is None or not isinstance(sweep, tuple):
            continue
        on_an_ellipse = axis.name in ON_AN_ELLIPSE and spec.system.eccentricity is not None
        if on_an_ellipse and any(isinstance(each, float) for each in sweep):
            reason = "mixes bare numbers with physical ones, which have no fixed ratio in the elliptic problem"
            yield Problem(key, f"{reason}; give every value a unit, or none")
        elif len(set(axis.values)) < len(sweep):
            yield Problem(key, "lists one value twice, in two units; give each value once")


def _measured(spec: Spec) -> Iterator[tuple[str, tuple[Amount, ...]]]:
    yield from ((each.key, written(each.sweep)) for each in spec.parameters())
    yield "orbit.state", spec.orbit.state or ()
    yield "orbit.catalogue", tuple(each for row in spec.orbit.catalogue or () for each in row.state)
    yield "transfer.origin", spec.transfer.origin or ()
    if spec.abort is not None:
        yield "abort.times", () if spec.abort.times is None else written(spec.abort.times)
        yield "abort.states", tuple(each for state in spec.abort.states or () for each in state)
