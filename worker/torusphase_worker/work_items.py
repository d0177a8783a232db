"""What the plan sends to workers: plain values, so that a worker needs neither the spec nor its schema."""

from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple

import torusphase as tp

State = tuple[float, ...]
Goals = tuple[float | Literal["free"], ...]


def is_flyable(method: str) -> bool:
    """The methods that others follow are paths on the torus itself, which no thrust can keep to."""
    return method not in tp.REFERENCES.values()


@dataclass(frozen=True)
class OrbitRequest:
    """A member of a family or, with `state` and `period`, the user's own orbit."""

    system: tp.System
    family: Literal["halo", "vertical", "lyapunov", "dro"] | None
    point: Literal["L1", "L2", "L3"] | None
    branch: Literal["north", "south"] | None
    jacobi: float | None
    period: float | None
    frequency: float | None
    match: int
    state: State | None = None
    is_listed: bool = False
    """The state and the period are a row of a catalogue."""


@dataclass(frozen=True)
class TorusRequest:
    """All that a worker needs to compute one torus. Without omega1, amplitude or a forcing it is the orbit."""

    number: int
    orbit: OrbitRequest
    omega1: float | None
    amplitude: float | None
    eccentricity: float | None
    origin: State | None
    mode: Literal[1, 2, "planar", "vertical"] | None = None
    sun: bool = False

    @property
    def surrounds(self) -> bool:
        """Whether a torus about the orbit is wanted, and not the orbit itself."""
        return self.omega1 is not None or self.amplitude is not None

    @property
    def is_forced(self) -> bool:
        return self.eccentricity is not None or self.sun


class Step(NamedTuple):
    """From a point of the grid to its neighbour: the dimension along which they differ, and the neighbour's value."""

    dimension: str
    value: float
    duration: float | None = None
    """The neighbour's, where the step changes that too: the same days are another span from another anomaly."""


class Rocket(NamedTuple):
    mass_kg: float
    isp_s: float


@dataclass(frozen=True)
class Point:
    """One transfer to be made, by whichever method. Angles are the controllable ones."""

    start: tuple[float, ...]
    start_anomaly: float | None
    shift: Goals | None
    target: Goals | None
    duration: float
    max_accel: float
    epsilon: float
    weight: float
    corridor: float | None
    rocket: Rocket | None = None
    """For the propellant. The solver knows nothing of it."""

    def after(self, step: Step) -> "Point":
        key, _, angle = step.dimension.partition("_theta")
        value: Any = step.value
        if angle:
            value = tuple(value if place == int(angle) else old for place, old in enumerate(getattr(self, key), 1))
        return replace(self, **{"duration": step.duration or self.duration, key: value})


@dataclass(frozen=True)
class Case:
    number: int
    method: str
    point: Point


@dataclass(frozen=True)
class Batch:
    """Neighbouring points on one torus, by one method and then by any that follow it."""

    cases: tuple[Case, ...]
    is_window: bool
    """The points differ in duration alone, and are in ascending order."""
    winding: Literal["best", "nearest"]
    law: Literal["optimal", "paper"]
    case_timeout: float
    trajectories: bool
    aborted: bool
    """The transfers are wanted back, to recover from."""
    sideways: tuple[Step, ...]
    """To the neighbours that every point has along the other dimensions of the same torus."""
    onwards: tuple[tuple[Point, Step], ...]
    """Steps of one point alone: from the first and the last along the line, and any that also change the duration."""

    def steps_outside(self, point: Point) -> list[Step]:
        """To each of a point's neighbours that is not in the batch."""
        return [*(step for end, step in self.onwards if end == point), *self.sideways]


@dataclass(frozen=True)
class Abort:
    """A recovery to be made for a case: from a time along its transfer, or from a state that needs no transfer."""

    point: Point
    start: float | State
    timeout: float
    transfer: bytes | None = field(repr=False)
