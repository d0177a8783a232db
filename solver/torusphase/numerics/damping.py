"""Levenberg and Marquardt's method on a shooting problem, for solutions that are all but undetermined.

A path that waits at two equal points of rest may share the wait between them almost freely. Newton's equations are then
singular to rounding, and their step along that direction is noise. Damping leaves it alone.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from torusphase.numerics.arrays import Array
from torusphase.numerics.limits import ConvergenceError, Deadline
from torusphase.numerics.linearisation import Linearisation
from torusphase.numerics.shooting import Shooting

_DAMPING = 0.1
"""Relative to the norm of the defects, which keeps the convergence quadratic."""
_LONGEST_STEP = 0.1
_ITERATIONS = 120


def shoot_damped(problem: Shooting, unknowns: Array, *, tolerance: float, deadline: Deadline) -> Array:
    """Correct `unknowns` until the defects are under `tolerance`. Raises ArithmeticError.

    The defects may rise. A step along a curved valley leaves its floor, and the next steps, more damped, return to it.
    """
    for _ in range(_ITERATIONS):
        deadline.check()
        here = Linearisation(problem, unknowns)
        if here.residual < tolerance:
            return unknowns
        if not here.residual < 1 / _LONGEST_STEP:
            break
        step = _damped_step(*here.scaled_system(), _DAMPING * here.norm)
        unknowns = unknowns + here.rescaled(step * min(1.0, _LONGEST_STEP / np.abs(step).max()))
    raise ConvergenceError(f"Newton's method stalled with defects of {here.residual:.1e}")


def _damped_step(jacobian: sparse.sparray, defects: Array, damping: float) -> Array:
    """Minimise |jacobian step + defects|^2 + |damping step|^2, without squaring the condition number."""
    rows, columns = jacobian.shape
    blocks = [[damping * sparse.eye_array(rows), jacobian], [jacobian.T, -damping * sparse.eye_array(columns)]]
    try:
        return np.asarray(splu(sparse.block_array(blocks, format="csc")).solve(np.pad(-defects, (0, columns)))[rows:])
    except RuntimeError as error:
        raise ConvergenceError("Newton's equations are singular") from error
