"""What workers hand back for the one writer to store. Reading these needs none of the solver's kernels."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

import torusphase as tp
from torusphase_worker.statuses import NoRecovery

Values = Mapping[str, float | str | list[float] | list[str]]
"""Results by the name of their variable. What is left out was not computed."""


def along_angle(values: NDArray[np.float64], angles: int = 2) -> list[float]:
    """A value for each of a torus's angles, with NaN for those that have none. The results have two at least."""
    return [*values.tolist(), *[math.nan] * (max(angles, 2) - len(values))]


@dataclass(frozen=True)
class CaseRecord:
    number: int
    status: tp.Status
    message: str
    values: Values = field(default_factory=dict)
    trajectory: Mapping[str, NDArray[np.float64]] = field(default_factory=dict)


@dataclass(frozen=True)
class Solved:
    """A batch's results. Its transfers are packed, for only a worker to open."""

    records: list[CaseRecord]
    transfers: Mapping[int, bytes] = field(repr=False)
    """By case number, those that are to be aborted."""
    longest: Mapping[str, bytes] = field(repr=False)
    """By method, the last of a window that converged, from which the window's next piece starts."""
    seconds: float


@dataclass(frozen=True)
class RecoveryRecord:
    status: tp.Status | NoRecovery
    message: str
    time: float = math.nan
    days: float = math.nan


@dataclass(frozen=True)
class PackedTorus:
    """A torus's arrays end to end, so that tori of different orders fit one stored array. The round trip is exact.

    `layout` is a JSON list of [name, dtype, shape]. `data` holds every number as a float64.
    """

    layout: str
    data: bytes = field(repr=False)

    @classmethod
    def pack(cls, arrays: Mapping[str, NDArray[Any]]) -> Self:
        layout = [(name, array.dtype.name, array.shape) for name, array in arrays.items()]
        parts = (array.astype("<f8", casting="safe") for array in arrays.values())
        return cls(json.dumps(layout), b"".join(part.tobytes() for part in parts))

    def unpack(self) -> dict[str, NDArray[Any]]:
        arrays, offset = {}, 0
        for name, dtype, shape in json.loads(self.layout):
            part = np.frombuffer(self.data, "<f8", math.prod(shape), offset)
            arrays[name] = part.astype(dtype).reshape(shape)
            offset += part.nbytes
        return arrays


@dataclass(frozen=True)
class ShippedTorus:
    """All that a worker needs to rebuild a torus."""

    packed: PackedTorus
    system: tp.System


@dataclass(frozen=True)
class TorusRecord:
    """A torus, or else the status and message that every case on it gets."""

    number: int
    status: tp.Status
    message: str
    values: Values = field(default_factory=dict)
    torus: PackedTorus | None = None
