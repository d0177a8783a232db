"""The checks behind the status `converged`."""

from __future__ import annotations

import numpy as np

from torusphase.methods.formulation import Design, Extremal
from torusphase.methods.laws.outputs import CONTROL, RUNNING_COST, STATE
from torusphase.methods.status import Status, TransferError
from torusphase.models.model import Model
from torusphase.numerics.arrays import Array, lengths
from torusphase.numerics.integrator import Flight, fly
from torusphase.numerics.limits import ConvergenceError

VERIFICATION_TOLERANCE = 1e-13
"""Of the integrator: tighter than any that a solution is found with."""
LARGEST_DEFECT = 1e-8
_THRUST_SLACK = 1e-8
"""The fraction by which rounding may carry the thrust over its limit."""
_POINTS_PER_STEP = 6


def verify(extremal: Extremal) -> Design:
    """Fly every segment again, and return the design.

    Raises ConvergenceError if it is inexact or over the limit, and TransferError if it is exact but collides.

    The ends are taken afresh from the torus, so the last defect is the miss at arrival. Defects of the state are
    absolute; those of a costate are relative to its largest value, where that exceeds 1.
    """
    formulation, nodes = extremal.formulation, extremal.nodes.copy()
    half = nodes.shape[1] // 2
    nodes[0, :half] = formulation.departure()
    nodes[-1, :half] = formulation.resting(extremal.shift, formulation.problem.duration)
    if not (extremal.times[0] == 0 and (extremal.times[1:] > extremal.times[:-1]).all()):
        raise ConvergenceError("the solution's arcs are out of order")
    times = np.concatenate([extremal.times[:-1], [formulation.problem.duration]])
    flight = fly(formulation.flow(), times, nodes[:-1], VERIFICATION_TOLERANCE, formulation.sigma, extremal.modes)
    defects = np.abs(flight.ends - nodes[1:])
    defects[:, half:] /= np.maximum(1.0, np.abs(nodes[:, half:]).max(axis=0))
    defects[extremal.restarts, half:] = 0.0
    residual = float(defects.max())
    if not residual < LARGEST_DEFECT:
        raise ConvergenceError(f"flown again, the solution has defects of {residual:.1e}")

    points, weights = flight.quadrature(_POINTS_PER_STEP)
    outputs = flight.outputs(points)
    thrust = lengths(outputs[:, CONTROL : CONTROL + 3])
    if not thrust.max() <= formulation.problem.max_accel * (1 + _THRUST_SLACK):
        raise ConvergenceError(f"flown again, the solution needs a thrust of {thrust.max():.9g}")
    _check_clearance(formulation.problem.model, flight, points, outputs[:, STATE : STATE + 3])
    cost, delta_v = float(weights @ outputs[:, RUNNING_COST]), float(weights @ thrust)
    return Design(extremal, flight, residual, cost, delta_v)


def _check_clearance(model: Model, flight: Flight, times: Array, positions: Array) -> None:
    """Raise if the path enters a body whose radius is known. Each pass near one is examined closely."""
    system = model.system
    if system.radii_km is None or system.length_km is None:
        return
    radii = np.array(system.radii_km) / system.length_km
    heights = model.body_distances(times, positions)
    if (heights > 2.0 * radii).all():
        return
    heights = np.pad(heights, ((1, 1), (0, 0)), constant_values=np.inf)
    edges = np.concatenate([flight.steps[:1, 0], times, flight.steps[-1:, :2].sum(axis=1)])
    near = (heights[1:-1] <= np.minimum(heights[:-2], heights[2:])) & (heights[1:-1] < 2.0 * radii)
    for k, body in zip(*np.nonzero(near), strict=True):
        closely = np.linspace(edges[k], edges[k + 2], 200)
        distances = model.body_distances(closely, flight.outputs(closely)[:, STATE : STATE + 3])[:, body]
        if distances.min() < radii[body]:
            raise TransferError(
                Status.COLLISION,
                f"at t = {closely[distances.argmin()]:.4g} the path passes {distances.min() * system.length_km:.0f} km "
                f"from the centre of the {('larger', 'smaller')[body]} body, whose radius is "
                f"{system.radii_km[body]:g} km; try another shift or duration, or an orbit that passes higher",
            )
