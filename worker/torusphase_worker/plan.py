"""The plan of a study: its dimensions, the number of each case, and the batches that the cases go out in.

All of it follows from the spec alone, never from the cluster, and none of it is listed until it is asked for.
"""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import torusphase as tp
from torusphase_worker.spec import Spec
from torusphase_worker.spec.sweeps import values
from torusphase_worker.work_items import Batch, Case, OrbitRequest, Pair, Point, TorusRequest

# Points in a chain of warm starts. Longer chains waste fewer cold starts; shorter ones keep more workers busy and
# lose less to an interruption. Eight points are a few seconds of work.
CHAIN_LENGTH = 8
_MOST_CASES_WITH_TRAJECTORIES = 10_000


@dataclass(frozen=True)
class Axis:
    """A swept parameter: a dimension of the results."""

    name: str
    values: Sequence[float]


class Plan:
    """A case's number is its place, in row-major order, in an array over the axes and then the methods."""

    def __init__(self, spec: Spec) -> None:
        parameters = list(spec.parameters())
        self.spec = spec
        self.axes = tuple(Axis(each.name, values(each.sweep)) for each in parameters if each.is_swept)
        self.torus_axes = self.axes[: sum(each.is_swept and each.shapes_torus for each in parameters)]
        self._fixed = {each.name: values(each.sweep)[0] for each in parameters if not each.is_swept}

        self.torus_count = math.prod(len(axis.values) for axis in self.torus_axes)
        self.case_count = math.prod(len(axis.values) for axis in self.axes) * len(spec.methods)
        wanted = spec.output.trajectories
        self.trajectories = self.case_count <= _MOST_CASES_WITH_TRAJECTORIES if wanted is None else wanted

        # Chains run along the last transfer axis that moves, so each is one run of case numbers.
        lengths = [len(axis.values) for axis in self.axes[len(self.torus_axes) :]]
        self._line_length = next((length for length in reversed(lengths) if length > 1), 1)
        self._chains_per_line = math.ceil(self._line_length / CHAIN_LENGTH)
        self.batch_count = self.case_count // len(spec.methods) // self._line_length * self._chains_per_line

    @property
    def named_system(self) -> tp.System | None:
        """The system whose scales give physical units, if the spec names one."""
        return None if self.spec.system.name is None else tp.SYSTEMS[self.spec.system.name]

    def torus(self, number: int) -> TorusRequest:
        given = self._parameters(self.torus_axes, number)
        system = self.named_system or tp.System(given["mu"])
        orbit = OrbitRequest(
            system=replace(system, mu=given.get("mu", system.mu)),
            point=self.spec.orbit.point,
            branch=self.spec.orbit.branch,
            jacobi=given.get("jacobi"),
            period=given.get("period"),
            frequency=given.get("frequency"),
            match=int(given["match"]),
        )
        return TorusRequest(number, orbit, given.get("omega1"), given.get("amplitude"), self.spec.transfer.origin)

    def cases_on(self, torus: int) -> range:
        count = self.case_count // self.torus_count
        return range(torus * count, (torus + 1) * count)

    def chains(self, torus: int) -> Iterator[range]:
        """The case numbers of each batch on a torus. A line of points is cut into chains of near-equal length."""
        methods = len(self.spec.methods)
        for first in self.cases_on(torus)[:: self._line_length * methods]:
            cuts = (
                first + self._line_length * chain // self._chains_per_line * methods
                for chain in range(self._chains_per_line + 1)
            )
            yield from itertools.starmap(range, itertools.pairwise(cuts))

    def batch(self, chain: range) -> Batch:
        spec = self.spec
        # Tracking follows the torus-energy path, which then need not be solved twice.
        order = sorted(enumerate(spec.methods), key=lambda method: method[1] != "torus-energy")
        cases: list[Case] = []
        for first in chain[:: len(order)]:
            point = self._point(first // len(order))
            cases.extend(Case(first + place, method, point) for place, method in order)
        return Batch(
            tuple(cases), spec.transfer.winding, spec.options.law, spec.options.case_timeout, self.trajectories
        )

    def _point(self, number: int) -> Point:
        given = self._parameters(self.axes, number)
        return Point(
            start=_angles(given, "start"),
            shift=_angles(given, "shift") if self.spec.transfer.shift else None,
            target=_angles(given, "target") if self.spec.transfer.target else None,
            duration=given["duration"],
            max_accel=given["max_accel"],
            epsilon=given["epsilon"],
        )

    def _parameters(self, axes: Sequence[Axis], number: int) -> dict[str, float]:
        given = dict(self._fixed)
        for axis in reversed(axes):
            number, index = divmod(number, len(axis.values))
            given[axis.name] = axis.values[index]
        return given


def _angles(given: Mapping[str, float], name: str) -> Pair:
    return given[f"{name}_theta1"], given[f"{name}_theta2"]
