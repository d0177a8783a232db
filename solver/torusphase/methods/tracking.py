"""`tracking` (CMETEH): the flyable transfer that follows the `torus-energy` path, as closely as epsilon asks."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from torusphase.errors import InputError
from torusphase.methods import min_energy, torus_energy
from torusphase.methods.formulation import Design, Extremal
from torusphase.methods.metrics import measure
from torusphase.methods.phase_space import QuadraticTransfer
from torusphase.methods.polishing import continued, polished, resegmented
from torusphase.methods.problem import Problem
from torusphase.methods.search import Start, search, starts_on
from torusphase.methods.status import Status, ThrustLimitedError, TransferError
from torusphase.methods.transfer import Transfer
from torusphase.numerics.piecewise import PiecewiseCurve

_LONGEST_HOMOTOPY = 2000
"""In time scales of the final problem. Beyond it the homotopy would take far longer than it is worth."""


def solve(problem: Problem) -> Design:
    reference, curve = _reference(problem)
    formulation = QuadraticTransfer(problem, curve.block(), -math.log1p(-problem.epsilon), curve.kinks)
    starts = starts_on([reference.shift], problem.guess)

    def by_homotopy(extremal: Extremal) -> Design:
        """The paper's route, from the transfer that ignores the reference, in steps of log(1 - epsilon)."""
        for sigma in np.linspace(0.0, formulation.sigma, math.ceil(formulation.sigma / 2) + 1)[1:]:
            extremal = continued(resegmented(extremal), replace(formulation, sigma=sigma))
        return polished(extremal)

    try:
        design = search(formulation, starts, [Start(reference.shift, stages=4)])
    except TransferError as failure:
        if failure.status is not Status.NOT_CONVERGED:
            raise
        explained = TransferError(failure.status, f"{failure.message}, or a smaller epsilon")
        if problem.duration > _LONGEST_HOMOTOPY * formulation.time_scale:
            raise explained from None
        try:
            design = search(replace(formulation, sigma=0.0), starts, finish=by_homotopy)
        except TransferError:
            raise explained from None
    return replace(design, reference=reference)


def _reference(problem: Problem) -> tuple[Transfer, PiecewiseCurve]:
    reference = problem.reference
    if reference is not None and reference.method != "torus-energy":
        raise InputError("reference", f"must be a torus-energy transfer, not a {reference.method} one")
    try:
        if reference is None or reference.status is Status.THRUST_LIMITED:
            neighbour = problem.guess and problem.guess.reference
            reference = measure("torus-energy", torus_energy.solve(replace(problem, guess=neighbour)))
    except ThrustLimitedError as shortfall:
        raise ThrustLimitedError(problem.max_accel, _thrust_to_fly(problem, shortfall.needed)) from None
    except TransferError as failure:
        raise _without_reference(failure.status, failure.message) from None
    seed = reference._seed
    if seed is None or seed.curve is None:
        raise _without_reference(reference.status, reference.message)
    if seed.request != problem.request:
        raise InputError("reference", "must be the torus-energy transfer of the same torus and arguments")
    return reference, seed.curve


def _thrust_to_fly(problem: Problem, for_reference: float) -> float:
    """Return a limit that admits both the reference and a flyable transfer between its ends."""
    try:
        min_energy.solve(replace(problem, max_accel=for_reference, guess=None))
    except TransferError as failure:
        return failure.needed if isinstance(failure, ThrustLimitedError) else for_reference
    return for_reference


def _without_reference(status: Status, message: str) -> TransferError:
    return TransferError(status, f"there is no torus-energy path to follow: {message}")
