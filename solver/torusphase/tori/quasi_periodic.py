"""Tori about a periodic orbit, grown from its centre mode by continuation at its Jacobi constant."""

from __future__ import annotations

import contextlib
import dataclasses
import itertools
import math
import numbers
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from torusphase.errors import InputError, NoTorusError, only_one, positive
from torusphase.numerics.arrays import Array, frozen
from torusphase.numerics.continuation import Member
from torusphase.numerics.integrator import IntegrationError
from torusphase.numerics.limits import ConvergenceError
from torusphase.orbits.centre import CentreMode, centre_modes
from torusphase.orbits.orbit import FINEST_TOLERANCE, PeriodicOrbit, checked_orbit
from torusphase.tori.curves import FINE_TAIL, more_nodes, nodes_needed, section_radius
from torusphase.tori.invariance import INVARIANCE_TOLERANCE
from torusphase.tori.invariant_curve import CurveFamily, Section
from torusphase.tori.labelling import is_symmetric, labelled
from torusphase.tori.torus import Torus

# The family is followed with few nodes and a loose tolerance, which also glides over its weak resonances.
_ROUGH_TOLERANCE = 1e-10
_ROUGH_TAIL = 1e-4
_FIRST_NODES = 11
_MOST_ROUGH_NODES = 61
_MOST_NODES = 201
_MOST_STEPS = 80

# Most families are smooth enough to be crossed in a few long strides, each corrected only once or twice.
_STRIDES, _STRIDE = 4, 0.25
_STRIDING_NODES, _MOST_STRIDING_NODES, _MIDDLE_SHARE = 9, 71, 0.6
_STRIDING_TOLERANCE, _MIDDLE_TOLERANCE = 1e-6, 1e-9
_STRIDING_SLACK, _MIDDLE_SLACK = 0.03, 5e-3
"""Of the orbit's extent, and of the curve's first harmonic."""


@dataclass(frozen=True)
class _Goal:
    key: str
    wanted: float

    def value(self, family: CurveFamily, unknowns: Array) -> float:
        if self.key == "amplitude":
            return family.amplitude(unknowns)
        return 2 * math.pi / family.period_and_rotation(unknowns)[0]

    def at_root(self, orbit: PeriodicOrbit) -> float:
        return orbit.frequency if self.key == "omega1" else 0.0

    def passed(self, earlier: float, later: float) -> bool:
        return (earlier - self.wanted) * (later - self.wanted) < 0 or later == self.wanted

    def meet(self, family: CurveFamily, near: Member) -> Member:
        """Correct a member that nearly meets the goal into one that does."""
        if self.key == "omega1":
            guess = near.unknowns.copy()
            guess[family.period_index] = 2 * math.pi / self.wanted
            return family.branch.pin(guess, family.period_index)
        for _ in range(8):
            near = family.branch.correct(near.unknowns, near.tangent)
            value, nudge = self.value(family, near.unknowns), 1e-4 * self.wanted / family.section.orbit.extent
            if abs(value - self.wanted) < 1e3 * family.tolerance:
                return near
            slope = (self.value(family, near.unknowns + nudge * near.tangent) - value) / nudge
            near = dataclasses.replace(near, unknowns=near.unknowns + (self.wanted - value) / slope * near.tangent)
        raise ConvergenceError("the amplitude does not settle")


