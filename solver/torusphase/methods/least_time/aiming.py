"""The first try at a least-time burn: aim by linear control theory, and shoot in one segment.

Near a coast, the least integral of |u|^2 that removes an offset d in the time T is d . W^-1 d, where W is the
controllability Gramian, and the costate at the start is W^-1 d. That gives the length, the costate and the arrival
points from which `homing` sets out. It serves burns of a few time scales, and raises ArithmeticError in any doubt.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtri

from torusphase.methods.formulation import Extremal
from torusphase.methods.least_time.easing import EASY_THRUST, SLACK
from torusphase.methods.least_time.homing import FIRM, SHARP, Homing
from torusphase.methods.phase_space import OnOffTransfer
from torusphase.methods.problem import Problem, nearest_winding
from torusphase.numerics.arrays import Array, dense
from torusphase.numerics.integrator import propagate
from torusphase.numerics.limits import ConvergenceError

LINEAR = 4.0
"""In time scales. The linear estimate says little of a longer burn."""
RIVAL = 1.1
"""A softened burn this many times longer than the shortest does not overtake it."""
_SIZINGS = 8
_POWER = 1.7
"""The thrust that an offset needs falls about as this power of the time."""
_CLOSE = 2.0
"""An arrival with this many times the least energy must be solved for too. With as much again for each time scale of
the burn, it is still worth a try."""
_HOPELESS = 2.0
"""Times the estimate of the shortest burn."""
_RESOLVED = 1e4
"""A burn must move the spacecraft this many times the slack."""
_SAME, _ASTRAY = 0.05, 0.6
"""In radians. A burn that arrives far from its aim may have leapt over a faster arrival."""

Arrivals = Callable[[Array], tuple[Array, Array, Array]]
"""From a whitening to the coasts worth joining, the nearest first: their squares, leads and whitened offsets."""


def aimed(problem: Problem, time: float, departure: Array, arrivals: Arrivals) -> Extremal:
    """Return the least-time burn from a state at a time to any of the arrivals, to full accuracy."""
    homing = Homing(OnOffTransfer(problem, SHARP), time, departure)
    length, midway, longest = problem.torus.time_scale, departure, LINEAR * problem.torus.time_scale
    for sizing in range(_SIZINGS):
        root, whitening = _whitening(homing, midway, length)
        energies, leads, offsets = arrivals(whitening)
        if not (len(energies) and 0 < energies[0] < math.inf):
            raise ConvergenceError("no arrival is in sight")
        excess = 0.5 * math.log(energies[0] / (length * problem.max_accel)) - math.log(EASY_THRUST)
        length, midway = length * math.exp(min(excess / _POWER, 0.7)), departure + 0.5 * (root @ offsets[0])
        if length > longest:
            raise ConvergenceError("the burn is too long to aim")
        if sizing and abs(excess) < 0.3:
            break
    burns = []
    for k, dearer in enumerate((energies / energies[0]).tolist()):
        if dearer > _CLOSE * (1 + length / problem.torus.time_scale):
            break
        if k and np.abs(nearest_winding(leads[k] - leads[:k])).max(axis=1).min() < _SAME:
            continue
        guess = homing.guess(-offsets[k] @ whitening, length * dearer ** (0.5 / _POWER), leads[k])
        try:
            burns.append(homing.hardened(guess, FIRM, _HOPELESS * length))
        except ConvergenceError:
            if dearer < _CLOSE:
                raise
    if np.abs(homing.lead(burns[0]) - leads[0]).max() > _ASTRAY:
        raise ConvergenceError("the burn goes far from its aim")
    ceiling = RIVAL * min(map(homing.length, burns))
    if problem.max_accel * ceiling**2 < _RESOLVED * SLACK:
        raise ConvergenceError("the burn is too brief to shoot")
    burns = [homing.hardened(burn, SHARP, ceiling) for burn in burns if homing.length(burn) < ceiling]
    return homing.extremal(min(burns, key=homing.length))


def only(lead: Array, offset: Array) -> Arrivals:
    """Return the one coast with this lead, which is offset from the departure."""

    def arrivals(whitening: Array) -> tuple[Array, Array, Array]:
        whitened = (whitening @ offset)[None]
        return (whitened**2).sum(axis=1), lead[None], whitened

    return arrivals


def _whitening(homing: Homing, state: Array, length: float) -> tuple[Array, Array]:
    """Return L and its inverse, where L L^T is the thrust limit times the Gramian along the coast from a state.

    With no costate and a sigma of 1 the thrust is -limit lambda_v, so that is a product of blocks of one transition.
    """
    start, times = np.zeros((1, 1, 12)), np.array([homing.time, homing.time + length])
    start[..., :6] = state
    by_costate = propagate(homing.flow, times, start, 1e-5, 1.0, 1)[1][0, 0, :, 6:12]
    root, singular = dpotrf(-by_costate[6:].T @ by_costate[:6], lower=True)
    if singular:
        raise ConvergenceError("the Gramian is singular")
    return root, dense(dtrtri(root, lower=True)[0])
