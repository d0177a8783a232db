"""`tracking` (CMETEH): the flyable transfer that follows the `torus-energy` path, as closely as epsilon asks."""

from __future__ import annotations

import dataclasses
import math

import numpy as np

from torusphase.errors import InputError
from torusphase.methods import torus_energy
from torusphase.methods.extremal import Start, carry, solve_extremal, warm_starts
from torusphase.methods.formulation import STATE, Design
from torusphase.methods.metrics import measure
from torusphase.methods.phase_space import QuadraticTransfer
from torusphase.methods.problem import Problem
from torusphase.methods.status import Status, TransferError
from torusphase.methods.transfer import Seed, Transfer
from torusphase.methods.verification import VERIFICATION_TOLERANCE
from torusphase.numerics.integrator import IntegrationError, fly
from torusphase.numerics.piecewise import piecewise_curve
from torusphase.numerics.pointers import Block
from torusphase.numerics.shooting import ConvergenceError


def solve(problem: Problem) -> Design:
    reference, seed = _reference(problem)
    curve, sigma = _curve(problem, seed), -math.log1p(-problem.epsilon)
    formulation = QuadraticTransfer(problem, curve, sigma)
    starts = [Start(seed.shift), *warm_starts(problem.guess and problem.guess._seed, [seed.shift])]
    try:
        design = solve_extremal(formulation, starts)
    except TransferError as failure:
        if failure.status is not Status.NOT_CONVERGED or sigma == 0:
            raise
        try:  # the paper's route: the homotopy from the transfer that ignores the reference
            design = carry(solve_extremal(QuadraticTransfer(problem, curve), starts), formulation)
        except (ConvergenceError, IntegrationError, TransferError):
            raise failure from None
    return dataclasses.replace(design, reference=reference)


def _reference(problem: Problem) -> tuple[Transfer, Seed]:
    reference = problem.reference
    if reference is None:
        try:
            neighbour = problem.guess and problem.guess.reference
            reference = measure("torus-energy", torus_energy.solve(dataclasses.replace(problem, guess=neighbour)))
        except TransferError as failure:
            raise _without_reference(failure.status, failure.message) from None
    if reference.method != "torus-energy" or (reference._seed and reference._seed.request != problem.request):
        raise InputError("reference", "must be the torus-energy transfer of the same torus and arguments")
    if reference._seed is None:
        raise _without_reference(reference.status, reference.message)
    return reference, reference._seed


def _without_reference(status: Status, message: str) -> TransferError:
    return TransferError(status, f"there is no torus-energy path to follow: {message}")


def _curve(problem: Problem, seed: Seed) -> Block:
    """Interpolate gamma(theta*(t)) over the steps of the reference's flight, which end at its kinks."""
    flow = torus_energy.TorusEnergy(problem).flow()
    flight = fly(flow, seed.times, seed.nodes[:-1], VERIFICATION_TOLERANCE, seed.sigma)
    breaks = np.unique(np.append(flight.steps[:, 0], problem.duration))
    return piecewise_curve(breaks, lambda times: flight.outputs(times)[:, STATE : STATE + 3])