def quasi_periodic(
    orbit: PeriodicOrbit,
    *,
    omega1: float | None = None,
    amplitude: float | None = None,
    like: Torus | None = None,
    mode: int | str | None = None,
) -> Torus:
    """Return the torus about `orbit`, at its Jacobi constant, with the given first frequency or amplitude.

    Args:
        omega1: The frequency of the motion along the orbit. It departs from the orbit's own as the torus grows.
        amplitude: The largest distance of the curve theta1 = 0 from its mean position.
        like: A torus whose choice of second frequency to keep, so that theta2 means the same along a sweep.
        mode: The centre mode, of an orbit that has two: 1 is the one that turns more in a revolution, and 2 the other;
            "planar" moves mostly in x and y, and "vertical" in z. By default, the first whose tori reach the value.

    Raises:
        NoTorusError: The orbit has no centre mode, its tori do not reach the value, or a resonance is in the way.
    """
    orbit = checked_orbit("orbit", orbit)
    if like is not None and not (isinstance(like, Torus) and like.controllable == 2):
        raise InputError("like", f"must be a torus of two free angles, such as quasi_periodic() returns, not {like!r}")
    key, value = only_one(omega1=omega1, amplitude=amplitude)
    goal = _Goal(key, positive(key, value))
    modes = centre_modes(orbit)
    if not modes:
        reason = f"no torus surrounds the orbit of Jacobi constant {orbit.jacobi:.8g}, which has no centre mode"
        raise NoTorusError(key, f"{reason}; choose another member of its family")
    spans = []
    for centre in _chosen(modes, mode):
        with contextlib.suppress(ArithmeticError):
            return _in_strides(orbit, centre, goal, like)
        values = [goal.at_root(orbit)]
        for family, first, second in _steps(orbit, centre):
            values.append(goal.value(family, second.unknowns))
            if goal.passed(*values[-2:]):
                return _resolve(family, first, second, goal, like)
        spans.append(f"{min(values):.7g} to {max(values):.7g}")
    reason = (
        f"the tori about the orbit of Jacobi constant {orbit.jacobi:.8g} were not found to reach {goal.wanted:.10g}"
    )
    raise NoTorusError(key, f"{reason}; choose a value from {' or from '.join(spans)}, ends excluded")


def _chosen(modes: list[CentreMode], wanted: object) -> list[CentreMode]:
    """Return the centre modes that answer to a number or a direction."""
    if wanted is None:
        return modes
    name = wanted.strip().lower() if isinstance(wanted, str) else wanted
    if isinstance(name, bool) or not isinstance(name, str | numbers.Real) or name not in (1, 2, "planar", "vertical"):
        raise InputError("mode", f'must be 1, 2, "planar" or "vertical", not {wanted!r}')
    kinds = ["vertical" if np.linalg.norm(mode.vector[2::3]) ** 2 > 0.5 else "planar" for mode in modes]
    chosen = [mode for k, mode in enumerate(modes) if name in (k + 1, kinds[k])]
    if not chosen:
        there = " and ".join(f"{k + 1} ({kind})" for k, kind in enumerate(kinds))
        raise NoTorusError("mode", f"the orbit has no centre mode {wanted!r}, only {there}")
    return chosen


def _in_strides(orbit: PeriodicOrbit, mode: CentreMode, goal: _Goal, like: Torus | None) -> Torus:
    """Reach the goal with the least work that may do. Raises ArithmeticError where the family needs more care."""
    section = Section(orbit, mode, orbit.mirror if is_symmetric(orbit) else None)
    family = CurveFamily(section, _STRIDING_NODES, _STRIDING_TOLERANCE, _STRIDING_SLACK * orbit.extent)
    previous, values = family.root(), [goal.at_root(orbit)]
    onward = family.branch.follow(previous, _STRIDE, shortest=_STRIDE / 4, longest=1.2 * _STRIDE)
    for member in itertools.islice(onward, _STRIDES):
        values.append(goal.value(family, member.unknowns))
        if goal.passed(*values[-2:]):
            near = family.branch.estimate(previous, member, lambda z: goal.value(family, z) - goal.wanted)
            return _sharpened(family, near, goal, like)
        previous = member
    raise ConvergenceError("the goal is not within a few strides")


def _sharpened(family: CurveFamily, member: Member, goal: _Goal, like: Torus | None) -> Torus:
    """Correct a loose curve to half the digits, on about half the nodes, so that one full correction is enough."""
    harmonics = family.harmonics(member.unknowns)
    count, slack = _enough_nodes(family, harmonics, _MIDDLE_SHARE), _MIDDLE_SLACK * harmonics[1]
    family, guess = _with_nodes(family, member, count, _MIDDLE_TOLERANCE, slack)
    member = goal.meet(family, guess)
    # Newton's method squares errors, so a step s after a step m leaves about s^3 / m^2.
    slack = (FINE_TAIL * min(slack, family.gap(guess, member)) ** 2) ** (1 / 3)
    count = _enough_nodes(family, family.harmonics(member.unknowns), 1.0)
    family, guess = _with_nodes(family, member, count, FINEST_TOLERANCE, slack)
    member = goal.meet(family, guess)
    torus = _torus(family, member if family.gap(guess, member) < slack else goal.meet(family, member), like)
    if not torus.invariance_error < 0.5 * INVARIANCE_TOLERANCE:
        raise ConvergenceError("the torus is not invariant")
    return torus


