"""The nearest point of each curve theta2 = constant in a table of a torus, several curves at a time.

The table is [node, (position, tangent, bend), curve]. The points of all curves at one node form a *ring*.
A curve may pass a point more than once, as a figure of eight does, so each *arc* of rings past it is taken alone.
"""

from __future__ import annotations

import math

import numpy as np

from torusphase.numerics.arrays import Array, dense
from torusphase.numerics.compilation import inner
from torusphase.numerics.lanes import LANES, if_less, lane, load, root, spread, store
from torusphase.numerics.pointers import Pointer, after

ENTRY = 9
DISTANCE, ANGLE, OFFSET, _CHOSEN, PROFILE = 0, 1, 2, 5, 5 + ENTRY
"""The rows of a profile: each curve's distance, theta1 of its foot, that foot less the point, and spare room."""
_ROOM = 1.1
"""For a ring's bulge between the forcing phases of the tables."""


def ring_spheres(tables: Array) -> Array:
    """Return [(centre, radius), node] of a sphere about each ring, in all of tables[phase]."""
    centres = tables[:, :, :3].mean(axis=(0, 3))
    radii = np.linalg.norm(tables[:, :, :3] - centres[..., None], axis=2).max(axis=(0, 2))
    return dense([*centres.T, radii * (_ROOM if len(tables) > 1 else 1.0)])


@inner
def measure_rings(spheres: Pointer, nodes: int, point: Pointer, centres: Pointer) -> float:
    """Write the distance to each ring's centre, and return one that no curve is beyond: that of a ring's far side."""
    bound = spread(math.inf)
    for k in range(0, nodes, LANES):
        x, y = load(spheres, k) - point[0], load(spheres, nodes + k) - point[1]
        z = load(spheres, 2 * nodes + k) - point[2]
        store(centres, k, root(x * x + y * y + z * z))
        far = load(centres, k) + load(spheres, 3 * nodes + k)
        bound = if_less(far, bound, far, bound)
    return float(min(lane(bound, 0), lane(bound, 1), lane(bound, 2), lane(bound, 3)))


@inner
def list_arc(centres: Pointer, radii: Pointer, nodes: int, middle: int, bound: float, rings: Pointer) -> int:
    """List the rings that come within the bound, from the middle one outward for as long as their centres recede."""
    count = 0
    for step in range(-1, 2, 2):
        k, last = middle if step < 0 else neighbour(middle, step, nodes), centres[middle]
        for _ in range(nodes - 1):
            if centres[k] < last:
                break
            rings[count], last = k, centres[k]
            k, count = neighbour(k, step, nodes), count + (last - radii[k] <= bound)
    return count


@inner
def neighbour(index: int, step: int, count: int) -> int:
    """The next index up or down, round a circle."""
    return count - 1 if index + step < 0 else 0 if index + step == count else index + step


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
    spacing, chosen = math.tau / nodes, after(out, _CHOSEN * curves)
    for j in range(curves):
        entry, place = after(table, int(out[ANGLE * curves + j]) * ENTRY * curves + j), ENTRY * (j & -LANES) + j % LANES
        for i in range(ENTRY):
            chosen[place + i * LANES] = entry[i * curves]
    for j in range(0, curves, LANES):
        entries = after(chosen, ENTRY * j)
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
