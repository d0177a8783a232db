"""First guesses at the orbit that a rounded state stands for.

On a close pass, rounding the position can change the energy by so much that the path from it bears no likeness to the
orbit. So the distance from the body is varied within its rounding, in search of the paths that come nearest to closing.
"""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator

import numpy as np

from torusphase.orbits.centred import CENTRES
from torusphase.orbits.revolution import Revolution

ROUNDING = 1e-5
"""What rounding to six digits may do to a number of order one, with a margin."""

_ENERGIES = 61
_ZOOMS = 3
_GUESSES_AT_A_ZOOM = 3
_LONGEST_SEARCHED = 60.0
_HARMLESS = 1e-3
"""A doubt in the Jacobi constant below this many times mu^(2/3), its scale near the smaller body, needs no search."""


def guesses(given: Revolution) -> Iterator[Revolution]:
    """Yield the given path, and then the likeliest of those at other energies."""
    yield given
    model, unit = given.model, given.model.system.mu ** (2 / 3)
    distances, jacobi = model.distances(given.state), float(model.jacobi(given.state))
    body = int((model.masses / distances**2).argmax())
    offset, depth = given.state[:3] - CENTRES[body], 2 * model.masses[body] / distances[body]
    doubt = depth * min(ROUNDING / distances[body], 0.5)
    if doubt < _HARMLESS * unit or given.period > _LONGEST_SEARCHED:
        return
    # The levels are densest near C = 3, where an orbit about the smaller body is most sensitive to its energy.
    lowest, highest = (math.asinh((jacobi - 3 + side * doubt) / unit) for side in (-1, 1))
    levels = np.linspace(lowest, highest, _ENERGIES)
    for _ in range(_ZOOMS):
        ranked = []
        for level in levels:
            position = CENTRES[body] + offset * depth / (depth + 3 + unit * math.sinh(level) - jacobi)
            with contextlib.suppress(ArithmeticError):
                path = Revolution(model, np.append(position, given.state[3:]), given.period)
                ranked.append((path.gap / path.extent, level, path))
        if not ranked:
            return
        ranked.sort(key=lambda entry: entry[0])
        yield from (path for _, _, path in ranked[:_GUESSES_AT_A_ZOOM])
        levels = ranked[0][1] + (levels[1] - levels[0]) * np.linspace(-2, 2, _ENERGIES)
