"""The problems of the contests, all on the paper's quasi-halo."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from problem_bank import SETTINGS, problem, torus_of

import torusphase as tp

OMEGA1 = 1.8922
EXAMPLE = {"start": (0, 0), "shift": (0.6 * math.pi, math.pi / 4), "duration": 3 * math.pi / OMEGA1, "max_accel": 0.5}
"""The paper's."""
WORKS = ("min-energy", "min-fuel", "recovery", "torus-energy", "tracking", "min-deviation")
_ABORT = 0.4
"""Of the duration."""


def halo() -> tp.Torus:
    return torus_of(SETTINGS[0])


def random_cases(count: int) -> list[dict[str, Any]]:
    return [problem(number, 0, SETTINGS[:1])[1] for number in range(count)]


def rephase(method: str, case: dict[str, Any], **options: Any) -> tp.Transfer:
    return tp.rephase(halo(), **case, method=method, winding="nearest", **options)


def call(work: str, case: dict[str, Any]) -> Callable[[], Any]:
    """Return the public call to be timed. `tracking` is given its reference, and a recovery aborts `min-energy`."""
    if work == "tracking":
        return functools.partial(rephase, work, case, reference=rephase("torus-energy", case))
    if work == "recovery":
        transfer = rephase("min-energy", case, strict=True)
        times = transfer.trajectory.time
        return functools.partial(transfer.recover, times[np.abs(times - _ABORT * times[-1]).argmin()])
    return functools.partial(rephase, work, case)
