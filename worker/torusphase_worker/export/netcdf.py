"""A study's results as NetCDF-4."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import IO, Any

import h5netcdf
import h5py
import numpy as np
from numpy.typing import NDArray

from torusphase_worker.store.column import Rows, block_shape
from torusphase_worker.store.query import Selection
from torusphase_worker.store.variables import COORDINATES, LABELS, Variable

_VALUES_PER_READ = 32_768
_CASE = Variable("case", "number of the case", fill=0)


def write_netcdf(selection: Selection, file: IO[bytes]) -> None:
    """Cases that fill a grid keep the study's dimensions. Any others lie along one dimension, `case`."""
    results, grid = selection.results, selection.grid
    with h5netcdf.File(file, "w") as dataset:
        if grid is None:
            labels, names = {"case": selection.cases()[0]}, list(results.variables)
        else:
            labels = {name: results.labels(name)[places] for name, places in grid.items()}
            names = [name for name in results.variables if name not in grid]
        sizes = {name: len(along) for name, along in labels.items()}
        labels["angle"] = np.array(LABELS["angle"], object)
        if selection.aborts:
            labels["abort"] = np.array(selection.aborts) + 1
        for name, along in labels.items():
            dataset.dimensions[name] = len(along)
            _create(dataset, COORDINATES.get(name, _CASE), [name])[:] = _storable(along)

        outer = {name: ("case",) if grid is None else results.dims_of(name) for name in names}
        arrays = {name: _create(dataset, results.variables[name], outer[name]) for name in names}
        counts = Counter[str]()
        # Variables over the same dimensions are read together, so that a case's status and numbers agree.
        for dims in set(outer.values()):
            together = [name for name in names if outer[name] == dims]
            for region in _regions([sizes[dim] for dim in dims], _VALUES_PER_READ // (1 + results.abort_count)):
                shape = tuple(part.stop - part.start for part in region)
                if grid is None:
                    cases = labels["case"][region]
                else:
                    cases = _cases(results.sizes, grid, dict(zip(dims, region, strict=True)))
                table = results.read(cases, together)
                for name in together:
                    values = (
                        table[name][:, selection.aborts] if "abort" in results.variables[name].dims else table[name]
                    )
                    arrays[name][region] = _storable(values).reshape((*shape, *values.shape[1:]))
                if "status" in together:
                    counts.update(table["status"].tolist())
        attributes = results.manifest.with_counts(counts).attributes
        # HDF5 ends a text at a null character, and refuses one that has any.
        dataset.attrs.update(
            {key: value.replace("\0", "\\0") if isinstance(value, str) else value for key, value in attributes.items()}
        )


def _create(dataset: h5netcdf.File, variable: Variable, dims: Sequence[str]) -> Any:
    kind = h5py.string_dtype() if isinstance(variable.fill, str) else type(variable.fill)
    array = dataset.create_variable(variable.name, (*dims, *variable.dims), kind)
    array.attrs.update(long_name=variable.long_name, units=variable.units)
    return array


def _storable(values: NDArray[Any]) -> NDArray[Any]:
    return values if values.dtype.kind in "fi" else values.astype(object)


def _regions(shape: Sequence[int], rows: int) -> Iterator[tuple[slice, ...]]:
    block = block_shape(shape, rows)
    for index in np.ndindex(*(math.ceil(size / step) for size, step in zip(shape, block, strict=True))):
        yield tuple(
            slice(at * step, min((at + 1) * step, size)) for at, step, size in zip(index, block, shape, strict=True)
        )


def _cases(sizes: Mapping[str, int], grid: Mapping[str, Rows], region: Mapping[str, slice]) -> Rows:
    """The cases in a region of the grid. Along a dimension that the region lacks, any place will do."""
    places = [grid[name][region.get(name, slice(1))] for name in sizes]
    return np.ravel(np.ravel_multi_index(np.ix_(*places), tuple(sizes.values())))
