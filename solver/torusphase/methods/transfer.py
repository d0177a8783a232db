"""The one result type of every method."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from torusphase.display import Displayed, Summary, listed, plot_function, quantity
from torusphase.ephemeris.frames import Frame
from torusphase.ephemeris.tables import NOT_FLYABLE, Ephemeris, Table
from torusphase.ephemeris.units import Units
from torusphase.errors import InputError
from torusphase.methods.status import Status
from torusphase.numerics.arrays import Array, frozen
from torusphase.numerics.piecewise import PiecewiseCurve

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from torusphase.methods.formulation import Extremal, Sketch
    from torusphase.methods.problem import Problem
    from torusphase.methods.recovery import Recovery


@dataclass(frozen=True, eq=False, repr=False)
class Trajectory(Displayed):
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

    def _summary(self) -> Summary:
        shapes = [(name, " x ".join(map(str, values.shape))) for name, values in vars(self).items()]
        return f"Trajectory from time 0 to {self.time[-1]:.6g}", shapes

    def __repr__(self) -> str:
        return f"Trajectory({len(self.time)} samples over {self.time[-1]:.6g})"


@dataclass(frozen=True, eq=False)
class Seed:
    """What a solved case leaves for its neighbours, its followers and its aborts. Not public."""

    extremal: Extremal
    sketch: Sketch | None
    path: PiecewiseCurve
    """The spacecraft's state."""
    coasts: Array
    """[coast, (from, to)], on the torus."""

    @property
    def problem(self) -> Problem:
        return self.extremal.formulation.problem


@dataclass(frozen=True, eq=False, repr=False)
class Transfer(Displayed):
    """A solved case, or the reason that there is none. All is non-dimensional, and NaN where not computed."""

    method: str
    """One of `METHODS`."""
    status: Status
    """How it ended."""
    message: str
    """For a failure: the cause, and what to try."""
    final_angles: Array
    """In [0, 2 pi). The forcing phase, if any, is the last."""
    shift: Array
    """The lead over natural motion in each controllable angle, on the winding from which the solution was found."""
    cost: float = math.nan
    """The method's own objective."""
    delta_v: float = math.nan
    """The integral of the thrust acceleration."""
    torus_error: float = math.nan
    """The integral of the distance to the torus."""
    max_distance: float = math.nan
    """From the torus."""
    coast_time: float = math.nan
    """Time on the torus without thrust."""
    burns: float = math.nan
    """The number of thrust arcs."""
    residual: float = math.nan
    """The largest defect at verification."""
    seconds: float = math.nan
    """The time that it took to solve."""
    trajectory: Trajectory | None = None
    """None unless it converged."""
    reference: Transfer | None = None
    """The torus-space path that the transfer follows, if it follows one."""
    _seed: Seed | None = field(default=None)
    winding: Array = field(default_factory=lambda: frozen([]), kw_only=True)
    """The whole turns, in each controllable angle, by which `shift` differs from the nearest winding."""

    @property
    def converged(self) -> bool:
        """Whether it passed verification."""
        return self.status is Status.CONVERGED

    def recover(self, at: float, *, timeout: float | None = None, strict: bool = False) -> Recovery:
        """Abort at the time `at` after departure, and return to the torus in the least time. See `recover`.

        Raises:
            InputError: The time is outside the transfer, or the transfer failed or cannot be flown.
        """
        from torusphase.methods.recovery import abort

        return abort(self, at, timeout, strict)

    def table(self, *, frame: str = "rotating", centre: str = "barycentre") -> Table:
        """Return the trajectory as columns, with their units in their names: ready for `pandas.DataFrame`.

        Args:
            frame: "rotating", or "inertial" for the axes that the rotating frame has at departure.
            centre: "barycentre", "larger" or "smaller"; in a named system also a body's name, such as "moon".

        Raises:
            InputError: There is no such frame or centre, or the transfer failed or cannot be flown.
        """
        ephemeris = self._ephemeris()
        return ephemeris.trajectory(Frame.of(ephemeris.system, frame, centre))

    def burn_table(self) -> Table:
        """Return the start, end, duration, delta-v and peak acceleration of each burn, as columns like `table`'s."""
        return self._ephemeris().burns()

    def to_csv(
        self, path: str | os.PathLike[str], *, frame: str = "rotating", centre: str = "barycentre"
    ) -> tuple[Path, Path]:
        """Write `table` to `path` and `burn_table` beside it, as NAME.csv and NAME-burns.csv. Return both paths."""
        ephemeris = self._ephemeris()
        return ephemeris.write(path, Frame.of(ephemeris.system, frame, centre))

    def plot(
        self, *, aborts: int | Iterable[float] = 0, views: str | Sequence[str] | None = None, physical: bool = True
    ) -> Figure:
        """Draw the transfer on its torus, with the recoveries from any `aborts`. See `plots.trajectory`."""
        return plot_function("trajectory")(self, aborts=aborts, views=views, physical=physical)

    def _summary(self) -> Summary:
        title, path = f"Transfer by {self.method}: {self.status}", self.trajectory
        if self._seed is None or path is None:
            return title, [("message", self.message)]
        problem = self._seed.problem
        units = Units.of(problem.torus.system, problem.torus.eccentricity, float(problem.start[-1]))
        rows = units.texts(problem.duration, self.delta_v)
        if not math.isnan(self.delta_v):
            km = units.farthest(path.time, path.distance, self.max_distance) if units.scales else math.nan
            rows += [
                ("burns", f"{self.burns:.0f}"),
                ("largest distance", quantity(self.max_distance, "LU", km, "km")),
                ("torus error", quantity(self.torus_error, "LU TU")),
                ("coast on the torus", f"{self.coast_time / problem.duration:.1%} of the duration"),
            ]
        rows += [("cost", quantity(self.cost)), ("shift", listed(self.shift, "rad"))]
        return title, [*rows, ("final angles", listed(self.final_angles, "rad")), ("residual", f"{self.residual:.1e}")]

    def _ephemeris(self) -> Ephemeris:
        if not self.converged or self._seed is None or self.trajectory is None:
            raise InputError("transfer", f"has no trajectory, as it is {self.status}: {self.message}")
        if not self._seed.extremal.formulation.flyable:
            raise InputError("transfer", f"{self.method} {NOT_FLYABLE}")
        torus, phase, path = self._seed.problem.torus, float(self._seed.problem.start[-1]), self.trajectory
        return Ephemeris(
            torus.system, torus.eccentricity, phase, path.time, path.state, path.control, path.distance, self.delta_v
        )

    def __repr__(self) -> str:
        if not self.converged:
            return f"Transfer({self.method}, {self.status}: {self.message})"
        figures = {key: getattr(self, key) for key in ("cost", "delta_v", "torus_error", "max_distance")}
        shown = ", ".join(f"{key}={value:.6g}" for key, value in figures.items() if not math.isnan(value))
        return f"Transfer({self.method}, converged, {shown})"
