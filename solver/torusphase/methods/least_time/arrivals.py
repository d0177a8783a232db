"""The fastest of several arrival points on the torus."""

from __future__ import annotations

import contextlib
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from torusphase.methods.drafting import sketched
from torusphase.methods.formulation import Design, Extremal, Sketch
from torusphase.methods.least_time.aiming import LINEAR, RIVAL, aimed
from torusphase.methods.least_time.brief import SOFTENING
from torusphase.methods.least_time.burn import Burn
from torusphase.methods.least_time.easing import TooLongError
from torusphase.methods.least_time.facets import Facets
from torusphase.methods.least_time.landing import Landings
from torusphase.methods.phase_space import QuadraticTransfer
from torusphase.methods.problem import Problem, nearest_winding
from torusphase.methods.search import thrust_limited
from torusphase.methods.starts import Start
from torusphase.methods.status import Status, TransferError, cause_of
from torusphase.methods.verification import verify
from torusphase.numerics.arrays import Array

_GRIDS = {1: ((1,), (8,)), 2: ((1, 3), (4, 4))}
"""By the number of angles: the arrivals that are always tried, and those that are tried where that is in doubt."""
_HOPELESS = 2.0
"""A burn this many times longer than the shortest is not worth a search for the best arrival near its own."""
_UNRESOLVED = 1e-3
"""A time. Rounding of the position can add its square root to a burn."""
_STRAINED = np.array([1 / 8, 1 / 3, 1.0])
"""The lengths of transfers to try for a weak engine, as fractions of the longest recovery."""
_MARGIN = 1.1
"""Over the least thrust that regains the torus, at which the time grows without bound."""


class Return(NamedTuple):
    """A known way back: the state at which it joins a coast, and the time that it takes."""

    state: Array
    length: float


def first_try(problem: Problem, state: Array, known: Return | None) -> Design | None:
    """Return the least-time burn from a state off the torus, if it is of the usual kind and beats any known one."""
    with contextlib.suppress(ArithmeticError, TransferError):
        burn = aimed(problem, 0.0, state, Facets(problem, state).minima)
        if known is None or burn.times[-1] <= known.length:
            return _verified(problem, burn)
    return None


def _verified(problem: Problem, burn: Extremal) -> Design:
    formulation = burn.formulation.for_problem(replace(problem, duration=float(burn.times[-1])))
    return verify(replace(burn, formulation=formulation))


def fastest(problem: Problem, leads: list[Array], known: Return | None) -> Design:
    """Return the least-time burn from the problem's departure, given promising leads. Raises TransferError.

    The linear estimate is least sure of theta2, which moves a point least, so other values of it are tried too.
    """
    always, in_doubt = _GRIDS[len(problem.shift)]
    search = _Search(problem)
    leads = leads + _around(leads, always)
    search.attempt(leads)
    if not search.designs and known is None:
        search.strain(leads[0])
    if not search.answered or search.shortest > LINEAR * problem.torus.time_scale:
        search.attempt(_around(leads, in_doubt))
    if known is not None and search.shortest > known.length:
        search.match(known)
    if not search.answered:
        raise search.failure()
    return min(search.designs, key=lambda design: design.extremal.times[-1])


def _around(leads: list[Array], counts: tuple[int, ...]) -> list[Array]:
    """Return leads spread evenly from the first, `counts` in each angle, but for those near any of the given ones."""
    turns = np.stack(np.meshgrid(*(np.arange(count) * math.tau / count for count in counts)), axis=-1)
    spread = leads[0] + turns.reshape(-1, len(counts))
    return [lead for lead in spread if np.abs(nearest_winding(lead - leads)).max(axis=1).min() > 0.5]


def _too_weak(problem: Problem, needed: float) -> TransferError:
    cause = f"max_accel = {problem.max_accel:.6g} does not regain the torus within {problem.periods:.2g} periods"
    return TransferError(Status.THRUST_LIMITED, f"{cause}; about {_MARGIN * needed:.3g} would do")


