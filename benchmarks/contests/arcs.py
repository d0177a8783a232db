"""States and transition matrices of arcs from the torus, over one period, against heyoka in batch mode.

Errors are the largest over the arcs, against heyoka in extended precision. That of a transition matrix is relative to
its largest entry. Our tolerance is the loosest at which neither error exceeds heyoka's.
"""

import functools
import math

import numpy as np
from peers.taylor import TaylorArcs, exact_arcs

from contests.problems import halo
from contests.scoring import Row, in_turns
from torusphase.numerics.integrator import propagate

_ARCS = 64
_THEIR_TOLERANCES = (1e-8, 1e-10)
"""At 1e-11 the errors of both sides are those of rounding, and ours are about twice the peer's."""
_OUR_TOLERANCES = 10 ** -np.arange(7, 15.1, 0.25)


def rows() -> list[Row]:
    torus = halo()
    flow, mu, period = torus.model.natural_flow(), torus.system.mu, torus.period
    starts = torus(np.random.default_rng(0).uniform(0, math.tau, (_ARCS, 2)))
    exact_ends, exact_matrices = exact_arcs(mu, starts, period)

    def solve(tolerance: float) -> tuple[np.ndarray, np.ndarray]:
        ends, sensitivities = propagate(flow, np.array([0.0, period]), starts[:, None], tolerance)
        return ends[:, 0], sensitivities[:, 0, :, :6]

    def errors(ends: np.ndarray, matrices: np.ndarray) -> np.ndarray:
        relative = np.abs(matrices - exact_matrices).max(axis=(1, 2)) / np.abs(exact_matrices).max(axis=(1, 2))
        return np.array([np.abs(ends - exact_ends).max(), relative.max()], dtype=float)

    result, reached = [], {tolerance: errors(*solve(tolerance)) for tolerance in _OUR_TOLERANCES}
    for theirs in _THEIR_TOLERANCES:
        peer = functools.partial(TaylorArcs(mu, theirs).propagate, starts, period)
        allowed = errors(*peer())
        ours = max((key for key, error in reached.items() if (error <= allowed).all()), default=min(reached))
        mine, other = in_turns(9, functools.partial(solve, ours), peer)
        agreement = "errors in state and matrix {:.0e}, {:.0e}; the peer's {:.0e}, {:.0e}"
        agreement, agrees = agreement.format(*reached[ours], *allowed), bool((reached[ours] <= allowed).all())
        work, name = f"State and transition matrix, {_ARCS} arcs", f"heyoka in batch mode, tolerance {theirs:g}"
        result.append(Row(work, mine, name, other, 1, agreement, agrees))
    return result
