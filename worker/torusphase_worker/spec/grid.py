"""A spec's numbers at each point of its grid, in the solver's units."""

import functools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import cast

from torusphase_worker.spec import units
from torusphase_worker.spec.fields import Amount
from torusphase_worker.spec.scaling import Scaling
from torusphase_worker.spec.schema import Spec
from torusphase_worker.spec.sweeps import Mapped, amounts
from torusphase_worker.spec.units import Kind, Quantity

# The keys whose physical values are no mere change of scale on an ellipse: how each is converted, and by what.
ON_AN_ELLIPSE: dict[str, tuple[Callable[[Scaling, Amount], float], tuple[str, ...]]] = {
    "corridor": (Scaling.corridor, ("eccentricity",)),
    "max_accel": (Scaling.limit, ("eccentricity",)),
    "duration": (Scaling.span, ("eccentricity", "start_anomaly")),
}


@dataclass(frozen=True)
class Axis:
    """A swept parameter: a dimension of the results."""

    name: str
    values: Sequence[float]
    """The solver's. Where those differ with the eccentricity or the anomaly, the ones at an eccentricity of 0."""
    amounts: Sequence[Amount]
    """As they were given."""
    kind: Kind | None
    """If any of them was given in a physical unit."""


class Grid:
    def __init__(self, spec: Spec) -> None:
        parameters = list(spec.parameters())
        self.scaling = Scaling(*spec.system.scales or ())
        """That of the circular problem."""
        self.kinds = {each.name: kind for each in parameters if (kind := each.kind)}
        """The parameters that were given in physical units."""
        self._swept = [each.name for each in parameters if each.is_swept]
        self._fixed = {each.name: amounts(each.sweep)[0] for each in parameters if not each.is_swept}
        self.axes = tuple(self._axis(each.name, amounts(each.sweep)) for each in parameters if each.is_swept)
        self.torus_axes = self.axes[: sum(each.is_swept and each.shapes_torus for each in parameters)]

    def given(self, axes: Sequence[Axis], number: int) -> dict[str, Amount]:
        """What is not swept, and the values at this place, in row-major order, along some of the axes."""
        given = dict(self._fixed)
        for axis in reversed(axes):
            number, index = divmod(number, len(axis.values))
            given[axis.name] = axis.amounts[index]
        return given

    def posed(self, axes: Sequence[Axis], number: int) -> dict[str, float]:
        """The same as the solver takes them. A spacecraft gives `max_accel`: its thrust over its initial mass."""
        given = self.given(axes, number)
        if not self.kinds:
            return cast(dict[str, float], given)
        scaling = self.scaling_at(given)
        if "thrust" in given and "mass" in given:
            thrust, mass = scaling.plain(given["thrust"]), scaling.plain(given["mass"])
            given["max_accel"] = Quantity(thrust / mass, units.ACCELERATION)
        return {name: each if isinstance(each, float) else _pose(name, scaling, each) for name, each in given.items()}

    def scaling_at(self, given: Mapping[str, Amount]) -> Scaling:
        """At departure."""
        eccentricity, anomaly = (self.scaling.plain(given.get(name, 0.0)) for name in ("eccentricity", "start_anomaly"))
        return Scaling(self.scaling.length_km, self.scaling.time_s, eccentricity, anomaly)

    def is_converted(self, name: str) -> bool:
        return name in self.kinds or (name == "max_accel" and "thrust" in self.kinds)

    def converted_along(self, name: str) -> list[str]:
        """The other dimensions along which the solver's value of this parameter varies."""
        if name not in ON_AN_ELLIPSE or not self.is_converted(name):
            return []
        elliptic = "eccentricity" in (*self._swept, *self._fixed)
        causes = [*(ON_AN_ELLIPSE[name][1] if elliptic else ()), *(() if name in self.kinds else ("mass", "thrust"))]
        return [other for other in self._swept if other in causes]

    def _axis(self, name: str, given: Sequence[Amount]) -> Axis:
        scaling = self.scaling if self.converted_along(name) else self.scaling_at(self._fixed)
        return Axis(name, Mapped(functools.partial(_pose, name, scaling), given), given, self.kinds.get(name))


def _pose(name: str, scaling: Scaling, amount: Amount) -> float:
    return ON_AN_ELLIPSE[name][0](scaling, amount) if name in ON_AN_ELLIPSE else scaling.plain(amount)
