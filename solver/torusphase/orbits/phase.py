"""The point of an orbit that counts as time zero, whichever point it was given by."""

from __future__ import annotations

import numpy as np

from torusphase.numerics.arrays import Array
from torusphase.orbits.centred import CentredModel
from torusphase.orbits.revolution import AXIS_MIRROR, PLANE_MIRROR, Revolution

SAME = 1e-6
"""States that differ by less than this fraction of an orbit's size are one, and so are values that tie."""


def calmest(model: CentredModel, states: Array) -> Array:
    """Return the state at which the tide is weakest. Between equal masses, a tie goes to the smaller x."""
    tides = model.tide(states)
    return np.asarray(min(states[tides <= (1 + SAME) * tides.min()], key=lambda state: state[0]))


def separation(path: Revolution, differences: Array) -> Array:
    """Return the sizes of differences[..., 6] between states, against the size and the speed of the orbit."""
    scales = path.extent * np.repeat([1.0, 2 * np.pi / path.period], 3)
    return np.asarray(np.linalg.norm(differences / scales, axis=-1))


def standard_state(path: Revolution) -> tuple[Array, Array]:
    """Return the state at time zero, and ones or zeros for the components that symmetry leaves free or makes zero.

    That is a right-angled crossing of the x axis out of the plane, upward if there is one; or else the calmer
    right-angled crossing of the plane y = 0; or else the point with the largest x.
    """
    planar = not path.state[2::3].any()
    if not planar and len(on_axis := _crossings(path, AXIS_MIRROR)):
        return max(on_axis, key=lambda state: (state[5] > 0, state[0])), (1 + AXIS_MIRROR) / 2
    if len(on_plane := _crossings(path, PLANE_MIRROR)):
        return calmest(path.model, on_plane), (1 + PLANE_MIRROR) / 2
    states = path(path.minima(lambda states: -states[:, 3]))
    turning = states[separation(path, states * [0, 0, 0, 1, 0, 0]) <= SAME]
    farthest = turning[turning[:, 0] >= turning[:, 0].max() - SAME * path.extent]
    return max(farthest, key=lambda state: state[2] + state[5]), np.ones(6)


def _crossings(path: Revolution, mirror: Array) -> Array:
    """Return the states that the mirror leaves unchanged."""
    odd = (1 - mirror) / 2
    states = path(path.minima(lambda states: (odd * states * path.model.rates(states)).sum(axis=1)))
    gaps = separation(path, odd * states)
    # Time zero stands in only for a minimum that falls on it.
    gaps[0] *= 1.0 if len(gaps) == 1 or gaps[0] < SAME**2 else np.inf
    return np.asarray(states[gaps < SAME])
