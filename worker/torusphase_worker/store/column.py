"""One Zarr array seen as a column: a row for each case, or for each torus, addressed by its number."""

import asyncio
import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, Self

import numpy as np
import zarr
from numpy.typing import ArrayLike, NDArray
from zarr.abc.buffer import Buffer
from zarr.storage import LocalStore

from torusphase_worker.errors import BadInputError, Problem
from torusphase_worker.store.folder import Folder
from torusphase_worker.store.variables import GROWING, LABELS, Variable

Rows = NDArray[np.int64]


class Column:
    """The first `rank` dimensions number the rows, in row-major order.

    Chunks are shaped so that each holds one run of rows, a block. Nothing here holds more than a block at a time.
    """

    def __init__(self, array: "zarr.Array[Any]", rank: int) -> None:
        self._array = array
        self._rank = rank
        self.shape = array.shape[:rank]
        self._chunks = array.chunks[:rank]
        self._strides = [math.prod(self.shape[axis + 1 :]) for axis in range(rank)]

    @classmethod
    def create(
        cls, folder: Folder, variable: Variable, sizes: Mapping[str, int], block_rows: int, aborts: int = 0
    ) -> Self:
        """Create an array with nothing computed. `sizes` are the dimensions that number its rows."""
        lengths = {dim: len(labels) for dim, labels in LABELS.items()} | {"abort": aborts}
        inner = [GROWING.get(dim) or (lengths[dim],) * 2 for dim in variable.dims]
        array = zarr.create_array(
            _DurableStore(folder, variable.path),
            shape=(*sizes.values(), *(length for length, _ in inner)),
            chunks=(*_block_shape(list(sizes.values()), block_rows), *(chunk for _, chunk in inner)),
            dtype=type(variable.fill),
            fill_value=variable.fill,
            dimension_names=(*sizes, *variable.dims),
            attributes={"long_name": variable.long_name, "units": variable.units},
            zarr_format=3,
            overwrite=True,
        )
        return cls(array, len(sizes))

    @classmethod
    def open(cls, folder: Folder, variable: Variable, *, writable: bool = False) -> Self:
        path = folder.path / variable.path
        store = _DurableStore(folder, variable.path) if writable else LocalStore(path, read_only=True)
        try:
            array = zarr.open_array(store, mode="r+" if writable else "r", zarr_format=3)
        except (FileNotFoundError, ValueError) as error:
            raise _damaged(path, error) from None
        return cls(array, array.ndim - len(variable.dims))

    def __len__(self) -> int:
        return math.prod(self.shape)

    @property
    def dims(self) -> tuple[str, ...]:
        assert self._array.metadata.zarr_format == 3
        return tuple(map(str, self._array.metadata.dimension_names or ()))[: self._rank]

    def blocks(self) -> Iterator[range]:
        row = 0
        while row < len(self):
            block, _ = self._block_of(row)
            yield block
            row = block.stop

    def take(self, rows: Rows, where: NDArray[np.bool] | None = None) -> NDArray[Any]:
        """The given rows, in the given order. Those outside `where` are not read, and come back as not computed."""
        taken = np.full((len(rows), *self._array.shape[self._rank :]), self._array.fill_value, self._array.dtype)
        order = np.argsort(rows, kind="stable")
        order = order if where is None else order[where[order]]
        ascending = rows[order]
        first = 0
        while first < len(order):
            block, region = self._block_of(int(ascending[first]))
            stop = int(np.searchsorted(ascending, block.stop))
            taken[order[first:stop]] = self._read(block, region)[ascending[first:stop] - block.start]
            first = stop
        return taken

    def lengthen(self, length: int) -> None:
        """Make room for rows of this length."""
        current, *rest = self._array.shape[self._rank :]
        if length > current:
            self._array.resize((*self.shape, length, *rest))

    def put(self, rows: Mapping[int, ArrayLike]) -> None:
        """Write these rows and keep the others. A row that is shorter than the array's is padded."""
        for (block, region), numbers in itertools.groupby(sorted(rows), self._block_of):
            data = self._read(block, region)
            for number in numbers:
                row = data[number - block.start, ...]
                row[...] = self._array.fill_value
                row[tuple(slice(length) for length in np.shape(rows[number]))] = rows[number]
            self._write(region, data)

    def fill(self, content: Callable[[range], ArrayLike]) -> None:
        """Write every row, asking for a block of them at a time."""
        for block in self.blocks():
            self._write(self._block_of(block.start)[1], np.array(content(block), self._array.dtype))

    def _block_of(self, row: int) -> tuple[range, tuple[slice, ...]]:
        first, count, region = 0, 1, []
        for size, chunk, stride in zip(self.shape, self._chunks, self._strides, strict=True):
            start = row // stride % size // chunk * chunk
            region.append(slice(start, min(start + chunk, size)))
            first += start * stride
            count *= region[-1].stop - start
        return range(first, first + count), tuple(region)

    def _read(self, block: range, region: tuple[slice, ...]) -> NDArray[Any]:
        try:
            data = np.array(self._array[region], self._array.dtype)
        except (RuntimeError, ValueError) as error:
            raise _damaged(self._array.store_path, error) from None
        return data.reshape(len(block), *self._array.shape[self._rank :])

    def _write(self, region: tuple[slice, ...], data: NDArray[Any]) -> None:
        self._array[region] = data.reshape((*(part.stop - part.start for part in region), *data.shape[1:]))


def _damaged(where: object, error: Exception) -> BadInputError:
    return BadInputError(Problem(str(where), f"is missing or damaged ({error}); copy the store again, whole"))


def _block_shape(shape: Sequence[int], rows: int) -> list[int]:
    """A chunk of at most `rows` consecutive rows: whole in the last dimensions, cut in one, and 1 in those before."""
    chunks = []
    for size in reversed(shape):
        chunks.append(max(1, min(size, rows)))
        rows //= size
    return chunks[::-1]


class _DurableStore(LocalStore):
    """A Zarr store for one array, whose writes go through `Folder`.

    Rooted at the array, because Zarr creates the parents of whatever it creates, and the root must come last.
    """

    def __init__(self, folder: Folder, path: str) -> None:
        super().__init__(folder.path / path)
        self._folder = folder
        self._path = path

    def set_sync(self, key: str, value: Buffer) -> None:
        self._folder.write(f"{self._path}/{key}", value.to_bytes())

    async def set(self, key: str, value: Buffer) -> None:
        await asyncio.to_thread(self.set_sync, key, value)
