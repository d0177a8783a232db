"""Running a solver against the clock, so that every way it can end is a result or a status."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from torusphase.errors import positive
from torusphase.methods.status import Status, TransferError
from torusphase.numerics.compilation import load_imported_kernels
from torusphase.numerics.limits import Deadline

Result = TypeVar("Result")


def attempt(solve: Callable[[Deadline], Result], timeout: float | None) -> tuple[Result | TransferError, float]:
    """Return what `solve` gives, or why it gives nothing, and the seconds that it took."""
    seconds = math.inf if timeout is None else positive("timeout", timeout)
    load_imported_kernels()  # compilation counts against neither the timeout nor the case's time
    began = time.perf_counter()
    outcome: Result | TransferError
    try:
        with np.errstate(all="ignore"):  # a trial step may overflow; verification is what vouches for the result
            outcome = solve(Deadline(seconds))
    except TransferError as failure:
        outcome = failure
    except TimeoutError:
        outcome = TransferError(Status.TIMEOUT, f"no solution within {seconds:g} s; allow more time")
    return outcome, time.perf_counter() - began
