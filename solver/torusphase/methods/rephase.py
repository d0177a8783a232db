"""The entry point of every method."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from torusphase.errors import InputError, positive
from torusphase.methods.attempt import attempt
from torusphase.methods.ladder import climbed
from torusphase.methods.metrics import measure
from torusphase.methods.problem import Problem
from torusphase.methods.registry import REFERENCES, method_module, method_name
from torusphase.methods.request import Angles, Arrival, checked_torus, posed
from torusphase.methods.status import TransferError
from torusphase.methods.transfer import Transfer
from torusphase.numerics.arrays import frozen
from torusphase.orbits.orbit import PeriodicOrbit
from torusphase.tori.torus import Torus


def rephase(
    torus: Torus | PeriodicOrbit,
    *,
    start: Angles | None = None,
    start_anomaly: float | None = None,
    shift: Arrival | None = None,
    target: Arrival | None = None,
    duration: float,
    max_accel: float,
    method: str,
    winding: str = "best",
    epsilon: float = 0.9999,
    law: str = "optimal",
    weight: float = 1e4,
    corridor: float | None = None,
    guess: Transfer | None = None,
    reference: Transfer | None = None,
    incumbent: Transfer | None = None,
    timeout: float | None = None,
    strict: bool = False,
) -> Transfer:
    """Design a transfer from one phase of a torus to another. All is non-dimensional, and angles are in radians.

    Args:
        torus: Or a periodic orbit, to rephase along the orbit itself.
        start: The controllable angles at departure; zero by default.
        start_anomaly: The true anomaly or the Sun's phase at departure, in a forced model; zero by default.
        shift: The lead over natural motion at arrival, or "free", in each controllable angle. Give this or `target`.
        target: Each controllable angle at arrival, or "free".
        duration: The time of flight, up to MAX_PERIODS periods of the orbit.
        max_accel: The largest acceleration that the engine gives.
        method: One of METHODS, or its alias.
        winding: "nearest" goes the short way round in each angle; "best" searches other ways too, for the cheapest.
        epsilon: For "tracking", the share of the cost that is distance from the reference: from 0 up to, but not, 1.
        law: For a torus-space path, on its own or as a reference: "optimal", or the "paper"'s.
        weight: For "min-deviation", the price of the squared distance from the torus; 0 or more.
        corridor: For "min-deviation" and "max-coast", the largest allowed distance from the torus.
        guess: A solved neighbour, tried as one more start.
        reference: For a method in REFERENCES, the transfer of the same arguments that it is built on, to save
            solving it again.
        incumbent: An earlier result of the same arguments, converged or not, to improve on. Only `guess` is then
            tried, and the better transfer is returned, with the seconds of both. The timeout covers both too.
        timeout: Seconds after which to give up with the status `timeout`.
        strict: Raise TransferError for a failure, instead of returning a transfer whose status explains it.

    Raises:
        InputError: An argument is of the wrong kind or out of range.
    """
    torus, name = checked_torus(torus), method_name(method)
    check_neighbours(name, guess, reference, incumbent)
    problem = posed(
        torus,
        name,
        start=start,
        start_anomaly=start_anomaly,
        shift=shift,
        target=target,
        duration=duration,
        max_accel=max_accel,
        winding=winding,
        epsilon=epsilon,
        law=law,
        weight=weight,
        corridor=corridor,
    )
    problem = replace(problem, guess=guess, reference=reference)
    transfer = solved(name, problem, timeout) if incumbent is None else improved(incumbent, problem, timeout)
    if strict and not transfer.converged:
        raise TransferError(transfer.status, transfer.message)
    return transfer


def check_neighbours(method: str, guess: object, reference: object, incumbent: object = None) -> None:
    for key, transfer in (("guess", guess), ("reference", reference), ("incumbent", incumbent)):
        if not isinstance(transfer, Transfer | None):
            raise InputError(key, f"must be a Transfer or None, not {transfer!r}")
        if transfer is not None and key != "reference" and transfer.method != method:
            raise InputError(key, f"must be a {method} transfer, not a {transfer.method} one")


def improved(known: Transfer, problem: Problem, timeout: float | None) -> Transfer:
    """Try the problem's guess alone, within what is left of the timeout, and return the better transfer."""
    if known._seed and not known._seed.problem.same_as(problem):
        raise InputError("incumbent", "must be a transfer of the same torus and arguments")
    left = None if timeout is None else positive("timeout", timeout) - known.seconds
    if problem.guess is None or (left is not None and not left > 0):
        return known
    trial = solved(known.method, replace(problem, incumbent=known), left)
    better = trial.converged and not trial.cost >= known.cost
    return replace(trial if better else known, seconds=known.seconds + trial.seconds)


def solved(method: str, problem: Problem, timeout: float | None) -> Transfer:
    for name in (method, REFERENCES.get(method, method)):
        method_module(name)  # so that its kernels are loaded before the clock starts
    outcome, seconds = attempt(lambda end: measure(method, climbed(method, replace(problem, deadline=end))), timeout)
    if isinstance(outcome, TransferError):
        angles, shift = (frozen(np.full_like(values, np.nan)) for values in (problem.start, problem.shift))
        outcome = Transfer(method, outcome.status, outcome.message, final_angles=angles, shift=shift, winding=shift)
    return replace(outcome, seconds=seconds)
