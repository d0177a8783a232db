"""A transfer as the figures need it, whether it comes from the solver or from a store."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from numbers import Integral

import numpy as np

from torusphase.ephemeris.burns import burn_samples
from torusphase.ephemeris.units import Units
from torusphase.errors import InputError, counting_number, finite
from torusphase.methods.recovery import Recovery
from torusphase.methods.rephase import solved
from torusphase.methods.transfer import Trajectory, Transfer
from torusphase.numerics.arrays import Array, Booleans
from torusphase.plots.style import figure_text
from torusphase.tori.torus import Torus

Transfers = Transfer | Iterable[Transfer]

_EPSILONS = (0.0, 0.3, 0.7, 0.9, 0.99)
"""The steps of the tracking homotopy that are drawn before a transfer's own."""


@dataclass(frozen=True, eq=False)
class Course:
    torus: Torus
    method: str
    trajectory: Trajectory
    start: Array
    """Every angle at departure, the forcing phase included."""
    shift: Array
    max_accel: float
    delta_v: float
    max_distance: float
    corridor: float = math.inf
    reference: Trajectory | None = None
    recoveries: tuple[Array, ...] = ()
    """The positions [sample, 3] of each. One from the torus itself is a single point."""
    detail: str = ""
    """What tells it from others of the same method."""

    @property
    def flyable(self) -> bool:
        return bool(np.isfinite(self.trajectory.distance).any())

    @property
    def label(self) -> str:
        return f"{self.method}, {self.detail}" if self.detail else self.method

    @property
    def thrust(self) -> Array:
        return np.asarray(np.linalg.norm(self.trajectory.control, axis=1))

    @property
    def burning(self) -> Booleans:
        """For each step between samples."""
        steps = np.zeros(len(self.trajectory.time) - 1, bool)
        for burn in burn_samples(self.trajectory.time, self.trajectory.control):
            steps[burn.start : burn.stop - 1] = True
        return steps

    @property
    def natural_angles(self) -> Array:
        """Where the spacecraft would be at each sample, had it never thrust."""
        return np.asarray(self.start + np.outer(self.trajectory.time, self.torus.frequencies))

    def units(self, physical: bool) -> Units:
        return Units.of(self.torus.system, self.torus.eccentricity, float(self.start[-1]), physical)

    def headline(self, physical: bool) -> str:
        units, path = self.units(physical), self.trajectory
        duration = f"{figure_text(float(units.time(path.time[-1])))} {units.time_unit}"
        if not self.flyable:
            return f"A reference path on the torus, which cannot be flown. It lasts {duration}."
        farthest = figure_text(units.farthest(path.time, path.distance, self.max_distance))
        delta_v = f"{figure_text(units.delta_v(self.delta_v))} {units.speed_unit}"
        return f"Delta-v {delta_v} in {duration}; at most {farthest} {units.distance_unit} from the torus."


def listed_transfers(transfers: Transfers) -> list[Transfer]:
    given = list(transfers) if isinstance(transfers, Iterable) else [transfers]
    if not given or not all(isinstance(each, Transfer) for each in given):
        raise InputError("transfers", f"must be a Transfer, or a sequence of one or more, not {transfers!r:.80}")
    return given


def course_of(transfer: Transfer) -> Course:
    if transfer._seed is None or transfer.trajectory is None:
        raise InputError("transfer", f"has no trajectory to plot, as it is {transfer.status}: {transfer.message}")
    problem = transfer._seed.problem
    return Course(
        problem.torus,
        transfer.method,
        transfer.trajectory,
        start=problem.start,
        shift=transfer.shift,
        max_accel=problem.max_accel,
        delta_v=transfer.delta_v,
        max_distance=transfer.max_distance,
        corridor=problem.corridor,
        reference=transfer.reference.trajectory if transfer.reference else None,
    )


def courses_of(transfers: Transfers) -> tuple[list[Course], list[str]]:
    """Return those that converged, each with a label of its own, and a note on any that did not."""
    given = listed_transfers(transfers)
    kept = [each for each in given if each.converged] or given[:1]
    courses = [replace(course_of(each), detail=detail) for each, detail in zip(kept, details_of(kept), strict=True)]
    if len({course.units(True).time_unit for course in courses}) > 1:
        raise InputError("transfers", "must be of systems with the same units, to share a figure")
    failed = [f"{each.method} ({each.status})" for each in given if not each.converged]
    return courses, [f"Not drawn: {', '.join(failed)}."] if failed else []


def details_of(transfers: Sequence[Transfer]) -> list[str]:
    """Name the arguments in which each transfer differs from the others of its method."""
    settings = [_arguments(each) for each in transfers]
    details = []
    for transfer, own in zip(transfers, settings, strict=True):
        peers = [other for each, other in zip(transfers, settings, strict=True) if each.method == transfer.method]
        differing = [
            f"{key} = {text}" for key, text in own.items() if any(peer.get(key, text) != text for peer in peers)
        ]
        details.append(", ".join(differing))
    return details


def _arguments(transfer: Transfer) -> dict[str, str]:
    if transfer._seed is None:
        return {}
    problem = transfer._seed.problem
    numbers = {
        key: f"{getattr(problem, key):.6g}" for key in ("duration", "max_accel", "epsilon", "weight", "corridor")
    }
    angles = {key: " ".join(f"{angle:.3g}" for angle in getattr(problem, key)) for key in ("start", "shift")}
    return numbers | angles | {"law": problem.law, "winding": problem.winding}


def aborted(transfer: Transfer, aborts: int | Iterable[float]) -> list[tuple[float, Recovery]]:
    """Solve the recoveries from a number of evenly spread aborts, or from those at the given times."""
    if isinstance(aborts, Integral):
        count = counting_number("aborts", aborts, least=0)
        times = np.linspace(0.0, course_of(transfer).trajectory.time[-1], count + 2)[1:-1].tolist()
    elif isinstance(aborts, Iterable):
        times = sorted(finite("aborts", time) for time in aborts)
    else:
        raise InputError("aborts", f"must be a count, or a list of times such as [2.0], not {aborts!r}")
    return [(time, transfer.recover(time)) for time in times]


def recovery_positions(torus: Torus, recovery: Recovery) -> Array:
    """Of a recovery that converged."""
    states = torus(recovery.final_angles)[None] if recovery.trajectory is None else recovery.trajectory.state
    return states[:, :3]


def homotopy_steps(transfer: Transfer, epsilons: Iterable[float] | None = None) -> list[Transfer]:
    """Solve a `tracking` transfer again at other epsilons, along the same reference."""
    course_of(transfer)  # It says why, if there is nothing to solve again.
    assert transfer._seed is not None
    problem = replace(transfer._seed.problem, reference=transfer.reference)
    if epsilons is None:
        epsilons = [*(each for each in _EPSILONS if each < problem.epsilon), problem.epsilon]
    values = [finite("epsilons", each) for each in epsilons] if isinstance(epsilons, Iterable) else []
    if not values or not all(0 <= each < 1 for each in values):
        raise InputError("epsilons", f"must be one or more numbers from 0 up to, but not, 1; not {epsilons!r:.80}")
    return [
        transfer if each == problem.epsilon else solved("tracking", replace(problem, epsilon=each), None)
        for each in values
    ]
