"""The one schema behind TOML, YAML and JSON. A bare number is non-dimensional, or radians."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Annotated, Literal, Self, cast, get_args

from pydantic import AfterValidator, BeforeValidator, Field, ValidationInfo, WithJsonSchema, field_validator

import torusphase as tp
from torusphase_worker.dimensions import SWEEPABLE, heeds
from torusphase_worker.errors import describe
from torusphase_worker.spec import units
from torusphase_worker.spec.fields import (
    Amount,
    Flag,
    Number,
    Seconds,
    Section,
    State,
    Text,
    Whole,
    check_distinct,
    check_list,
    of_length,
    word,
)
from torusphase_worker.spec.sweeps import (
    Angle,
    AngleOrFree,
    Range,
    Sweep,
    amounts,
    check_whole,
    kind_of,
    measuring,
    values,
    within,
)

Family = Literal["halo", "vertical", "lyapunov", "dro"]
Mode = Literal[1, 2, "planar", "vertical"]

_DEFAULT_WEIGHT = 1e4
_A_ROW = "[{row = 1, state = [x, y, z, vx, vy, vz], period = 3.1}]"

_ABOVE_ZERO = within(lambda value: value > 0, "above 0")
Positive = Annotated[Sweep, _ABOVE_ZERO]
_NOT_NEGATIVE = within(lambda value: value >= 0, "0 or more")
NotNegative = Annotated[Sweep, _NOT_NEGATIVE]
MassRatio = Annotated[Sweep, within(lambda mu: 0 < mu <= 0.5, "above 0 and at most 0.5")]
BelowOne = Annotated[Sweep, within(lambda value: 0 <= value < 1, "at least 0 and below 1")]
_FROM_ONE = within(lambda value: value >= 1, "1 or more")
Ordinal = Annotated[Sweep, _FROM_ONE, AfterValidator(check_whole)]
Fractions = Annotated[Sweep, within(lambda share: 0 <= share <= 1, "within the transfer, from 0 to 1")]
Times = Annotated[
    Sweep, measuring(units.TIME), within(lambda time: time >= 0, "within the transfer, counted from 0 at departure")
]
States = Annotated[tuple[State, ...], BeforeValidator(lambda items: check_list(items, "[[x, y, z, vx, vy, vz]]"))]
Duration = Annotated[Positive, measuring(units.TIME)]
Length = Annotated[Positive, measuring(units.LENGTH)]
Rate = Annotated[Positive, measuring(units.RATE)]
Scale = Annotated[
    Number,
    _ABOVE_ZERO,
    within(lambda scale: units.SMALLEST <= scale <= units.LARGEST, f"from {units.SMALLEST:g} to {units.LARGEST:g}"),
]
Radii = Annotated[
    tuple[Annotated[Number, _NOT_NEGATIVE], Annotated[Number, _NOT_NEGATIVE]],
    of_length(2, "two numbers, for the larger body and then the smaller"),
]
SystemName = Annotated[str, word(*tp.SYSTEMS), WithJsonSchema({"type": "string", "enum": list(tp.SYSTEMS)})]


def _method(value: object) -> str:
    if not isinstance(value, str):
        raise ValueError(f"must be one of {', '.join(tp.METHODS)}, not {describe(value)}")
    try:
        return tp.method_name(value)
    except tp.InputError as error:
        raise ValueError(error.reason) from None


def _mode(value: object) -> object:
    text = str(value).strip().lower() if isinstance(value, str) or value in (1, 2) else ""
    if text in ("planar", "vertical"):
        return text
    if text not in ("1", "2", "1.0", "2.0"):
        raise ValueError(f'must be 1, 2, "planar" or "vertical", not {describe(value)}')
    return int(text[0])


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
        default=None, description="`earth-moon` or `sun-earth`. A name adds physical units and collision checks."
    )
    mu: MassRatio | None = Field(
        default=None, description="The mass ratio, above 0 and at most 0.5. Beside a name, it overrides that system's."
    )
    eccentricity: BelowOne | None = Field(
        default=None,
        description="Of the bodies' orbit, from 0 to below 1. If given, even as 0, the elliptic problem; time is "
        "then true anomaly.",
    )
    sun: Annotated[Flag | None, AfterValidator(lambda sun: sun or None)] = Field(
        default=None,
        description="`true` for the bicircular problem; only for `earth-moon`, and never with an eccentricity.",
    )
    length_km: Scale | None = Field(
        default=None,
        description="LU of a system with no name: the distance between the bodies. With `time_s`, it gives physical "
        "units.",
    )
    time_s: Scale | None = Field(
        default=None, description="TU of a system with no name: the time in which the bodies turn by a radian."
    )
    radii_km: Radii | None = Field(
        default=None,
        description="`[larger, smaller]`, beside `length_km` and `time_s`, for collision checks; 0 for a radius "
        "that is not known.",
    )

    @property
    def scales(self) -> tuple[float, float] | None:
        """LU in kilometres and TU in seconds, where they are known."""
        source = self if self.name is None else tp.SYSTEMS[self.name]
        return None if source.length_km is None or source.time_s is None else (source.length_km, source.time_s)

    def bodies(self, mu: float | None) -> tp.System:
        """The solver's system, for one of the values of `mu`."""
        if self.name is not None:
            return tp.SYSTEMS[self.name] if mu is None else replace(tp.SYSTEMS[self.name], mu=mu)
        assert mu is not None
        larger, smaller = self.radii_km or (0.0, 0.0)
        return tp.System(mu, None, self.length_km, self.time_s, (larger, smaller) if self.radii_km else None)

    @property
    def is_forced(self) -> bool:
        """Whether the dynamics depend on a phase: the bodies' true anomaly, or the Sun's angle."""
        return self.eccentricity is not None or bool(self.sun)


