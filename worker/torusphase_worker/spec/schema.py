"""The one schema behind TOML, YAML and JSON. Numbers are non-dimensional, and angles are radians."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Literal, Self, cast

from pydantic import AfterValidator, BeforeValidator, Field, WithJsonSchema

import torusphase as tp
from torusphase_worker.dimensions import SWEEPABLE
from torusphase_worker.errors import describe
from torusphase_worker.spec.fields import Flag, Number, Section, State, Text, Whole, check_distinct, check_list, word
from torusphase_worker.spec.sweeps import Sweep, check_whole, within

_ABOVE_ZERO = within(lambda value: value > 0, "above 0")
Positive = Annotated[Sweep, _ABOVE_ZERO]
MassRatio = Annotated[Sweep, within(lambda mu: 0 < mu <= 0.5, "above 0 and at most 0.5")]
Epsilon = Annotated[Sweep, within(lambda epsilon: 0 <= epsilon < 1, "at least 0 and below 1")]
Ordinal = Annotated[Sweep, within(lambda match: match >= 1, "1 or more"), AfterValidator(check_whole)]
SystemName = Annotated[str, word(*tp.SYSTEMS), WithJsonSchema({"type": "string", "enum": list(tp.SYSTEMS)})]


def _method(value: object) -> str:
    if not isinstance(value, str):
        raise ValueError(f"must be one of {', '.join(tp.METHODS)}, not {describe(value)}")
    try:
        return tp.method_name(value)
    except tp.InputError as error:
        raise ValueError(error.reason) from None


Method = Annotated[str, BeforeValidator(_method), WithJsonSchema({"type": "string", "examples": list(tp.METHODS)})]
Methods = Annotated[
    tuple[Method, ...],
    BeforeValidator(lambda items: check_list(items, '["min-energy", "tracking"]')),
    AfterValidator(check_distinct),
]


class System(Section):
    """The two bodies."""

    any_of = ("name", "mu")

    name: SystemName | None = Field(
        default=None, description="A named system, which also gives results in physical units."
    )
    mu: MassRatio | None = Field(default=None, description="The mass ratio. Beside a name, it overrides that system's.")


class Orbit(Section):
    """The periodic orbit that the torus surrounds."""

    one_of = ("jacobi", "period", "frequency")

    family: Annotated[Literal["halo"], word("halo")] = Field(description='The family of orbits: "halo".')
    point: Annotated[Literal["L1", "L2", "L3"], word("L1", "L2", "L3")] = Field(
        description='The libration point: "L1", "L2" or "L3".'
    )
    branch: Annotated[Literal["north", "south"], word("north", "south")] = Field(
        description='The side of the largest excursion: "north" or "south".'
    )
    jacobi: Sweep | None = Field(default=None, description="Picks the member by its Jacobi constant.")
    period: Positive | None = Field(default=None, description="Picks the member by its period.")
    frequency: Positive | None = Field(default=None, description="Picks the member by 2 pi over its period.")
    match: Ordinal = Field(
        default=1.0, description="Which member to take where several fit, counted from the family's start."
    )


class Torus(Section):
    """The torus, at the orbit's Jacobi constant."""

    one_of = ("omega1", "amplitude")

    omega1: Positive | None = Field(default=None, description="Picks the torus by its first frequency.")
    amplitude: Positive | None = Field(
        default=None, description="Picks it by the largest radius of the curve theta1 = 0."
    )


class Angles(Section):
    """Two angles; one that is left out is 0."""

    theta1: Sweep = 0.0
    theta2: Sweep = 0.0


class Target(Section):
    """The angles at arrival."""

    theta1: Sweep = Field(description="The first angle at arrival, in radians.")
    theta2: Sweep = Field(description="The second angle at arrival, in radians.")


class Transfer(Section):
    """From where to where on the torus, how soon, and with how much thrust."""

    one_of = ("shift", "target")

    origin: State | None = Field(default=None, description="A state; the angles are zero at the torus's nearest point.")
    start: Angles = Field(default_factory=Angles, description="The angles at departure.")
    shift: Angles | None = Field(default=None, description="The lead over natural motion at arrival.")
    target: Target | None = Field(default=None, description="The angles at arrival.")
    duration: Positive = Field(description="The time of flight, a number above 0 such as 5.0.")
    max_accel: Positive = Field(description="The largest thrust acceleration, a number above 0 such as 0.5.")
    winding: Annotated[Literal["best", "nearest"], word("best", "nearest")] = Field(
        default="best", description="Which way round the torus: the cheapest, or the shift of least magnitude."
    )


class Options(Section):
    """How the cases are solved."""

    epsilon: Epsilon = Field(
        default=0.9999, description="Where the tracking homotopy ends; nearer 1 is nearer the torus."
    )
    law: Annotated[Literal["optimal", "paper"], word("optimal", "paper")] = Field(
        default="optimal", description="The control law in the torus's angles."
    )
    case_timeout: Annotated[Number, _ABOVE_ZERO] = Field(default=300.0, description="Seconds allowed for one case.")
    seed: Annotated[Whole, within(lambda seed: seed >= 0, "0 or more")] = Field(
        default=0, description="The seed of any random start."
    )


class Output(Section):
    """What is stored."""

    trajectories: Flag | None = Field(
        default=None, description="Whether to store them; by default, up to 10,000 cases."
    )


@dataclass(frozen=True)
class Parameter:
    """A number of the spec that may be swept, under the name that its dimension then has."""

    name: str
    key: str
    sweep: Sweep

    @property
    def is_swept(self) -> bool:
        return not isinstance(self.sweep, float)

    @property
    def shapes_torus(self) -> bool:
        return self.key.startswith(("system.", "orbit.", "torus."))


class Spec(Section):
    """A study. Where a number may also be a list or a range, each of its values is solved."""

    name: Text = Field(default="", description="Free text.")
    methods: Methods = Field(description='The methods to compare, such as ["min-energy", "tracking"].')
    system: System = Field(description='A table with name, such as "earth-moon", or mu.')
    orbit: Orbit = Field(description="A table with family, point, branch, and jacobi, period or frequency.")
    torus: Torus = Field(description="A table with omega1 or amplitude.")
    transfer: Transfer = Field(description="A table with duration, max_accel, and shift or target.")
    options: Options = Field(default_factory=Options)
    output: Output = Field(default_factory=Output)

    def parameters(self) -> Iterator[Parameter]:
        """The sweepable numbers that this spec has, in the order of the dimensions."""
        for name, key in SWEEPABLE.items():
            value: object = self
            for part in key.split("."):
                value = getattr(value, part, None)
            if value is not None:
                yield Parameter(name, key, cast(Sweep, value))

    def to_json(self) -> str:
        """The spec with its defaults written out, so that it keeps its meaning if a default ever changes."""
        return self.model_dump_json(exclude_none=True)

    @classmethod
    def from_json(cls, text: str) -> Self:
        """Undo `to_json`. The limits on input do not apply: a spec that was once accepted always reads back."""
        return cls.model_validate(json.loads(text))
