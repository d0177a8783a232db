"""Newton's step through a close pass of a body.

A correction that makes the pass earlier moves its nodes along the path, by more than the path's radius of curvature.
Added in a straight line, it throws them far off. So the nodes on a pass are flown instead, each from the one before,
to leave the defects that the linear model promised. To first order nothing changes, and Newton's method keeps its rate.
"""

from __future__ import annotations

import numpy as np

from torusphase.numerics.arrays import Array, Booleans
from torusphase.numerics.flow import Flow
from torusphase.numerics.integrator import carry


def fly_through(
    flow: Flow,
    spans: Array,
    nodes: Array,
    defects: Array,
    close: Booleans,
    modes: Array,
    sigma: float,
    tolerance: float,
) -> None:
    """Move each of nodes[close], never the first, to the end of the segment before it less that one's defect.

    Segment j starts at nodes[j], and has spans[j] = (from, to). Only as many components move as a defect has.
    """
    pending, width = close.copy(), defects.shape[1]
    while len(before := np.flatnonzero(pending[1:] & ~pending[:-1])):
        ends = carry(flow, spans[before], nodes[before], tolerance, sigma, modes[before])
        nodes[before + 1, :width], pending[before + 1] = ends[:, :width] - defects[before], False
