"""The torus-space path on which a flyable method is built."""

from __future__ import annotations

from dataclasses import replace

from torusphase.errors import InputError
from torusphase.methods import min_energy
from torusphase.methods.ladder import climbed
from torusphase.methods.metrics import measure
from torusphase.methods.problem import Problem
from torusphase.methods.registry import REFERENCES
from torusphase.methods.status import Status, ThrustLimitedError, TransferError
from torusphase.methods.transfer import Seed, Transfer


def reference_for(method: str, problem: Problem) -> tuple[Transfer, Seed]:
    """Return the reference that the problem holds, or else solve it. Raises TransferError if there is none."""
    name, reference = REFERENCES[method], problem.reference
    if reference is not None and reference.method != name:
        raise InputError("reference", f"must be a {name} transfer, not a {reference.method} one")
    try:
        if reference is None or reference.status is Status.THRUST_LIMITED:
            own = replace(problem.bare(), deadline=problem.deadline, guess=problem.guess and problem.guess.reference)
            reference = measure(name, climbed(name, own))
    except ThrustLimitedError as shortfall:
        raise ThrustLimitedError(problem.max_accel, _thrust_to_fly(problem, shortfall.needed)) from None
    except TransferError as failure:
        raise _without(name, failure.status, failure.message) from None
    if (seed := reference._seed) is None:
        raise _without(name, reference.status, reference.message)
    if seed.problem.setting != problem.setting or seed.problem.duration != problem.duration:
        raise InputError("reference", f"must be the {name} transfer of the same torus and arguments")
    return reference, seed


def _thrust_to_fly(problem: Problem, at_least: float) -> float:
    """Return a limit, no lower than the one given, that admits a flyable transfer between the problem's ends."""
    try:
        min_energy.solve(replace(problem.bare(), deadline=problem.deadline, max_accel=at_least))
    except TransferError as failure:
        return failure.needed if isinstance(failure, ThrustLimitedError) else at_least
    return at_least


def _without(name: str, status: Status, message: str) -> TransferError:
    return TransferError(status, f"there is no {name} path to follow: {message}")
