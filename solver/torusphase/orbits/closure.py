"""A periodic orbit as arcs that join to rounding. One flight round an unstable orbit misses its start by far more."""

from __future__ import annotations

import numpy as np

from torusphase.errors import InputError
from torusphase.numerics.arrays import Array
from torusphase.numerics.limits import ConvergenceError
from torusphase.numerics.newton import shoot
from torusphase.numerics.shooting import Ends, Shooting, constant, with_gradients
from torusphase.orbits.orbit import FINEST_TOLERANCE, PeriodicOrbit

REVOLUTION_MESH = np.linspace(0.0, 1.0, 6)
"""An odd count of segments keeps the nodes off the half period, where a halo passes closest to the smaller body."""

_ANCHOR = 1e-5
"""The weight that ties the first node to the orbit's state. It settles only what closure leaves open: the phase."""
_LARGEST_CORRECTION = 1e-7


def closed_nodes(orbit: PeriodicOrbit) -> Array:
    """Return the states at REVOLUTION_MESH, corrected at the orbit's period so that each arc ends on the next."""

    def ends(z: Array) -> Ends:
        state, anchor = with_gradients(z)[None], _ANCHOR * with_gradients(z - orbit.state)
        return Ends(state, state, constant(orbit.period, 6), constant(0.0, 6), anchor)

    problem = Shooting(orbit.model.natural_flow(), ends, 6, REVOLUTION_MESH, FINEST_TOLERANCE)
    try:
        guess = Shooting.unknowns(orbit.state, orbit(REVOLUTION_MESH * orbit.period))
        nodes = problem.nodes(shoot(problem, guess, tolerance=1e4 * FINEST_TOLERANCE, iterations=4).unknowns)[2][0]
        if np.abs(nodes[0] - orbit.state).max() > _LARGEST_CORRECTION:
            raise ConvergenceError("the nearest closed orbit is another one")
    except ArithmeticError as error:
        reason = f"its state does not return after its period ({error}); correct it with periodic_orbit()"
        raise InputError("orbit", reason) from None
    return np.asarray(nodes)
