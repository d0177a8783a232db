"""The arcs that cover a torus in one revolution of theta1, and the torus function sampled from them."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from torusphase.models.model import Model
from torusphase.numerics.arrays import Array
from torusphase.numerics.integrator import Flight, fly
from torusphase.orbits.closure import REVOLUTION_MESH
from torusphase.orbits.orbit import FINEST_TOLERANCE
from torusphase.tori import curves


@dataclass(frozen=True)
class Bundle:
    """The arcs that leave the section theta1 = 0, each labelled by its other angles there."""

    model: Model
    frequencies: Array
    nodes: Array
    """[*labels, segment, 6], the states at all but the last of REVOLUTION_MESH. An orbit has no labels."""
    mirror: Array | None = None
    """If given, there is one label, and the arc at minus a label is the mirror image of its own, flown backward."""

    @property
    def period(self) -> float:
        return float(math.tau / self.frequencies[0])

    @property
    def counts(self) -> tuple[int, ...]:
        return self.nodes.shape[:-2]

    @property
    def lean(self) -> float:
        """The rate of a second controllable angle over that of the first, or 0 if there is none."""
        free = len(self.frequencies) - len(self.model.forcing_frequencies)
        return float(self.frequencies[1] / self.frequencies[0]) if free == 2 else 0.0

    def flights(self, counts: Sequence[int], laps: int = 1) -> Iterator[Flight]:
        """Fly an arc from each point of a grid of labels, in the order of `np.ndindex`. Their clocks start at zero.

        A close pass comes earlier or later from arc to arc, so there the torus has more harmonics than at the cuts.
        The extra arcs that this takes start from interpolated nodes.
        """
        nodes, rotations = curves.regridded(self.nodes, counts), self.frequencies[1:] * self.period
        starts = np.concatenate([nodes, *(curves.turned(nodes, lap * rotations) for lap in range(1, laps))], axis=-2)
        times = self.period * np.append(np.add.outer(range(laps), REVOLUTION_MESH[:-1]), laps)
        forcing, flow = self.model.forcing_frequencies, self.model.natural_flow()
        for label in np.ndindex(*counts):
            if forcing:
                flow = self.model.later(math.tau * label[-1] / counts[-1] / forcing[0]).natural_flow()
            yield fly(flow, times, starts[label], FINEST_TOLERANCE)

    @cached_property
    def sharpness(self) -> float:
        """A radian of theta1, over the free-fall time of one arc's closest pass."""
        flight = next(self.flights(self.counts))
        paces = self.model.squared_paces(flight(flight.steps[:, 0])[:, :3]).sum(axis=1)
        return float(math.sqrt(paces.max()) / self.frequencies[0])

    def on_grid(self, grid: Sequence[int]) -> Array:
        """Return the torus function at the angles 2 pi j / grid, as [j1, ..., jp, 6]."""
        times = self.period / grid[0] * np.arange(grid[0] + 1)
        flights = itertools.islice(self.flights(grid[1:]), None if self.mirror is None else grid[1] // 2 + 1)
        states = curves.unfolded(np.array([flight(times) for flight in flights]), self.mirror).swapaxes(0, 1)
        return curves.untwisted(states[:-1].reshape(*grid, 6), np.outer(times[:-1], self.frequencies[1:]))