def _enough_nodes(family: CurveFamily, harmonics: Array, share: float) -> int:
    """Return the nodes for this share of the digits."""
    needed = nodes_needed(harmonics, noise=10 * family.tolerance)
    if needed > _MOST_STRIDING_NODES:
        raise ConvergenceError("the curve needs many nodes")
    return max(family.count, int(share * needed) | 1)


def _steps(orbit: PeriodicOrbit, mode: CentreMode) -> Iterator[tuple[CurveFamily, Member, Member]]:
    """Yield neighbouring curves of growing size, adding nodes as they need them, as far as the family goes."""
    family = CurveFamily(Section(orbit, mode), _FIRST_NODES, _ROUGH_TOLERANCE)
    previous, step = family.root(), 0.02
    onward = family.branch.follow(previous, step, shortest=1e-4, longest=0.15)
    for _ in range(_MOST_STEPS):
        try:
            member = next(onward)
            yield family, previous, member
            step, previous = family.branch.distance(previous, member), member
            harmonics = family.harmonics(member.unknowns)
            if harmonics[-2:].max() > _ROUGH_TAIL * harmonics[1]:
                if family.count >= _MOST_ROUGH_NODES:
                    return
                family, previous = _with_nodes(family, member, family.count + 10, family.tolerance)
                previous = family.branch.correct(previous.unknowns, previous.tangent)
                onward = family.branch.follow(previous, step, shortest=1e-4, longest=0.15)
        except ConvergenceError:
            return


def _with_nodes(
    family: CurveFamily, member: Member, count: int, tolerance: float, slack: float = 0.0
) -> tuple[CurveFamily, Member]:
    finer = CurveFamily(family.section, count, tolerance, slack)
    return finer, finer.adopted(family, member)


def _torus(family: CurveFamily, member: Member, like: Torus | None) -> Torus:
    ratio_near = None if like is None else float(like.frequencies[1] / like.frequencies[0])
    fit = labelled(family.bundle(member.unknowns), family.section.orbit, ratio_near)
    return Torus(family.section.orbit, fit.series, frozen(fit.frequencies), fit.error, section_radius(fit.series))


def _resolve(family: CurveFamily, first: Member, second: Member, goal: _Goal, like: Torus | None) -> Torus:
    """Find the goal between two rough curves, and add nodes there until the torus is invariant."""
    rough, best, member = family, math.inf, second
    try:
        slack = 1e-3 * min(abs(goal.value(family, end.unknowns) - goal.wanted) for end in (first, second))
        member = family.branch.locate(first, second, lambda m: goal.value(rough, m.unknowns) - goal.wanted, slack)
        count = max(family.count, nodes_needed(family.harmonics(member.unknowns)))
        while True:
            family, member = _with_nodes(family, member, min(count, _MOST_NODES), FINEST_TOLERANCE)
            member = goal.meet(family, member)
            torus = _torus(family, member, like)
            if torus.invariance_error < INVARIANCE_TOLERANCE:
                return torus
            best, count = min(best, torus.invariance_error), more_nodes(count)
            if family.count >= _MOST_NODES:
                cause = f"its invariance error stays at {best:.1e}, above {INVARIANCE_TOLERANCE:g}"
                break
    except (ConvergenceError, IntegrationError) as error:
        cause = f"with {family.count} nodes, {error}"
    turns = family.period_and_rotation(member.unknowns)[1] / (2 * math.pi)
    raise NoTorusError(
        goal.key,
        f"the torus at {goal.wanted:.10g} could not be resolved: {cause}. Its curve makes {turns:.5f} of a turn per "
        "revolution; if that is near a simple fraction, a resonance is in the way. Try a value nearby",
    )
