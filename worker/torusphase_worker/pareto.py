"""Which of many choices no other beats in all of three figures, where less is better."""

import bisect

import numpy as np
from numpy.typing import NDArray


def non_dominated(figures: NDArray[np.float64]) -> NDArray[np.int64]:
    """The places of the rows that no other dominates, by ascending figures. Equal rows all stand, in their order.

    In that order only an earlier row can dominate, so the best of the other two figures so far are enough to tell. They
    form a staircase, on which the second figure rises as the third falls.
    """
    order = np.lexsort(figures.T[::-1])
    kept = np.zeros(len(order), bool)
    seconds: list[float] = []
    thirds: list[float] = []
    last = None
    for turn, row in enumerate(zip(*(map(float, column) for column in figures[order].T), strict=True)):
        _, second, third = row
        above = bisect.bisect_right(seconds, second)
        if row == last:
            kept[turn] = True
        elif not above or thirds[above - 1] > third:
            first = stop = bisect.bisect_left(seconds, second)
            while stop < len(thirds) and thirds[stop] >= third:
                stop += 1
            seconds[first:stop], thirds[first:stop] = [second], [third]
            kept[turn], last = True, row
    return order[kept]
