"""What the plan sends to workers: plain values, so that a worker needs neither the spec nor its schema."""

from dataclasses import dataclass
from typing import Literal

import torusphase as tp

Pair = tuple[float, float]


@dataclass(frozen=True)
class OrbitRequest:
    system: tp.System
    point: Literal["L1", "L2", "L3"]
    branch: Literal["north", "south"]
    jacobi: float | None
    period: float | None
    frequency: float | None
    match: int


@dataclass(frozen=True)
class TorusRequest:
    """All that a worker needs to compute one torus."""

    number: int
    orbit: OrbitRequest
    omega1: float | None
    amplitude: float | None
    origin: tuple[float, ...] | None


@dataclass(frozen=True)
class Point:
    """One transfer to be made, by whichever method."""

    start: Pair
    shift: Pair | None
    target: Pair | None
    duration: float
    max_accel: float
    epsilon: float


@dataclass(frozen=True)
class Case:
    number: int
    method: str
    point: Point


@dataclass(frozen=True)
class Batch:
    """A chain of neighbouring points on one torus. Its cases are in the order in which they are solved."""

    cases: tuple[Case, ...]
    winding: Literal["best", "nearest"]
    law: Literal["optimal", "paper"]
    case_timeout: float
    trajectories: bool
