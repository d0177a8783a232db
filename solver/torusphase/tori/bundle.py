"""The arcs that cover a torus in one revolution of theta1, and the torus function sampled from them."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from torusphase.models.model import Model
from torusphase.numerics.arrays import Array
from torusphase.numerics.integrator import Flight, advance, fly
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
        sections, counts, forcing = grid[0], grid[1:], self.model.forcing_frequencies
        nodes = curves.regridded(self.nodes, counts).reshape(-1, *self.nodes.shape[-2:])
        epochs = np.resize(curves.phases(counts[-1]) / forcing[0] if forcing else 0.0, len(nodes))
        flown = len(nodes) if self.mirror is None else len(nodes) // 2 + 1
        states = curves.unfolded(self._sampled(nodes[:flown], epochs[:flown], sections), self.mirror)[:, :-1]
        rotations = np.outer(self.period / sections * np.arange(sections), self.frequencies[1:])
        return curves.untwisted(states.swapaxes(0, 1).reshape(*grid, 6), rotations)

    def _sampled(self, nodes: Array, epochs: Array, sections: int) -> Array:
        """Return [arc, time, 6] at even times from 0 to the period. All segments step from one to the next together."""
        flow, (arcs, segments, _) = self.model.natural_flow(), nodes.shape
        firsts = np.ceil(REVOLUTION_MESH[:-1] * sections)
        marks = np.column_stack(
            [REVOLUTION_MESH[:-1], (firsts[:, None] + np.arange(sections // segments + 1)) / sections]
        )
        times = (epochs[:, None, None] + self.period * marks).reshape(arcs * segments, -1)
        states = [nodes.reshape(-1, 1, 6)]
        for k in range(times.shape[1] - 1):
            states.append(advance(flow, times[:, k : k + 2], states[-1], FINEST_TOLERANCE, modes=0))
        wanted = np.arange(sections + 1)
        owners = firsts.searchsorted(wanted, "right") - 1
        return np.concatenate(states, axis=1).reshape(arcs, segments, -1, 6)[
            :, owners, 1 + wanted - firsts[owners].astype(int)
        ]
