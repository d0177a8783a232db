"""Which points of a line to keep, where there are more than a chart can show."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from torusphase_worker.store.column import Rows


def even_places(length: int, most: int) -> Rows:
    """At most `most` places, evenly spread, with both ends among them."""
    return np.linspace(0, length - 1, min(length, most)).round().astype(np.int64)


def telling_places(values: NDArray[Any], failed: NDArray[np.bool], most: int) -> Rows:
    """The places that keep the look of lines [place, line], so that no spike and no patch of failures is lost.

    The lines are cut into runs. Kept are both ends and, of each run, its first place and each line's least value,
    greatest value and first failure. For one line that is about `most` places.
    """
    length = len(values)
    run = math.ceil(length / max(most // 4, 1))
    starts = np.arange(0, length, run)

    def first_largest(keys: NDArray[Any]) -> Rows:
        padding = ((0, len(starts) * run - length), (0, 0))
        padded = np.pad(np.nan_to_num(keys.astype(float), nan=-np.inf), padding, constant_values=-np.inf)
        return np.ravel(starts[:, None] + padded.reshape(len(starts), run, -1).argmax(axis=1))

    return np.unique(np.concatenate([starts, [length - 1], *map(first_largest, (values, -values, failed))]))
