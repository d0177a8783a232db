"""What a study has to show: its dimensions and its variables, with their units."""

from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from torusphase_worker.store.reader import Results
from torusphase_worker.store.variables import COORDINATES, Variable

_MOST_LABELS = 1000


@dataclass(frozen=True)
class Coordinate:
    """The labels of a dimension, in one unit."""

    name: str
    """As in rows and filters."""
    units: str
    labels: list[float] | list[int] | list[str] | None
    """In the order of the spec. Null if there are more than a thousand."""
    ends: tuple[float, float] | None
    """The least label and the greatest. Null if they are words."""


@dataclass(frozen=True)
class Dimension:
    """One axis of the results."""

    name: str
    long_name: str
    size: int
    coordinate: Coordinate
    physical: Coordinate | None
    """The second coordinate of a dimension that was given with units."""


@dataclass(frozen=True)
class Quantity:
    """One variable of the results."""

    name: str
    long_name: str
    units: str
    along: str | None
    """`angle` or `abort`, if it has several values in each case."""
    is_text: bool


def all_sizes(results: Results) -> dict[str, int]:
    """The dimensions of the cases, then those within a case."""
    within = {"angle": len(results.labels("angle")), "abort": results.abort_count}
    return results.sizes | {name: size for name, size in within.items() if size}


def dimensions(results: Results) -> list[Dimension]:
    def coordinate(variable: Variable) -> Coordinate:
        return _coordinate(variable, results.labels(variable.name))

    return [
        Dimension(
            name,
            COORDINATES[name].long_name,
            size,
            coordinate(COORDINATES[name]),
            coordinate(results.twins[name]) if name in results.twins else None,
        )
        for name, size in all_sizes(results).items()
    ]


def quantities(results: Results) -> list[Quantity]:
    """Every variable that is not a coordinate."""
    coordinates = {*results.sizes, *(twin.name for twin in results.twins.values())}
    return [
        Quantity(name, each.long_name, each.units, next(iter(each.dims), None), isinstance(each.fill, str))
        for name, each in results.variables.items()
        if name not in coordinates
    ]


def _coordinate(variable: Variable, labels: NDArray[Any]) -> Coordinate:
    ends = None if isinstance(variable.fill, str) else (labels.min().item(), labels.max().item())
    return Coordinate(variable.name, variable.units, labels.tolist() if len(labels) <= _MOST_LABELS else None, ends)