class _Search:
    """Burns to several arrival points: all are softened, and those that may be the fastest are sharpened."""

    def __init__(self, problem: Problem) -> None:
        self.designs: list[Design] = []
        self._problem = problem
        self._failures: list[Exception] = []
        self._known = math.inf
        """The shortest flyable burn that could not be made exact. No answer may be longer."""

    @property
    def shortest(self) -> float:
        return min((float(design.extremal.times[-1]) for design in self.designs), default=math.inf)

    @property
    def answered(self) -> bool:
        return bool(self.designs) and self.shortest <= self._known

    def match(self, known: Return) -> None:
        """Arrive exactly where a known burn does. The tail of a full burn lies in a cusp that no descent finds."""
        lead = Landings(replace(self._problem, start=self._problem.angles(known.length)), known.state).nearest()[0]
        burn = Burn(replace(self._problem, free=()), lead, lead)
        try:
            self._keep(burn.fastest(self._problem.duration))
        except ArithmeticError as error:
            self._failures.append(error)
        self._known = min(self._known, known.length * (1 + 2 * SOFTENING) + _UNRESOLVED)

    def strain(self, lead: Array) -> None:
        """Start from a long transfer within the limit. Raises TransferError if there is none.

        An engine that barely holds an unstable orbit needs its full thrust first, however long it takes afterwards.
        """
        problem, burn, short = self._problem, Burn(self._problem, lead, lead), list[Sketch]()
        for length in problem.duration * _STRAINED:
            try:
                sketch = sketched(QuadraticTransfer(replace(burn.leg(length), free=problem.free)), Start(0 * lead))
                if not sketch.draft.feasible:
                    short.append(sketch)
                elif self._keep(replace(burn, after=lead + sketch.shift).within(sketch)):
                    return
            except ArithmeticError as error:
                self._failures.append(error)
        if len(short) == len(_STRAINED):
            needed = thrust_limited(min(short, key=lambda sketch: sketch.draft.peak)).needed
            raise _too_weak(problem, needed)

    def attempt(self, leads: list[Array]) -> None:
        softened: list[tuple[Burn, Extremal]] = []
        for lead in leads:
            burn = Burn(self._problem, lead, lead)
            try:
                self._keep(burn.brief(self._problem.duration))
            except ArithmeticError:
                self._soften(burn, softened)
        ceiling = math.inf
        for burn, soft in sorted(softened, key=lambda pair: pair[1].times[-1]):
            try:
                if soft.times[-1] < ceiling and self._keep(burn.sharpened(soft)):
                    ceiling = min(ceiling, RIVAL * soft.times[-1])
            except ArithmeticError as error:
                self._failures.append(error)
                self._known = min(self._known, soft.times[-1])

    def _keep(self, burn: Extremal) -> bool:
        try:
            self.designs.append(_verified(self._problem, burn))
        except TransferError as collision:
            self._failures.append(collision)
            return False
        return True

    def _soften(self, burn: Burn, softened: list[tuple[Burn, Extremal]]) -> None:
        """Add a burn to the list, unless it fails, is hopeless, or arrives where another does."""
        rivals, held = [other for _, other in softened] + [design.extremal for design in self.designs], None
        try:
            held = burn.softened(self._problem.duration)
            if any(held.times[-1] > _HOPELESS * rival.times[-1] for rival in rivals):
                return
            freed = burn.freed(held)
        except ArithmeticError as error:
            self._failures.append(error)
            self._known = min(self._known, held.times[-1] if held else math.inf)
            return
        if all(np.abs(nearest_winding(freed.shift - other.shift)).max() > 0.01 for _, other in softened):
            softened.append((burn, freed))

    def failure(self) -> TransferError:
        failures = self._failures
        peaks = [failure.peak for failure in failures if isinstance(failure, TooLongError)]
        if self._known == math.inf:
            for failure in failures:
                if isinstance(failure, TransferError):
                    return TransferError(failure.status, f"{cause_of(failure)}; try a larger max_accel")
            if peaks:
                return _too_weak(self._problem, min(peaks))
        bound = f"; a burn of {self._known:.4g} does return" if self._known < math.inf else ""
        cause = f"the least time was not found ({failures[0] if failures else 'none is as fast'})"
        return TransferError(Status.NOT_CONVERGED, f"{cause}{bound}; try a larger max_accel")
