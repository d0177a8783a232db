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
    reach: float = math.pi
    """The largest shift in theta1."""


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

MOON = tp.EARTH_MOON


def nrho() -> tp.PeriodicOrbit:
    return tp.halo(MOON, "L2", "south", period=6.5625 * 86400 / MOON.time_s)


FURTHER = (
    Setting("Lissajous, L1", lambda: tp.quasi_periodic(tp.lyapunov(MOON, "L1", jacobi=3.18), amplitude=0.02)),
    Setting("Quasi-DRO", lambda: tp.quasi_periodic(tp.dro(MOON, period=3.0), amplitude=0.02, mode="vertical")),
    Setting("Planar quasi-DRO", lambda: tp.quasi_periodic(tp.dro(MOON, period=3.0), amplitude=0.02, mode="planar")),
    Setting("The 9:2 NRHO alone", lambda: tp.Torus.from_orbit(nrho()), reach=0.5),
    Setting("Quasi-NRHO", lambda: tp.quasi_periodic(nrho(), amplitude=0.005), reach=0.5),
    Setting("The paper's quasi-halo, e = 0.0549", lambda: tp.elliptic(paper_halo(), 0.0549)),
    Setting("L1 halo, bicircular", lambda: tp.bicircular(tp.halo(MOON, "L1", "north", jacobi=3.15))),
    Setting(
        "Lissajous, bicircular",
        lambda: tp.bicircular(tp.quasi_periodic(tp.vertical(MOON, "L1", jacobi=3.17), amplitude=0.005)),
    ),
)
"""Other families, close passes, three angles and the Sun."""


@functools.cache
def torus_of(setting: Setting) -> tp.Torus:
    return setting.build()


def problem(number: int, seed: int, settings: tuple[Setting, ...] = SETTINGS) -> tuple[Setting, dict[str, Any]]:
    """Return a setting, and arguments of `rephase`. The problems take the settings in turn.

    Starts and shifts are uniform over the whole circle or the setting's reach, and durations over 1 to 2.5 periods.
    """
    setting, rng = settings[number % len(settings)], np.random.default_rng([seed, number])
    torus = torus_of(setting)
    start, shift = rng.uniform(-math.pi, math.pi, (2, 2)).round(3).tolist()
    shift[0] = round(shift[0] * (setting.reach / math.pi), 3)
    duration, angles = round(rng.uniform(1, 2.5) * torus.period, 3), torus.controllable
    case = {"start": start[:angles], "shift": shift[:angles], "duration": duration, "max_accel": setting.max_accel}
    return setting, case | ({"start_anomaly": start[1]} if torus.model.forcing_frequencies else {})
