"""How an iteration is stopped: by giving up, by the clock, or by a ration of iterations."""

from __future__ import annotations

import copy
import math
import time


class ConvergenceError(ArithmeticError):
    """An iteration gave up."""


class BudgetError(Exception):
    """A rationed deadline has run out of iterations."""


class Deadline:
    """A budget of wall time, which long loops check at each iteration."""

    def __init__(self, seconds: float = math.inf) -> None:
        self._end, self._checks = time.perf_counter() + seconds, math.inf

    def rationed(self, iterations: int) -> Deadline:
        """Return a deadline at the same time, which also allows only so many checks."""
        ration = copy.copy(self)
        ration._checks = iterations
        return ration

    def check(self) -> None:
        if time.perf_counter() > self._end:
            raise TimeoutError
        self._checks -= 1
        if self._checks < 0:
            raise BudgetError


NO_DEADLINE = Deadline()