class CatalogueRow(Section):
    """One orbit of a catalogue."""

    row: Annotated[Whole, _FROM_ONE] = Field(description="Its place in the catalogue, from 1.")
    state: State = Field(description="A state on it, [x, y, z, vx, vy, vz].")
    period: Annotated[Number, _ABOVE_ZERO] = Field(description="Its period.")


class Orbit(Section):
    """The periodic orbit that the torus surrounds, or that is rephased along.

    It takes a `family` with exactly one of `jacobi`, `period` and `frequency`; or `state` with `period`; or `file`
    with `row`.
    """

    family: Annotated[Family, word(*get_args(Family))] | None = Field(
        default=None, description="`halo`, `vertical`, `lyapunov` or `dro` (distant retrograde)."
    )
    point: Annotated[Literal["L1", "L2", "L3"], word("L1", "L2", "L3")] | None = Field(
        default=None, description="The libration point, `L1`, `L2` or `L3`, which every family but `dro` needs."
    )
    branch: Annotated[Literal["north", "south"], word("north", "south")] | None = Field(
        default=None,
        description="The side of the largest excursion, `north` or `south`, which a halo needs and no other family "
        "has.",
    )
    jacobi: Annotated[Sweep, measuring(units.ENERGY)] | None = Field(
        default=None, description="Picks the member by its Jacobi constant."
    )
    period: Duration | None = Field(default=None, description="Picks the member by its period, or is that of `state`.")
    frequency: Rate | None = Field(default=None, description="Picks the member by 2 pi over its period.")
    match: Ordinal = Field(
        default=1.0,
        description="Which member to take where several fit, counted from the family's start. The results name the "
        "others.",
    )
    state: State | None = Field(
        default=None, description="A state `[x, y, z, vx, vy, vz]` on your own orbit, which is corrected before use."
    )
    row: Ordinal | None = Field(default=None, description="A row of the catalogue, counted from 1.")
    catalogue: Annotated[tuple[CatalogueRow, ...], BeforeValidator(lambda rows: check_list(rows, _A_ROW))] | None = (
        Field(
            default=None,
            description="What `file` becomes when the spec is loaded: a list of `{row, state, period}`, with every row "
            "that `row` names.",
        )
    )


class Torus(Section):
    """The torus, at the orbit's Jacobi constant. Without this table, rephasing is along the orbit itself."""

    one_of = ("omega1", "amplitude")

    omega1: Rate | None = Field(default=None, description="Picks the torus by its first frequency.")
    amplitude: Length | None = Field(
        default=None, description="Picks it by the largest distance of the curve theta1 = 0 from its mean position."
    )
    mode: Annotated[Mode, BeforeValidator(_mode)] | None = Field(
        default=None,
        description="Where the orbit has two centre modes, the one that the torus grows from: 1 (which turns more "
        "in a revolution), 2, `planar` or `vertical`. By default, the first whose tori reach the value.",
    )


class Angles(Section):
    """The angles at departure; one that is left out is 0. Only a study with a torus table has theta2."""

    theta1: Angle = 0.0
    theta2: Angle | None = None


class Shift(Section):
    """The lead in each angle, or "free"; one that is left out is 0. Only a study with a torus table has theta2."""

    theta1: AngleOrFree = 0.0
    theta2: AngleOrFree | None = None


