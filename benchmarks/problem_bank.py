"""Seeded random rephasing problems on a range of tori, for the benchmarks of convergence and optimality."""

import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

import torusphase as tp

PAPER_MU = 0.01215
PAPER_ORIGIN = (1.1458006, 0.0045613, -0.1392987, 0.0043305, -0.1555469, -0.0011719)


class Setting(NamedTuple):
    title: str
    build: Callable[[], tp.Torus]
    max_accel: float = 0.5


def paper_halo() -> tp.Torus:
    return tp.quasi_periodic(tp.halo(PAPER_MU, "L2", "south", jacobi=3.098), omega1=1.8922).with_origin(PAPER_ORIGIN)


def paper_elliptic() -> tp.Torus:
    return tp.elliptic(tp.vertical(PAPER_MU, "L1", frequency=2.1981), 0.4)


def quasi_halo(system: tp.System, point: str, branch: str, jacobi: float, amplitude: float, limit: float) -> Setting:
    title = f"{system.name.title()} {point} {branch}, C = {jacobi}, amplitude {amplitude}"
    return Setting(
        title, lambda: tp.quasi_periodic(tp.halo(system, point, branch, jacobi=jacobi), amplitude=amplitude), limit
    )


SETTINGS = (
    Setting("The paper's quasi-halo", paper_halo),
    Setting("The paper's quasi-vertical, e = 0.4", paper_elliptic),
    quasi_halo(tp.EARTH_MOON, "L1", "north", 3.12, 0.02, 0.5),
    quasi_halo(tp.EARTH_MOON, "L2", "north", 3.06, 0.015, 0.5),
    quasi_halo(tp.SUN_EARTH, "L2", "north", 3.0007, 0.001, 0.03),
    Setting(
        "The paper's halo orbit alone", lambda: tp.Torus.from_orbit(tp.halo(PAPER_MU, "L2", "south", jacobi=3.098))
    ),
)
THIN = quasi_halo(tp.EARTH_MOON, "L1", "south", 3.15, 0.001, 0.5)
"""About a hundredth of its orbit's size."""


@functools.cache
def torus_of(setting: Setting) -> tp.Torus:
    return setting.build()


def problem(number: int, seed: int, settings: tuple[Setting, ...] = SETTINGS) -> tuple[Setting, dict[str, Any]]:
    """Return a setting, and arguments of `rephase`. The problems take the settings in turn.

    Starts and shifts are uniform over the whole circle, and durations over 1 to 2.5 periods.
    """
    setting, rng = settings[number % len(settings)], np.random.default_rng([seed, number])
    torus = torus_of(setting)
    start, shift = rng.uniform(-math.pi, math.pi, (2, 2)).round(3).tolist()
    duration, angles = round(rng.uniform(1, 2.5) * torus.orbit.period, 3), torus.controllable
    case = {"start": start[:angles], "shift": shift[:angles], "duration": duration, "max_accel": setting.max_accel}
    return setting, case | ({} if torus.eccentricity is None else {"start_anomaly": start[1]})
