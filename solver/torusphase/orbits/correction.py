"""The periodic orbit nearest to a given state and period, by multiple shooting.

Closed orbits form a surface among states and periods, along the orbit and along its family, so closure alone does
not fix one. Gauss-Newton steps minimise the defects together with a faint pull toward what was given, which settles
only what closure leaves open. No symmetry is assumed, and a bifurcation nearby does no harm.
"""

from __future__ import annotations

import numpy as np
from scipy.linalg import lstsq

from torusphase.numerics.arrays import Array, Integers
from torusphase.numerics.integrator import propagate_spans
from torusphase.numerics.limits import ConvergenceError
from torusphase.orbits.revolution import FINEST_TOLERANCE, Revolution

_EASING = 0.1
_FAINTEST_PULL = 1e-7
_SLACK = 1e-12
_CLOSED = 1e-10
_ITERATIONS = 25


def closed(guess: Revolution, state: Array, period: float) -> Revolution:
    """Correct `guess` into the closed orbit that lies nearest to `state` and `period`. Raises ArithmeticError."""
    fractions = guess.mesh / guess.period
    seam, given = int(np.searchsorted(guess.mesh, guess.seam)), np.append(period, state)
    # Every arc runs away from the given state and toward the seam, so none has to arrive at a close pass.
    arcs = [(k, k + 1) if k < seam else (k + 1, k) for k in range(len(fractions) - 1)]
    weights = 1 / np.maximum(1.0, np.abs(given + np.append(0.0, guess.model.origin)))
    unknowns, previous = np.append(guess.period, guess(guess.mesh[:-1])), np.inf
    for iteration in range(_ITERATIONS):
        defects, jacobian = _linearised(guess, unknowns, np.array(arcs), fractions)
        largest = float(np.abs(defects).max())
        # The pull starts firm and is eased, until the defects that it can leave, up to its product with the distance
        # moved, are within the slack.
        moved = np.abs(weights * (unknowns[:7] - given)).max()
        eased, enough = _EASING**iteration, max(_SLACK / (moved + 1e-11), _FAINTEST_PULL)
        pull = weights * max(eased, enough)
        matrix = np.vstack([jacobian, pull[:, None] * np.eye(7, len(unknowns))])
        step = lstsq(matrix, -np.append(defects, pull * (unknowns[:7] - given)), lapack_driver="gelsy")[0]
        if eased <= enough and largest < _CLOSED and (np.abs(step).max() < _CLOSED or largest > previous / 2):
            unknowns += step if np.abs(step).max() < 100 * _CLOSED else 0.0
            return Revolution(guess.model, unknowns[1:7], float(unknowns[0]))
        unknowns, previous = unknowns + step, largest
        if not 0.5 < unknowns[0] / period < 2:
            break
    raise ConvergenceError("the arcs do not join")


def _linearised(guess: Revolution, unknowns: Array, arcs: Integers, fractions: Array) -> tuple[Array, Array]:
    """Return the defects of arcs[k] = (from, to) and their Jacobian in the unknowns: the period, then the nodes."""
    model, nodes = guess.model, unknowns[1:].reshape(-1, 6)
    shares, (starts, ends) = np.diff(fractions[arcs]), (arcs % len(nodes)).T
    spans = np.column_stack([np.zeros(len(arcs)), unknowns[0] * shares])
    arrivals, transitions = propagate_spans(model.natural_flow(), spans, nodes[starts], FINEST_TOLERANCE, mode=0)
    by_node, rows = np.zeros((len(arcs), 6, len(nodes), 6)), np.arange(len(arcs))
    by_node[rows, :, starts], by_node[rows, :, ends] = transitions, -np.eye(6)
    by_period = (shares * model.rates(arrivals)).ravel()
    jacobian = np.column_stack([by_period, by_node.reshape(len(by_period), -1)])
    # On a quick orbit, a small miss in position is worth a large one in speed.
    scales = np.tile(np.repeat([max(1.0, 2 * np.pi / guess.period), 1.0], 3), len(arcs))
    return scales * (arrivals - nodes[ends]).ravel(), scales[:, None] * jacobian
