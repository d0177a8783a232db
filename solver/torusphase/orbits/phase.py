"""The point of an orbit that counts as time zero, whichever point it was given by."""

from __future__ import annotations

import numpy as np

from torusphase.numerics.arrays import Array
from torusphase.orbits.centred import CentredModel
from torusphase.orbits.revolution import AXIS_MIRROR, PLANE_MIRROR, Revolution

SAME = 1e-6
"""States that differ by less than this fraction of an orbit's size are one, and so are values that tie."""
_SYMMETRIC = 1e-4
"""The same for a state and its mirror image. A nearly Keplerian orbit still closes when it is turned by this much."""


def calmest(model: CentredModel, states: Array) -> int:
    """Return the index of the state at which the tide is weakest. A tie goes to the larger x."""
    tides = model.tide(states)
    return int(np.lexsort((-states[:, 0], tides > (1 + SAME) * tides.min()))[0])


def separation(path: Revolution, differences: Array) -> Array:
    """Return the sizes of differences[..., 6] between states, against the size and the speed of the orbit.

    Those across the plane are measured against the orbit's height, so that a low orbit does not pass for a flat one.
    """
    height = np.abs(path(path.samples)[:, 2]).max() or path.extent
    scales = np.outer([1.0, 2 * np.pi / path.period], [path.extent, path.extent, height]).ravel()
    return np.asarray(np.linalg.norm(differences / scales, axis=-1))


def standard_time(path: Revolution) -> tuple[float, Array]:
    """Return the time of the standard point, and ones for its components that symmetry does not make zero.

    That is a right-angled crossing of the x axis out of the plane, upward if there is one; or else the calmer
    right-angled crossing of the plane y = 0; or else the point with the largest x.
    """
    if path.state[2::3].any() and len(times := _crossings(path, AXIS_MIRROR)):
        states = path(times)
        return float(times[np.lexsort((states[:, 0], states[:, 5] > 0))[-1]]), (1 + AXIS_MIRROR) / 2
    if len(times := _crossings(path, PLANE_MIRROR)):
        return float(times[calmest(path.model, path(times))]), (1 + PLANE_MIRROR) / 2
    times = path.minima(lambda states: -states[:, 3])
    states = path(times)
    # An orbit that is its own image in z = 0 reaches its largest x twice.
    farthest = states[:, 0] >= states[:, 0].max() - SAME * path.extent
    return float(times[np.lexsort((states[:, 2] + states[:, 5], farthest))[-1]]), np.ones(6)


def _crossings(path: Revolution, mirror: Array) -> Array:
    """Return the times at which the mirror leaves the state unchanged."""
    odd = (1 - mirror) / 2
    times = path.minima(lambda states: (odd * states * path.model.rates(states)).sum(axis=1))
    return np.asarray(times[separation(path, odd * path(times)) < _SYMMETRIC]) if len(times) else times
