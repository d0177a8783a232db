"""A transfer with a held thrust, as a program in stages. Each interval is flown exactly, so a solution is flyable.

The parameters are the delays of each leg's two ends, the leads of the coasts, and the corridor's width. That width is
elastic: it is bounded below by the one asked for, and has a price. So the program is always feasible where the
transfer is, and a corridor that cannot be kept leaves the narrowest that can.
"""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass

import numpy as np

from torusphase.methods.held.steering import HeldThrust, Leg, Steering
from torusphase.methods.laws.held_thrust import DELAY, SIZE, THRUST, WIDTH, held_curvature
from torusphase.methods.problem import Problem
from torusphase.numerics.arrays import Array, Booleans, dense
from torusphase.numerics.integrator import propagate_spans
from torusphase.numerics.limits import ConvergenceError
from torusphase.numerics.passes import fly_through
from torusphase.numerics.staged import Costates, Expansion, Point
from torusphase.tori.footing import Footing, footing

_TOLERANCE = 1e-12
"""Of the integrator."""
_SHORTEST = 0.01
"""A leg, as a fraction of its guess."""
_PLACE = np.array([0, 1, 2, DELAY])
"""What the distance to the torus depends on."""
_AXES = np.arange(THRUST, SIZE)


@dataclass(frozen=True)
class Aim:
    """What is minimised: burn time, or else fuel plus weight times the squared distance."""

    coasting: bool = False
    weight: float = 0.0
    corridor: float = math.inf
    price: float = 0.0
    """Of the corridor's width, as a multiple of the guess's cost over the guess's width."""


@dataclass(frozen=True)
class _Expansion(Expansion):
    ends: Array
    flows: Array
    """The whole transition matrices."""
    bends: Array
    """The second derivatives of the torus at the legs' ends."""
    feet: Footing | None


