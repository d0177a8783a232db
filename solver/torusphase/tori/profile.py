"""The nearest point of each curve theta2 = constant in a table of a torus, several curves at a time.

The table is [node, (position, tangent, bend), curve]. The points of all curves at one node form a *ring*.
"""

from __future__ import annotations

import math

import numpy as np

from torusphase.numerics.arrays import Array, dense
from torusphase.numerics.compilation import inner
from torusphase.numerics.lanes import LANES, if_less, lane, load, root, spread, store
from torusphase.numerics.pointers import Pointer, after, stack

ENTRY = 9
DISTANCE, ANGLE, OFFSET, PROFILE = 0, 1, 2, 5
"""The rows of a profile: each curve's distance, theta1 of its foot, and the vector from the point to that foot."""
_ENTRIES = ENTRY * LANES
_ROOM = 1.1
"""For a ring's bulge between the forcing phases of the tables."""


def ring_spheres(tables: Array) -> Array:
    """Return [(centre, radius), node] of a sphere about each ring, in all of tables[phase]."""
    centres = tables[:, :, :3].mean(axis=(0, 3))
    radii = np.linalg.norm(tables[:, :, :3] - centres[..., None], axis=2).max(axis=(0, 2))
    return dense([*centres.T, radii * (_ROOM if len(tables) > 1 else 1.0)])


@inner
def list_near_rings(spheres: Pointer, nodes: int, point: Pointer, rings: Pointer) -> int:
    """List the nodes that may be some curve's nearest, and count them. No curve is beyond the far side of any ring."""
    farthest = spread(math.inf)
    for k in range(0, nodes, LANES):
        x, y = load(spheres, k) - point[0], load(spheres, nodes + k) - point[1]
        z, radius = load(spheres, 2 * nodes + k) - point[2], load(spheres, 3 * nodes + k)
        centre = root(x * x + y * y + z * z)
        farthest = if_less(centre + radius, farthest, centre + radius, farthest)
        store(rings, k, centre - radius)
    bound, count = min(lane(farthest, 0), lane(farthest, 1), lane(farthest, 2), lane(farthest, 3)), 0
    for k in range(nodes):
        near, rings[count] = rings[k] <= bound, k
        count += near
    return count


@inner
def fill_profile(table: Pointer, nodes: int, curves: int, rings: Pointer, count: int, q: Pointer, out: Pointer) -> None:
    """Fill out[PROFILE, curve] for the point q: by the nearest of the listed nodes, then along that node's parabola."""
    for j in range(0, curves, LANES):
        least, nearest = spread(math.inf), spread(0.0)
        for k in range(count):
            ring = after(table, int(rings[k]) * ENTRY * curves + j)
            x, y, z = load(ring, 0) - q[0], load(ring, curves) - q[1], load(ring, 2 * curves) - q[2]
            square = x * x + y * y + z * z
            nearest, least = if_less(square, least, spread(rings[k]), nearest), if_less(square, least, square, least)
        store(out, ANGLE * curves + j, nearest)
    spacing, entries = math.tau / nodes, stack(_ENTRIES)
    for j in range(0, curves, LANES):
        for k in range(LANES):
            entry = after(table, int(out[ANGLE * curves + j + k]) * ENTRY * curves + j + k)
            for i in range(ENTRY):
                entries[i * LANES + k] = entry[i * curves]
        pull = speed = sway = turning = curving = s = square = spread(0.0)
        for c in range(3):
            gap = load(entries, c * LANES) - q[c]
            tangent, bend = load(entries, (3 + c) * LANES), load(entries, (6 + c) * LANES)
            pull, speed, sway = pull + gap * tangent, speed + tangent * tangent, sway + gap * bend
            turning, curving = turning + 1.5 * tangent * bend, curving + 0.5 * bend * bend
        for _ in range(2):
            slope = pull + s * (speed + sway + s * (turning + s * curving))
            stiffness = speed + sway + s * (2.0 * turning + 3.0 * s * curving)
            s -= slope / if_less(0.1 * speed, stiffness, stiffness, 0.1 * speed)
            s = if_less(s, spread(spacing), if_less(spread(-spacing), s, s, spread(-spacing)), spread(spacing))
        for c in range(3):
            along = load(entries, (3 + c) * LANES) + 0.5 * s * load(entries, (6 + c) * LANES)
            offset = load(entries, c * LANES) - q[c] + s * along
            store(out, (OFFSET + c) * curves + j, offset)
            square += offset * offset
        store(out, DISTANCE * curves + j, root(square))
        store(out, ANGLE * curves + j, load(out, ANGLE * curves + j) * spacing + s)
