"""The plan of a study: its dimensions, the number of each case, and the batches that the cases go out in.

All of it follows from the spec alone, never from the cluster, and none of it is listed until it is asked for.
"""

import functools
import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import torusphase as tp
from torusphase_worker.spec import Spec
from torusphase_worker.spec.fields import Amount
from torusphase_worker.spec.grid import Axis, Grid
from torusphase_worker.spec.scaling import Scaling
from torusphase_worker.spec.schema import CatalogueRow
from torusphase_worker.spec.sweeps import Range
from torusphase_worker.work_items import Batch, Case, Goals, OrbitRequest, Point, Rocket, State, Step, TorusRequest

# Points in a chain of warm starts. Longer chains waste fewer cold starts; shorter ones keep more workers busy and
# lose less to an interruption. Results depend on this number, but not on how many chains share a task.
CHAIN_LENGTH = 8
# A window is one chain, because only then can its cost be kept from rising. It goes out in pieces, one after another,
# to bound a task's memory. Beyond WINDOW_LENGTH it is cut after all, or one worker would have to solve it, and to
# solve it again after every interruption.
PIECE_LENGTH = 128
WINDOW_LENGTH = 1024
# The eccentricities of an orbit share one continuation, so one task computes up to this many.
TORI_PER_TASK = 64
# A torus of three angles takes minutes and tens of megabytes, so each is stored as soon as a few are done.
THREE_ANGLE_TORI_PER_TASK = 4
# A study ends soonest if its longest tasks start first. A method that is not listed counts as the costliest.
_CHEAPEST_FIRST = ("min-energy", "min-fuel", "torus-energy", "tracking", "torus-throttle", "patches", "min-deviation")
_MOST_CASES_WITH_TRAJECTORIES = 10_000


@dataclass(frozen=True)
class Chain:
    """Cases that start from each other's solutions, and so depend on no others."""

    points: Sequence[int]
    """Their numbers, in the order in which they are solved."""
    methods: tuple[str, ...]
    """One method, then any that follow it."""

    def pieces(self) -> list["Chain"]:
        """The parts that go out as one batch each."""
        return [Chain(points, self.methods) for points in _cut(self.points, PIECE_LENGTH)]


