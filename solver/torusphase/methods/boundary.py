"""The conditions at both ends of a transfer, for every shooting problem of a fixed duration."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from torusphase.methods.formulation import Formulation
from torusphase.numerics.arrays import Array
from torusphase.numerics.shooting import constant


@dataclass(frozen=True)
class Boundary:
    """Its unknowns lead z: the costate at departure, the costate at arrival, and the shift in each free angle."""

    formulation: Formulation
    shift: Array

    @cached_property
    def _departure(self) -> Array:
        return self.formulation.departure()

    @cached_property
    def _fixed_arrival(self) -> Array:
        return self.formulation.resting(self.shift, self.formulation.problem.duration)

    @cached_property
    def _free(self) -> list[int]:
        return list(self.formulation.problem.free)

    @property
    def size(self) -> int:
        return 2 * len(self._departure) + len(self._free)

    def unknowns(self, first: Array, last: Array) -> Array:
        half = len(self._departure)
        return np.concatenate([first[half:], last[half:], self.shift[self._free]])

    def shift_in(self, z: Array) -> Array:
        shift = self.shift.copy()
        shift[self._free] = z[2 * len(self._departure) : self.size]
        return shift

    def ends(self, values: Array) -> tuple[Array, Array, Array]:
        """Return the first node, the last, and the transversality conditions, given z with its gradients."""
        half, count = len(self._departure), len(values)
        first, last = np.zeros((2, 2 * half, 1 + count))
        first[:half, 0], first[half:], last[half:] = self._departure, values[:half], values[half : 2 * half]
        if not self._free:
            last[:half, 0] = self._fixed_arrival
            return first, last, values[:0]
        shift = constant(self.shift, count)
        shift[self._free] = values[2 * half : self.size]
        last[:half], transversality = self.formulation.arrival(shift, last[half:])
        return first, last, transversality[self._free]
