"""The burns of a sampled trajectory, in which each switching time is given twice."""

from __future__ import annotations

import numpy as np

from torusphase.numerics.arrays import Array, Booleans, Integers, lengths, runs

NO_THRUST = 1e-7
"""Below this, thrust is the noise of a solution's defects."""


def arcs(time: Array, control: Array) -> tuple[Integers, Booleans]:
    """Return the first sample of each arc between switches, then the number of samples; and which arcs burn.

    Each arc is judged as a whole, so that a thrust passing through zero does not end a burn.
    """
    edges = np.concatenate([[0], (time[1:] == time[:-1]).nonzero()[0] + 1, [len(time)]])
    return edges, np.maximum.reduceat(lengths(control), edges[:-1]) > NO_THRUST


def burn_samples(time: Array, control: Array) -> list[slice]:
    """Return the samples of each burn."""
    edges, burning = arcs(time, control)
    return [slice(int(first), int(last)) for first, last in edges[runs(burning)]]
