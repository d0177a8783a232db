"""A transfer's trajectory and its burns, as columns that carry their units in their names, and as CSV."""

from __future__ import annotations

import csv
import io
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from torusphase.ephemeris.burns import burn_samples
from torusphase.ephemeris.frames import Bodies, Frame
from torusphase.models.systems import SECONDS_PER_DAY, System
from torusphase.numerics.arrays import Array
from torusphase.whole_file import whole_file

Table = dict[str, NDArray[Any]]

NOT_FLYABLE = "gives a path on the torus itself, which no thrust can fly; export a method such as tracking or patches"


@dataclass(frozen=True, eq=False)
class Ephemeris:
    """A flyable transfer in the solver's own variables, with what it takes to turn them into others."""

    system: System
    eccentricity: float | None
    start_anomaly: float
    """Counts only with an eccentricity: the bicircular problem has the circular one's frame and time."""
    time: Array
    state: Array
    control: Array
    distance: Array
    delta_v: float

    @property
    def _bodies(self) -> Bodies:
        return Bodies() if self.eccentricity is None else Bodies(self.eccentricity, self.start_anomaly)

    def trajectory(self, frame: Frame) -> Table:
        """Return a row for each sample."""
        bodies, count = self._bodies, len(self.time)
        position, velocity, thrust = bodies.motion(frame, self.time, self.state, self.control)
        table = self._with_units(
            ("days", {"time": bodies.elapsed(self.time)}),
            ("km", _components("", position)),
            ("kmps", _components("v", velocity)),
            ("mps2", _components("a", thrust) | {"accel": np.linalg.norm(thrust, axis=1)}),
            ("km", {"distance": self.distance * bodies.separation(self.time)}),
        )
        if self.eccentricity is not None:
            table["anomaly_rad"] = self.start_anomaly + self.time
            if frame.axes == "rotating":
                own = _components("", self.state[:, :3] - [frame.offset, 0.0, 0.0])
                own |= _components("v", self.state[:, 3:]) | _components("u", self.control)
                table |= {f"{name}_pulsating": values for name, values in own.items()}
        table["burn"] = np.zeros(count, np.int64)
        for number, samples in enumerate(burn_samples(self.time, self.control), 1):
            table["burn"][samples] = number
        return table | {"frame": np.full(count, frame.axes), "centre": np.full(count, frame.centre)}

    def burns(self) -> Table:
        """Return a row for each burn. The frame makes no difference to it."""
        bodies, burns = self._bodies, burn_samples(self.time, self.control)
        elapsed, throttle = bodies.elapsed(self.time), np.linalg.norm(self.control, axis=1)
        thrust = throttle / bodies.separation(self.time) ** 2
        first, last = [burn.start for burn in burns], [burn.stop - 1 for burn in burns]
        # The samples only share out the total, which verification integrated far more closely than they could.
        shares = np.array([np.trapezoid(throttle[burn], self.time[burn]) for burn in burns])
        delta_v = shares / (shares.sum() or 1.0) * self.delta_v / bodies.angular_momentum
        table = {"burn": np.arange(1, len(burns) + 1)} | self._with_units(
            ("days", {"start": elapsed[first], "end": elapsed[last], "duration": elapsed[last] - elapsed[first]}),
            ("mps", {"delta_v": delta_v}),
            ("mps2", {"peak_accel": np.array([thrust[burn].max() for burn in burns])}),
        )
        if self.eccentricity is not None:
            anomaly = self.start_anomaly + self.time
            table |= {"start_anomaly_rad": anomaly[first], "end_anomaly_rad": anomaly[last]}
        return table

    def write(self, path: str | os.PathLike[str], frame: Frame) -> tuple[Path, Path]:
        """Write the trajectory to `path` and the burns beside it, and return both paths."""
        return write_tables(path, csv_bytes(self.trajectory(frame)), csv_bytes(self.burns()))

    def _with_units(self, *groups: tuple[str, Mapping[str, Array]]) -> Table:
        """Each quantity in its physical unit, where the system has units, and then each non-dimensional."""
        length, time = self.system.length_km, self.system.time_s
        table: Table = {}
        if length is not None and time is not None:
            speed = length / time
            scales = {"days": time / SECONDS_PER_DAY, "km": length, "kmps": speed}
            scales |= {"mps": 1000 * speed, "mps2": 1000 * speed / time}
            table = {
                f"{name}_{unit}": values * scales[unit] for unit, group in groups for name, values in group.items()
            }
        return table | {f"{name}_nd": values for _, group in groups for name, values in group.items()}


def _components(prefix: str, vectors: Array) -> dict[str, Array]:
    return {prefix + axis: values for axis, values in zip("xyz", vectors.T, strict=True)}


def write_tables(path: str | os.PathLike[str], trajectory: bytes, burns: bytes) -> tuple[Path, Path]:
    """Write NAME.csv and NAME-burns.csv. Neither takes its place until both are written."""
    first = Path(path)
    second = first.parent / f"{first.stem}-burns{first.suffix}"
    with whole_file(first) as trajectory_file, whole_file(second) as burns_file:
        trajectory_file.write(trajectory)
        trajectory_file.flush()
        burns_file.write(burns)
    return first, second


def csv_bytes(table: Table) -> bytes:
    """One header line, then numbers with every digit."""
    text = io.StringIO()
    csv.writer(text).writerows([list(table), *zip(*(values.tolist() for values in table.values()), strict=True)])
    return text.getvalue().encode()