class HeldProgram:
    """See `numerics.staged.Program`. Its mesh and scales are those of a guess, and `start` is that guess."""

    def __init__(self, problem: Problem, guess: Steering, aim: Aim) -> None:
        self.problem, self.aim, self._guess = problem, aim, guess
        legs, torus = guess.legs, problem.torus
        self.legs = np.cumsum([0, *(len(leg.controls) for leg in legs)])
        self._spans = guess.spans
        self._times = np.array([leg.knots[[0, -1]] for leg in legs])
        self._forced = bool(torus.model.forcing_frequencies)
        self._flow = HeldThrust(problem).flow(timed=aim.coasting and self._forced)
        lengths = np.diff(self._spans)[:, 0]
        self.shares = lengths / guess.burn_time
        self._weights = np.concatenate([np.convolve(np.diff(leg.knots), [0.5, 0.5])[:-1] for leg in legs])

        stages = np.zeros((len(lengths), SIZE))
        stages[:, :6] = np.concatenate([leg.states[:-1] for leg in legs])
        stages[:, THRUST:] = np.concatenate([leg.controls for leg in legs])
        thrust = float(self.shares @ np.linalg.norm(stages[:, THRUST:], axis=1))
        self._bounded, self._measured = aim.corridor < math.inf, aim.corridor < math.inf or aim.weight > 0
        time = min(guess.burn_time / len(legs), 1 / torus.frequencies[0])
        distances = problem.nearest(self._spans[:, 0], stages[:, :3])[0] if self._measured else np.zeros(len(stages))
        self._width = stages[:, WIDTH] = 1.05 * max(distances.max(), aim.corridor) if self._bounded else 1.0
        self._positions = torus.series.shape.positions
        deviation = thrust * guess.burn_time + aim.weight * float(self._weights @ distances**2)
        self.unit = guess.burn_time if aim.coasting else min(deviation, 2 * thrust * guess.burn_time)
        self.fuel = 0.0 if aim.coasting else guess.burn_time / self.unit

        self._lay_out_parameters()
        scales = np.array([*[thrust * time**2] * 3, *[thrust * time] * 3, time, 1.0, self._width, *[thrust] * 3])
        turn = min(1.0, np.abs(np.diff(guess.leads, axis=0)).max() * 10)
        sizes = np.concatenate([np.full(self._times.size, time), np.full(guess.leads.size, turn), [self._width]])
        self.scales, self.start = Point(scales, sizes[self._free]), Point(stages, np.zeros(len(self._free)))

    def _lay_out_parameters(self) -> None:
        """Each parameter is a change of the guess's value. All that depends on them linearly is tabulated here."""
        problem, guess, times = self.problem, self._guess, self._times
        count, angles = len(times), len(problem.shift)
        unit = np.eye(times.size + guess.leads.size + 1)
        moving = np.ones_like(guess.leads, dtype=bool)
        moving[0], moving[-1] = False, np.isin(range(angles), problem.free)
        self._free = np.flatnonzero([*[self.aim.coasting] * times.size, *moving.ravel(), self._bounded])
        unit = unit[:, self._free]
        self._delays, self._widening = unit[: times.size].reshape(count, 2, -1), unit[-1]
        self._leads = unit[times.size : -1].reshape(count + 1, angles, -1)
        sides = np.column_stack([np.arange(count), np.arange(1, count + 1)])
        self._angles = problem.angles(times, guess.leads[sides])
        self._turns = problem.torus.frequencies[:, None] * self._delays[:, :, None]
        self._turns[:, :, :angles] += self._leads[sides]
        stretches = np.diff(self._delays, axis=1)[:, 0] / np.diff(times)
        self._carried = np.stack([self._delays[:, 0], stretches, np.broadcast_to(self._widening, stretches.shape)], 1)

        self._gradient = self.aim.price * self._widening / self._width
        room, normals = [np.zeros(0)], [np.zeros((0, len(self._free)))]
        if self.aim.coasting:
            self._gradient += np.diff(self._delays, axis=1).sum(axis=(0, 1)) / self.unit
            delays = np.pad(self._delays.reshape(times.size, -1), ((1, 1), (0, 0)))
            gaps = np.diff([0.0, *times.ravel(), problem.duration])
            gaps[1::2] *= 1 - _SHORTEST
            room, normals = [*room, gaps / self.unit], [*normals, np.diff(delays, axis=0) / self.unit]
        if self._bounded:
            room.append(np.array([1 - self.aim.corridor / self._width]))
            normals.append(self._widening[None] / self._width)
        self._room, self._normals = np.concatenate(room), np.concatenate(normals)

    def width(self, point: Point) -> float:
        return float(self._width + self._widening @ point.parameters)

    def width_cost(self, point: Point) -> float:
        """The part of the cost that is the price of the width."""
        return self.aim.price * float(self._widening @ point.parameters) / self._width

    def steering(self, point: Point) -> Steering:
        stages, parameters = point
        edges = np.clip(self._times + self._delays @ parameters, 0.0, self.problem.duration)
        leads, legs = self._guess.leads + self._leads @ parameters, []
        for k, (first, last) in enumerate(itertools.pairwise(self.legs)):
            knots = np.interp(self._guess.legs[k].knots, self._times[k], edges[k]) if self.aim.coasting else None
            arrival = self.problem.torus(self.problem.angles(edges[k, 1], leads[k + 1]))
            states, controls = np.vstack([stages[first:last, :6], arrival]), stages[first:last, THRUST:]
            legs.append(Leg(self._guess.legs[k].knots if knots is None else knots, states, controls))
        return Steering(tuple(legs), leads)

    def moved(self, here: Expansion, change: Point) -> Point:
        assert isinstance(here, _Expansion)
        stages, close = here.point.stages + change.stages, self._close(here.point.stages)
        if close.any():
            defects = (here.ends + (here.flows @ change.stages[..., None])[..., 0])[:-1, :6] - stages[1:, :6]
            fly_through(self._flow, self._spans, stages, defects, close, np.zeros(len(close)), 0.0, _TOLERANCE)
        return Point(stages, here.point.parameters + change.parameters)

    def _close(self, stages: Array) -> Booleans:
        """Say which stages are on a close pass, and follow another of their leg."""
        close = self.problem.model.close(stages)
        close[self.legs[:-1]] = False
        return close

    def _footing(self, stages: Array, near: Expansion | None) -> Footing:
        problem, times = self.problem, self._spans[:, 0] + stages[:, DELAY]
        if isinstance(near, _Expansion) and near.feet:
            angles = near.feet.angles.copy()
            angles[:, : len(problem.start)] += np.outer(
                stages[:, DELAY] - near.point.stages[:, DELAY], problem.torus.frequencies
            )
        else:
            angles = problem.feet(times, stages[:, :3])
        feet = footing(self._positions, len(problem.shift), stages[:, :3], angles)
        phase_rate = problem.torus.frequencies[-1]
        feet.gradients[:, 3] *= phase_rate
        feet.hessians[:, 3] *= phase_rate
        feet.hessians[:, :, 3] *= phase_rate
        return feet

    def expand(self, point: Point, near: Expansion | None) -> Expansion:
        (stages, parameters), aim, limit = point, self.aim, self.problem.max_accel
        if not (np.isfinite(stages).all() and stages[:, WIDTH].min() > 0):
            raise ConvergenceError("the iterate is wild")
        ends, flows = propagate_spans(self._flow, self._spans, stages, _TOLERANCE, 0)
        states, tangents, bends = self.problem.torus.series.jet(self._angles + self._turns @ parameters)
        slopes, firsts, lasts = tangents @ self._turns, self.legs[:-1], self.legs[1:] - 1
        defects = ends[:, :THRUST].copy()
        defects[:-1] -= stages[1:, :THRUST]
        defects[lasts, :6], defects[lasts, 6:] = ends[lasts, :6] - states[:, 1], 0.0
        entry_defects = np.hstack([states[:, 0], self._carried @ parameters]) - stages[firsts, :THRUST]
        entry_defects[:, WIDTH] += self._width

        cost, gradient = float(aim.coasting + self._gradient @ parameters), np.zeros_like(stages)
        margins, normals = np.empty((len(stages), 1 + self._bounded)), np.zeros((len(stages), 1 + self._bounded, SIZE))
        throttles = stages[:, THRUST:] / limit
        margins[:, 0], normals[:, 0, THRUST:] = 1 - (throttles**2).sum(axis=1), -2 * throttles / limit
        feet = self._footing(stages, near) if self._measured else None
        if feet:
            prices = aim.weight / self.unit * self._weights
            cost, gradient[:, _PLACE] = cost + float(prices @ feet.squares), prices[:, None] * feet.gradients
        if feet and self._bounded:  # width - d^2 / width is concave, where width^2 - d^2 is not
            widths = stages[:, WIDTH]
            margins[:, 1] = (widths - feet.squares / widths) / self._width
            normals[:, 1, _PLACE] = feet.gradients / (-widths * self._width)[:, None]
            normals[:, 1, WIDTH] = (1 + feet.squares / widths**2) / self._width
        return _Expansion(
            point=point,
            cost=cost,
            gradient=Point(gradient, self._gradient),
            defects=defects,
            transitions=dense(flows[:, :THRUST]),
            entry_defects=entry_defects,
            entries=np.concatenate([slopes[:, 0], self._carried], axis=1),
            exits=slopes[:, 1],
            margins=np.append(margins, self._room + self._normals @ parameters),
            stage_normals=normals,
            parameter_normals=self._normals,
            ends=dense(ends),
            flows=flows,
            bends=bends,
            feet=feet,
        )

    def curvature(self, here: Expansion, costates: Costates, prices: Array) -> Point:
        assert isinstance(here, _Expansion)
        stages, feet = here.point.stages, here.feet
        hessians = np.zeros((len(stages), SIZE, SIZE))
        # Along a sharp pass, gravity's curvature sums to less than the trapezoid rule's error: leave it out.
        if self.aim.coasting or not self.problem.torus.passes_close:
            arrays = (self._spans, stages, here.ends, here.flows, costates.stages)
            held_curvature(self._flow.data.address, *arrays, hessians)
        prices = prices[: len(prices) - len(self._room)].reshape(len(stages), -1)
        hessians[:, _AXES, _AXES] += 2 * prices[:, :1] / self.problem.max_accel / self.problem.max_accel
        if feet:
            factors = self.aim.weight / self.unit * self._weights
            if self._bounded:
                widths = stages[:, WIDTH]
                pressures = prices[:, 1] / (widths * self._width)
                factors = factors + pressures
                hessians[:, WIDTH, _PLACE] = hessians[:, _PLACE, WIDTH] = (
                    -(pressures / widths)[:, None] * feet.gradients
                )
                hessians[:, WIDTH, WIDTH] = 2 * pressures * feet.squares / widths**2
            hessians[:, _PLACE[:, None], _PLACE] += factors[:, None, None] * feet.hessians
        pulls = np.stack([costates.entries[:, :6], -costates.stages[self.legs[1:] - 1, :6]], axis=1)
        bends = np.einsum("lsc,lscab->lsab", pulls, here.bends)
        return Point(hessians, (self._turns.swapaxes(2, 3) @ bends @ self._turns).sum(axis=(0, 1)))
