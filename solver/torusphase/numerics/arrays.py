"""The array types that the solver passes around, and the plainest ways to make them."""

from __future__ import annotations

from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.int64]
Booleans: TypeAlias = NDArray[np.bool_]


def dense(values: ArrayLike) -> Array:
    """Return `values` in the layout that kernels take: aligned, C-ordered doubles."""
    array = np.asarray(values, np.float64, "C")
    return array if array.flags.aligned else array.copy()


def frozen(values: ArrayLike) -> Array:
    """Return a read-only copy, for a value that is shared or cached."""
    array = np.array(values, dtype=np.float64, order="C")
    array.flags.writeable = False
    return array


def runs(flags: Booleans) -> Integers:
    """Return [run, (first, one past the last)] for each run of true flags."""
    padded = np.concatenate([[False], flags, [False]])
    return np.flatnonzero(padded[1:] != padded[:-1]).reshape(-1, 2)


def evenly(first: float, last: float, count: int) -> Array:
    """As `np.linspace`, whose checks take longer than a short solve's arithmetic. There must be two points or more."""
    points = np.arange(count) * ((last - first) / (count - 1)) + first
    points[-1] = last
    return points


def lengths(vectors: Array) -> Array:
    """Return the length of each of vectors[..., component]."""
    return np.sqrt(np.square(vectors) @ np.ones(vectors.shape[-1]))
