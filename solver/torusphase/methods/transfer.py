"""The one result type of every method."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

from torusphase.methods.status import Status
from torusphase.numerics.arrays import Array
from torusphase.numerics.piecewise import PiecewiseCurve
from torusphase.numerics.spline import Spline


@dataclass(frozen=True, eq=False, repr=False)
class Trajectory:
    """A transfer at evenly spaced times, with each switching time given twice: before, then after.

    For a torus-space method, `state` is the torus function along the path, and `control` the acceleration G' Omega
    that the limit applies to. Such a path cannot be flown, and its `distance` is NaN.
    """

    time: Array
    """From departure."""
    state: Array
    """[sample, 6]"""
    control: Array
    """[sample, 3]"""
    distance: Array
    """To the nearest point of the torus."""
    angles: Array
    """[sample, angle] of that point, in [0, 2 pi)."""

    def __repr__(self) -> str:
        return f"Trajectory({len(self.time)} samples over {self.time[-1]:.6g})"


@dataclass(frozen=True, eq=False)
class Seed:
    """What a solved case leaves for a neighbour to start from, and for `tracking` to follow. Not public."""

    request: tuple[object, ...]
    """Identifies the problem that was solved."""
    deviation: Spline | None
    """Of the direct method's draft."""
    curve: PiecewiseCurve | None
    """The positions along a torus-space path."""


@dataclass(frozen=True, eq=False, repr=False)
class Transfer:
    """A solved case, or the reason that there is none. All is non-dimensional, and NaN where not computed."""

    method: str
    status: Status
    message: str
    """For a failure: the cause, and what to try."""
    final_angles: Array
    """In [0, 2 pi)."""
    shift: Array
    """The lead over natural motion, on the winding from which the solution was found."""
    cost: float = math.nan
    """The method's own objective."""
    delta_v: float = math.nan
    torus_error: float = math.nan
    """The integral of the distance to the torus."""
    max_distance: float = math.nan
    coast_time: float = math.nan
    """Time on the torus without thrust."""
    burns: float = math.nan
    residual: float = math.nan
    """The largest defect at verification."""
    seconds: float = math.nan
    trajectory: Trajectory | None = None
    reference: Transfer | None = None
    """The torus-space path that the transfer follows, if it follows one."""
    _seed: Seed | None = field(default=None)

    @property
    def converged(self) -> bool:
        return self.status is Status.CONVERGED

    def __repr__(self) -> str:
        if not self.converged:
            return f"Transfer({self.method}, {self.status}: {self.message})"
        figures = {key: getattr(self, key) for key in ("cost", "delta_v", "torus_error", "max_distance")}
        shown = ", ".join(f"{key}={value:.6g}" for key, value in figures.items() if not math.isnan(value))
        return f"Transfer({self.method}, converged, {shown})"