class Plan:
    """A case's number is its place, in row-major order, in an array over the axes and then the methods."""

    def __init__(self, spec: Spec) -> None:
        self.spec = spec
        self.grid = Grid(spec)
        self.axes, self.torus_axes = self.grid.axes, self.grid.torus_axes
        self._catalogue: dict[float | None, CatalogueRow] = {each.row: each for each in spec.orbit.catalogue or ()}

        self.torus_count = math.prod(len(axis.values) for axis in self.torus_axes)
        self.case_count = math.prod(len(axis.values) for axis in self.axes) * len(spec.methods)
        wanted = spec.output.trajectories
        self.trajectories = self.case_count <= _MOST_CASES_WITH_TRAJECTORIES if wanted is None else wanted

        # Chains run along the last transfer axis that moves, so each line of them is one run of case numbers.
        self._moving = [axis for axis in self.axes[len(self.torus_axes) :] if len(axis.values) > 1]
        self._changing = {name: self.grid.converted_along(name) for name in ("duration", "max_accel")}
        self._line_length = len(self._moving[-1].values) if self._moving else 1
        self.has_windows = any(axis.name == "duration" for axis in self._moving)
        self._chain_length = WINDOW_LENGTH if self.has_windows else CHAIN_LENGTH
        self._groups = _dependent_groups(spec.methods)
        lines = self.case_count // len(spec.methods) // self._line_length
        self.chain_count = lines * math.ceil(self._line_length / self._chain_length) * len(self._groups)
        self.abort_count = 0 if spec.abort is None else spec.abort.size

    @property
    def longest_chain(self) -> int:
        """In points."""
        return min(self._line_length, self._chain_length)

    @property
    def parallel_tasks(self) -> int:
        """The most workers that the study could keep busy."""
        return max(self.chain_count, self.case_count * self.abort_count)

    def torus(self, number: int) -> TorusRequest:
        spec, given = self.spec, self.grid.posed(self.torus_axes, number)
        listed = self._catalogue.get(given.get("row"))
        state = listed.state if listed else spec.orbit.state
        orbit = OrbitRequest(
            system=spec.system.bodies(given.get("mu")),
            family=self.spec.orbit.family,
            point=self.spec.orbit.point,
            branch=self.spec.orbit.branch,
            jacobi=given.get("jacobi"),
            period=listed.period if listed else given.get("period"),
            frequency=given.get("frequency"),
            match=int(given["match"]),
            state=self.grid.scaling.state(state) if state else None,
            is_listed=listed is not None,
        )
        omega1, amplitude, eccentricity = map(given.get, ("omega1", "amplitude", "eccentricity"))
        mode, sun = spec.torus.mode if spec.torus else None, bool(spec.system.sun)
        at_periapsis = self.grid.scaling_at({"eccentricity": eccentricity or 0.0})
        origin = at_periapsis.state(spec.transfer.origin) if spec.transfer.origin else None
        return TorusRequest(number, orbit, omega1, amplitude, eccentricity, origin, mode, sun)

    def torus_groups(self) -> Iterator[Sequence[int]]:
        """The numbers of the tori that are computed together: the eccentricities of one orbit, or else each alone."""
        count = next((len(axis.values) for axis in self.torus_axes if axis.name == "eccentricity"), 1)
        most = THREE_ANGLE_TORI_PER_TASK if len(self.spec.angles) == 3 else TORI_PER_TASK
        for first in range(0, self.torus_count, count):
            yield from _cut(range(first, first + count), most)

    def cases_on(self, torus: int) -> range:
        count = self.case_count // self.torus_count
        return range(torus * count, (torus + 1) * count)

    def torus_of(self, case: int) -> int:
        return case // (self.case_count // self.torus_count)

    def chains(self, torus: int) -> Iterator[Chain]:
        """The chains on a torus. Each line of points is cut into near-equal parts, for each group of methods."""
        cases, methods = self.cases_on(torus), len(self.spec.methods)
        for first in range(cases.start // methods, cases.stop // methods, self._line_length):
            yield from self._chains_on_line(first)

    def chain_of(self, case: int) -> Chain:
        point, place = divmod(case, len(self.spec.methods))
        chains = self._chains_on_line(point - point % self._line_length)
        return next(chain for chain in chains if self.spec.methods[place] in chain.methods and point in chain.points)

    def cases_of(self, chain: Chain) -> list[int]:
        """The numbers of a chain's cases, a method at a time."""
        methods = self.spec.methods
        return [point * len(methods) + place for place in map(methods.index, chain.methods) for point in chain.points]

    def batch(self, piece: Chain) -> Batch:
        spec = self.spec
        points = [self._point(number) for number in piece.points]
        cases = zip(self.cases_of(piece), itertools.product(piece.methods, points), strict=True)
        sideways = list(self._steps_sideways(piece.points[0]))
        own = [
            *((points[0], step) for step in self._step_along_line(piece.points[0], -1)),
            *((points[-1], step) for step in self._step_along_line(piece.points[-1], 1)),
        ]
        if any(step.duration for step in sideways):
            for number, point in zip(piece.points, points, strict=True):
                own += [(point, step) for step in self._steps_sideways(number) if step.duration]
        return Batch(
            cases=tuple(Case(number, method, point) for number, (method, point) in cases),
            is_window=self.has_windows,
            winding=spec.transfer.winding,
            law=spec.options.law,
            case_timeout=spec.options.case_timeout,
            trajectories=self.trajectories,
            aborted=spec.abort is not None and spec.abort.states is None,
            sideways=tuple(step for step in sideways if not step.duration),
            onwards=tuple(own),
        )

    def case(self, number: int) -> Case:
        point, place = divmod(number, len(self.spec.methods))
        return Case(number, self.spec.methods[place], self._point(point))

    def abort_starts(self, case: int) -> Sequence[float | State]:
        """The times after departure at which a case is aborted, or else the states to recover from."""
        abort, scaling = self.spec.abort, self.departure(case)
        assert abort is not None
        if abort.states is not None:
            return [scaling.state(state) for state in abort.states]
        return [scaling.span(time) for time in abort.times_in(scaling.span(self.duration_of(case)))]

    def departure(self, case: int) -> Scaling:
        return self.grid.scaling_at(self.grid.given(self.axes, case // len(self.spec.methods)))

    def duration_of(self, case: int) -> Amount:
        """As it was given."""
        return self.grid.given(self.axes, case // len(self.spec.methods))["duration"]

    def _chains_on_line(self, first: int) -> Iterator[Chain]:
        for places in _cut(self._line_order, self._chain_length):
            points = [first + place for place in places]
            yield from (Chain(points, group) for group in self._groups)

    @functools.cached_property
    def _line_order(self) -> Sequence[int]:
        """The places along a line in the order in which they are solved: as given, but a window from its shortest."""
        places, sweep = range(self._line_length), self.spec.transfer.duration
        if not self.has_windows:
            return places
        if isinstance(sweep, Range):
            return places if sweep.ends[0] < sweep.ends[1] else places[::-1]
        return sorted(places, key=self.axes[-1].values.__getitem__)

    def _steps_sideways(self, point: int) -> Iterator[Step]:
        stride = self._line_length
        for axis in reversed(self._moving[:-1]):
            for direction in (-1, 1):
                if 0 <= point // stride % len(axis.values) + direction < len(axis.values):
                    yield from self._step(axis, point + direction * stride)
            stride *= len(axis.values)

    def _step_along_line(self, point: int, direction: int) -> Iterator[Step]:
        """In the order of solving. There is none beyond the line's ends."""
        order, place = self._line_order, point % self._line_length
        if 0 <= (turn := order.index(place) + direction) < len(order):
            yield from self._step(self._moving[-1], point - place + order[turn])

    def _step(self, axis: Axis, neighbour: int) -> Iterator[Step]:
        """There is none to a neighbour that differs in its propellant alone."""
        posed = self.grid.posed(self.axes, neighbour)
        if axis.name in self._changing["duration"]:
            yield Step(axis.name, posed[axis.name], posed["duration"])
        elif axis.name in self._changing["max_accel"]:
            yield Step("max_accel", posed["max_accel"])
        elif axis.name not in ("isp", "mass"):
            yield Step(axis.name, posed[axis.name])

    def _point(self, number: int) -> Point:
        given, transfer = self.grid.posed(self.axes, number), self.spec.transfer
        return Point(
            start=tuple(given[f"start_{angle}"] for angle in self.spec.controllable_angles),
            start_anomaly=given.get("start_anomaly"),
            shift=self._goals(given, "shift") if transfer.shift else None,
            target=self._goals(given, "target") if transfer.target else None,
            duration=given["duration"],
            max_accel=given["max_accel"],
            epsilon=given["epsilon"],
            weight=given.get("weight", 0.0),
            corridor=given.get("corridor"),
            rocket=Rocket(given["mass"], given["isp"]) if "isp" in given else None,
        )

    def _goals(self, given: Mapping[str, float], key: str) -> Goals:
        return tuple(given.get(f"{key}_{angle}", "free") for angle in self.spec.controllable_angles)


def _dependent_groups(methods: Sequence[str]) -> list[tuple[str, ...]]:
    """Each method with those that follow it, so that no reference is solved twice; the costliest group first."""
    leaders = [method for method in methods if tp.REFERENCES.get(method) not in methods]
    groups = [(leader, *(each for each in methods if tp.REFERENCES.get(each) == leader)) for leader in leaders]
    ranks = {method: rank for rank, method in enumerate(_CHEAPEST_FIRST)}
    return sorted(groups, key=lambda group: -max(ranks.get(method, math.inf) for method in group))


def _cut(numbers: Sequence[int], longest: int) -> Iterator[Sequence[int]]:
    """The fewest parts of near-equal length."""
    parts = math.ceil(len(numbers) / longest)
    return (numbers[len(numbers) * part // parts : len(numbers) * (part + 1) // parts] for part in range(parts))