class Target(Section):
    """The angles at arrival."""

    theta1: AngleOrFree = Field(description='The first angle at arrival, or "free".')
    theta2: AngleOrFree | None = Field(default=None, description="The second, in a study with a torus table.")


class Transfer(Section):
    """From where to where on the torus, how soon, and with how much thrust."""

    one_of = ("shift", "target")

    origin: State | None = Field(
        default=None,
        description="A state `[x, y, z, vx, vy, vz]`; the angles are zero at the nearest point of the torus. By "
        "default, the point of symmetry with the largest x or, on a vertical orbit, the upward crossing "
        "of z = 0.",
    )
    start: Angles = Field(
        default_factory=Angles, description="`{theta1, theta2}` at departure. An angle left out is 0."
    )
    start_anomaly: Angle | None = Field(
        default=None,
        description="The true anomaly, or the Sun's phase, at departure; only with `system.eccentricity` or "
        "`system.sun`. By default 0, which on an ellipse is periapsis.",
    )
    shift: Shift | None = Field(
        default=None,
        description='`{theta1, theta2}`: the lead over natural motion at arrival, or `"free"`. An angle left out is 0.',
    )
    target: Target | None = Field(
        default=None, description='`{theta1, theta2}` at arrival, or `"free"`. Every controllable angle is needed.'
    )
    duration: Duration = Field(description='The time of flight, such as 5.0 or "21 days".')
    max_accel: Annotated[Positive, measuring(units.ACCELERATION)] | None = Field(
        default=None,
        description='The limit on thrust acceleration, such as 0.5 or "1.36 mm/s^2". Give this or `spacecraft.thrust`.',
    )
    corridor: Length | None = Field(
        default=None,
        description="For `min-deviation` and `max-coast`, the largest allowed distance from the torus, above 0.",
    )
    winding: Annotated[Literal["best", "nearest"], word("best", "nearest")] = Field(
        default="best",
        description="`best` tries several ways round the torus and keeps the cheapest; `nearest` takes the shift of "
        "least magnitude.",
    )


class Spacecraft(Section):
    """The engine and what it pushes. Every value needs its unit."""

    any_of = ("thrust", "isp")

    thrust: Annotated[Positive, measuring(units.FORCE)] | None = Field(
        default=None,
        description='The largest thrust, such as "0.3 N". Over the mass, it stands for `transfer.max_accel`.',
    )
    mass: Annotated[Positive, measuring(units.MASS)] = Field(description='The mass at departure, such as "180 kg".')
    isp: Annotated[Positive, measuring(units.SECONDS)] | None = Field(
        default=None, description='The specific impulse, such as "1700 s", which gives the propellant.'
    )


class Abort(Section):
    """Where each transfer is given up, for the quickest way back to the torus."""

    one_of = ("count", "fractions", "times", "states")

    count: Annotated[Whole, _FROM_ONE] | None = Field(
        default=None, description="Evenly spaced aborts: 6 means 1/7 ... 6/7 of the duration."
    )
    fractions: Fractions | None = Field(
        default=None, description="Aborts at these fractions of the duration, from 0 to 1, such as `[0.25, 0.5]`."
    )
    times: Times | None = Field(
        default=None, description='Aborts at these times since departure, such as `[1.0, 2.5]` or `["3 days"]`.'
    )
    states: States | None = Field(
        default=None, description="Recoveries from these states, `[[x, y, z, vx, vy, vz], ...]`, whatever the transfer."
    )

    @property
    def size(self) -> int:
        return self.count or len(self.states or amounts(self._listed))

    def times_in(self, duration: float) -> list[Amount]:
        """When a transfer of this duration is aborted. Some of `times` may lie beyond its end."""
        if self.count is not None:
            return [duration * place / (self.count + 1) for place in range(1, self.count + 1)]
        if self.times is not None:
            return list(amounts(self.times))
        return [duration * fraction for fraction in values(self._listed)]

    @property
    def _listed(self) -> Sweep:
        listed = self.fractions if self.times is None else self.times
        return () if listed is None else listed


