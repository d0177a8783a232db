"""One Zarr array seen as a column: a row for each case, or for each torus, addressed by its number."""

import json
import math
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import Any, Self

import numpy as np
import zarr
from numpy.typing import ArrayLike, NDArray
from zarr.codecs import ZstdCodec

from torusphase_worker.errors import BadInputError, Problem
from torusphase_worker.storage import Folder
from torusphase_worker.store.array_store import ArrayStore
from torusphase_worker.store.keys import ROOT
from torusphase_worker.store.variables import GROWING, Variable

Rows = NDArray[np.int64]


class Column:
    """The first `rank` dimensions number the rows, in row-major order.

    Chunks are shaped so that each holds one run of rows, a block. Nothing here holds more than a block at a time.
    """

    def __init__(self, folder: Folder, variable: Variable, array: "zarr.Array[Any]") -> None:
        rank = array.ndim - len(variable.dims)
        self._folder = folder
        self._variable = variable
        self._array = array
        self._rank = rank
        self.shape = array.shape[:rank]
        self._chunks = array.chunks[:rank]
        self._strides = [math.prod(self.shape[axis + 1 :]) for axis in range(rank)]

    @classmethod
    def create(
        cls,
        folder: Folder,
        variable: Variable,
        sizes: Mapping[str, int],
        block_rows: int,
        lengths: Mapping[str, int] | None = None,
    ) -> Self:
        """Create an array with nothing computed. `sizes` are the dimensions that number its rows, `lengths` others."""
        inner = [GROWING.get(dim) or ((lengths or {})[dim],) * 2 for dim in variable.dims]
        array = zarr.create_array(
            ArrayStore(folder, variable.path),
            shape=(*sizes.values(), *(length for length, _ in inner)),
            chunks=(*block_shape(list(sizes.values()), block_rows), *(chunk for _, chunk in inner)),
            dtype=type(variable.fill),
            fill_value=variable.fill,
            # Samples hardly compress, and the quickest level finds their padding as well as any.
            compressors=ZstdCodec(level=-1 if "sample" in variable.dims else 0),
            dimension_names=(*sizes, *variable.dims),
            attributes={"long_name": variable.long_name, "units": variable.units},
            zarr_format=3,
            overwrite=True,
        )
        return cls(folder, variable, array)

    @classmethod
    def open(cls, folder: Folder, variable: Variable, *, writable: bool = False) -> Self:
        store = ArrayStore(folder, variable.path, read_only=not writable)
        try:
            array = zarr.open_array(store, mode="r+" if writable else "r", zarr_format=3)
        except (FileNotFoundError, ValueError) as error:
            raise _damaged(store, error) from None
        return cls(folder, variable, array)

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

    def stored_blocks(self) -> Iterator[tuple[range, NDArray[Any]]]:
        """The blocks that have ever been written, with their rows. The rest hold nothing but the fill value."""
        for block, region in self._stored():
            yield block, self._read(block, region)

    def where(self, words: Collection[str]) -> NDArray[np.bool]:
        """Which rows have one of these words anywhere in them. The fill value is not looked for."""
        found = np.zeros(len(self), bool)
        for block, rows in self.stored_blocks():
            found[block.start : block.stop] = np.isin(rows.astype(object), list(words)).reshape(len(block), -1).any(1)
        return found

    def take(self, rows: Rows, where: NDArray[np.bool] | None = None) -> NDArray[Any]:
        """The given rows, in the given order. Those outside `where` are not read, and come back as not computed."""
        taken = np.full((len(rows), *self._array.shape[self._rank :]), self._array.fill_value, self._array.dtype)
        order = np.argsort(rows, kind="stable")
        order = order if where is None else order[where[order]]
        ascending = rows[order]
        for block, region, part in self._by_block(ascending):
            taken[order[part]] = self._read(block, region)[ascending[part] - block.start]
        return taken

    def lengthen(self, length: int) -> None:
        """Make room for rows of this length."""
        current, *rest = self._array.shape[self._rank :]
        if length > current:
            self._array.resize((*self.shape, length, *rest))

    def put(self, rows: Mapping[int, ArrayLike]) -> None:
        """Write these rows and keep the others. A row that is shorter than the array's is padded."""
        ascending = np.array(sorted(rows), np.int64)
        for block, region, part in self._by_block(ascending):
            data, places = self._read(block, region), ascending[part] - block.start
            given = [rows[number] for number in ascending[part].tolist()]
            if GROWING.keys() & self._variable.dims:
                data[places] = self._array.fill_value
                for place, row in zip(places, map(np.asarray, given), strict=True):
                    data[(place, *map(slice, row.shape))] = row
            else:
                data[places] = np.array(given, data.dtype)
            self._write(region, data)

    def clear(self, rows: NDArray[np.bool]) -> None:
        """Give the fill value to the rows that are true in this mask."""
        for block, region in self._stored() if rows.any() else ():
            if (chosen := rows[block.start : block.stop]).any():
                data = self._read(block, region)
                data[chosen] = self._array.fill_value
                self._write(region, data)

    def set_fill(self, word: str) -> None:
        """Change what the blocks that were never written read as."""
        if self._array.fill_value != word:
            key = f"{self._variable.path}/{ROOT}"
            metadata = json.loads(self._folder.read(key) or b"") | {"fill_value": word}
            self._folder.write(key, json.dumps(metadata).encode())
            self._array = self.open(self._folder, self._variable, writable=True)._array

    def fill(self, content: Callable[[range], ArrayLike]) -> None:
        """Write every row, asking for a block of them at a time."""
        for block in self.blocks():
            self._write(self._block_of(block.start)[1], np.array(content(block), self._array.dtype))

    def _stored(self) -> Iterator[tuple[range, tuple[slice, ...]]]:
        chunks = f"{self._variable.path}/c"
        if not self._array.ndim:
            return iter([self._block_of(0)])
        keys = (file.key.removeprefix(f"{chunks}/").split("/") for file in self._folder.files(chunks))
        firsts = {
            sum(
                int(index) * chunk * stride
                for index, chunk, stride in zip(key, self._chunks, self._strides, strict=False)
            )
            for key in keys
            if all(map(str.isdecimal, key))
        }
        return map(self._block_of, sorted(firsts))

    def _by_block(self, ascending: Rows) -> Iterator[tuple[range, tuple[slice, ...], slice]]:
        """Each block that holds any of these rows, with the part of them that it holds."""
        first = 0
        while first < len(ascending):
            block, region = self._block_of(int(ascending[first]))
            stop = int(np.searchsorted(ascending, block.stop))
            yield block, region, slice(first, stop)
            first = stop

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
            raise _damaged(self._array.store, error) from None
        return data.reshape(len(block), *self._array.shape[self._rank :])

    def _write(self, region: tuple[slice, ...], data: NDArray[Any]) -> None:
        self._array[region] = data.reshape((*(part.stop - part.start for part in region), *data.shape[1:]))


def _damaged(where: object, error: Exception) -> BadInputError:
    return BadInputError(Problem(str(where), f"is missing or damaged ({error}); copy the store again, whole"))


def block_shape(shape: Sequence[int], rows: int) -> list[int]:
    """A chunk of at most `rows` consecutive rows: whole in the last dimensions, cut in one, and 1 in those before."""
    chunks = []
    for size in reversed(shape):
        chunks.append(max(1, min(size, rows)))
        rows //= max(size, 1)
    return chunks[::-1]
