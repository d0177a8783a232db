"""The burns of a sampled trajectory, in which each switching time is given twice."""

from __future__ import annotations

import numpy as np

from torusphase.numerics.arrays import Array

NO_THRUST = 1e-7
"""Below this, thrust is the noise of a solution's defects."""


def burn_samples(time: Array, control: Array) -> list[slice]:
    """Return the samples of each burn.

    Each arc between switches is judged as a whole, so that a thrust passing through zero does not end a burn.
    """
    edges = np.flatnonzero(np.diff(time, prepend=time[0], append=time[-1]) == 0)
    burning = np.maximum.reduceat(np.linalg.norm(control, axis=1), edges[:-1]) > NO_THRUST
    changes = edges[np.diff(burning, prepend=False, append=False)]
    return [slice(int(first), int(last)) for first, last in changes.reshape(-1, 2)]