class Options(Section):
    """How the cases are solved."""

    epsilon: BelowOne = Field(
        default=0.9999,
        description="The end of the `tracking` homotopy, from 0 to below 1. Nearer 1 stays nearer the torus, for "
        "more delta-v.",
    )
    weight: NotNegative | None = Field(
        default=None,
        description="For `min-deviation`, the price of the squared distance from the torus: 0 or more, and by "
        "default 1e4.",
    )
    law: Annotated[Literal["optimal", "paper"], word("optimal", "paper")] = Field(
        default="optimal",
        description="The control law of `torus-energy` and `torus-throttle`, also as references: `optimal`, or "
        "`paper` for the published one.",
    )
    case_timeout: Annotated[Seconds, _ABOVE_ZERO] = Field(
        default=300.0, description="Seconds allowed for one case, and for each recovery. A retry may change it."
    )
    seed: Annotated[Whole, within(lambda seed: seed >= 0, "0 or more")] = Field(
        default=0, description="The seed of any random start. None of the present methods makes one."
    )


class Output(Section):
    """What is stored."""

    trajectories: Flag | None = Field(
        default=None,
        description="Whether to store them, at about 40 kB each. By default, in a study of up to 10,000 cases.",
    )


@dataclass(frozen=True)
class Parameter:
    """A number of the spec that may be swept, under the name that its dimension then has."""

    name: str
    key: str
    sweep: Sweep

    @property
    def is_swept(self) -> bool:
        return isinstance(self.sweep, tuple | Range)

    @property
    def kind(self) -> units.Kind | None:
        """None if every value is bare."""
        return kind_of(self.sweep)

    @property
    def shapes_torus(self) -> bool:
        return self.key.startswith(("system.", "orbit.", "torus."))


class Spec(Section):
    """A study. Where a number may also be a list or a range, each of its values is solved."""

    name: Text = Field(default="", description="Free text.")
    methods: Methods = Field(description='The methods to compare, such as ["min-energy", "tracking"].')
    system: System = Field(description='A table with name, such as "earth-moon", or mu.')
    orbit: Orbit = Field(description="A table with a family and its member, or state and period, or file and row.")
    torus: Torus | None = Field(default=None, description="Without it, rephasing is along the orbit itself.")
    transfer: Transfer = Field(description="A table with duration, max_accel, and shift or target.")
    spacecraft: Spacecraft | None = Field(default=None, description="A table with thrust, mass and isp.")
    abort: Abort | None = Field(default=None, description="A table with count, fractions, times or states.")
    options: Options = Field(default_factory=Options, validate_default=True)
    output: Output = Field(default_factory=Output)

    @field_validator("transfer")
    @classmethod
    def _write_out_defaults(cls, transfer: Transfer, earlier: ValidationInfo) -> Transfer:
        """Fill in the defaults that depend on other tables, so that specs which mean the same are equal."""
        defaults: dict[str, object] = {}
        if earlier.data.get("torus") is not None:
            for key, angles in (("start", transfer.start), ("shift", transfer.shift)):
                if angles is not None and angles.theta2 is None:
                    defaults[key] = angles.model_copy(update={"theta2": 0.0})
        system = earlier.data.get("system")
        if system is not None and system.is_forced and transfer.start_anomaly is None:
            defaults["start_anomaly"] = 0.0
        return transfer.model_copy(update=defaults)

    @field_validator("options")
    @classmethod
    def _write_out_weight(cls, options: Options, earlier: ValidationInfo) -> Options:
        """Only where a method heeds it, because any other spec with a weight is refused."""
        if options.weight is None and any(heeds(method, "weight") for method in earlier.data.get("methods", ())):
            return options.model_copy(update={"weight": _DEFAULT_WEIGHT})
        return options

    @property
    def controllable_angles(self) -> tuple[str, ...]:
        return ("theta1",) if self.torus is None else ("theta1", "theta2")

    @property
    def angles(self) -> tuple[str, ...]:
        """Those of the results. A forcing phase comes last, and along a periodic orbit the second stays empty."""
        return ("theta1", "theta2", "theta3")[: 3 if self.torus is not None and self.system.is_forced else 2]

    def parameters(self) -> Iterator[Parameter]:
        """The sweepable numbers that this spec has, in the order of the dimensions."""
        for name, key in SWEEPABLE.items():
            value: object = self
            for part in key.split("."):
                value = getattr(value, part, None)
            if value not in (None, "free"):
                yield Parameter(name, key, cast(Sweep, value))

    def to_json(self) -> str:
        """The spec with its defaults written out, so that it keeps its meaning if a default ever changes."""
        return self.model_dump_json(exclude_none=True)

    @classmethod
    def from_json(cls, text: str) -> Self:
        """Undo `to_json`. The limits on input do not apply: a spec that was once accepted always reads back."""
        return cls.model_validate(json.loads(text))
