"""The entry point of every method."""

from __future__ import annotations

import dataclasses
import math
import time
from collections.abc import Sequence

import numpy as np

from torusphase.errors import InputError, choice, finite, finite_tuple, only_one, positive
from torusphase.methods.metrics import measure
from torusphase.methods.problem import Problem, nearest_winding
from torusphase.methods.registry import MAX_PERIODS, method_module, method_name
from torusphase.methods.status import Status, TransferError
from torusphase.methods.transfer import Transfer
from torusphase.numerics.arrays import Array, frozen
from torusphase.numerics.compilation import load_imported_kernels
from torusphase.numerics.shooting import Deadline
from torusphase.tori.torus import Torus, wrapped

Angles = Sequence[float] | Array


def rephase(
    torus: Torus,
    *,
    start: Angles | None = None,
    shift: Angles | None = None,
    target: Angles | None = None,
    duration: float,
    max_accel: float,
    method: str,
    winding: str = "best",
    epsilon: float = 0.9999,
    law: str = "optimal",
    guess: Transfer | None = None,
    reference: Transfer | None = None,
    timeout: float | None = None,
    strict: bool = False,
) -> Transfer:
    """Design a transfer from one phase of a torus to another. All is non-dimensional, and angles are in radians.

    Args:
        start: The angles at departure; zero by default.
        shift: The lead over natural motion at arrival, in each angle. Give this or `target`.
        target: The angles at arrival.
        duration: The time of flight, up to MAX_PERIODS periods of the orbit.
        max_accel: The largest acceleration that the engine gives.
        method: One of METHODS, or its alias.
        winding: "nearest" goes the short way round in each angle; "best" tries the long way too, for the cheapest.
        epsilon: For "tracking", the share of the cost that is distance from the reference: from 0 up to, but not, 1.
        law: For "torus-energy" and the path that "tracking" follows: "optimal", or the "paper"'s.
        guess: A solved neighbour, tried as one more start.
        reference: For "tracking", the "torus-energy" transfer of the same arguments, to save solving it again.
        timeout: Seconds after which to give up with the status `timeout`.
        strict: Raise TransferError for a failure, instead of returning a transfer whose status explains it.

    Raises:
        InputError: An argument is of the wrong kind or out of range.
    """
    if not isinstance(torus, Torus):
        raise InputError("torus", f"must be a Torus, such as quasi_periodic() returns, not {torus!r}")
    name = method_name(method)
    for key, transfer in (("guess", guess), ("reference", reference)):
        if not isinstance(transfer, Transfer | None):
            raise InputError(key, f"must be a Transfer or None, not {transfer!r}")
    if guess is not None and guess.method != name:
        raise InputError("guess", f"must be a {name} transfer, not a {guess.method} one")
    if not 0 <= finite("epsilon", epsilon) < 1:
        raise InputError("epsilon", f"must be at least 0 and below 1, not {epsilon!r}")
    duration, longest = positive("duration", duration), MAX_PERIODS * torus.orbit.period
    if duration > longest:
        raise InputError(
            "duration", f"must be at most {MAX_PERIODS} periods of the orbit, {longest:.6g}, not {duration:g}"
        )
    count = len(torus.frequencies)
    departure = np.zeros(count) if start is None else wrapped(finite_tuple("start", start, count))
    key, value = only_one(shift=shift, target=target)
    lead = np.array(finite_tuple(key, value, count))
    if key == "target":
        lead -= departure + torus.frequencies * duration
    seconds = math.inf if timeout is None else positive("timeout", timeout)
    problem = Problem(
        torus=torus,
        start=departure,
        shift=nearest_winding(lead),
        duration=duration,
        max_accel=positive("max_accel", max_accel),
        winding=choice("winding", winding, ("best", "nearest")),
        epsilon=float(epsilon),
        law=choice("law", law, ("optimal", "paper")),
        deadline=Deadline(),
        guess=guess,
        reference=reference,
    )
    transfer = _timed(name, problem, seconds)
    if strict and not transfer.converged:
        raise TransferError(transfer.status, transfer.message)
    return transfer


def _timed(method: str, problem: Problem, seconds: float) -> Transfer:
    module = method_module(method)
    load_imported_kernels()  # compilation counts against neither the timeout nor the case's time
    began = time.perf_counter()
    try:
        with np.errstate(all="ignore"):  # a trial step may overflow; verification is what vouches for the result
            transfer = measure(method, module.solve(dataclasses.replace(problem, deadline=Deadline(seconds))))
    except TransferError as failure:
        transfer = _failed(method, problem, failure.status, failure.message)
    except TimeoutError:
        transfer = _failed(method, problem, Status.TIMEOUT, f"no solution within {seconds:g} s; allow more time")
    return dataclasses.replace(transfer, seconds=time.perf_counter() - began)


def _failed(method: str, problem: Problem, status: Status, message: str) -> Transfer:
    unknown = frozen(np.full_like(problem.shift, np.nan))
    return Transfer(method, status, message, final_angles=unknown, shift=unknown)
