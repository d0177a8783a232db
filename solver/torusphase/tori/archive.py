"""A torus as a NetCDF-4 file, which holds its system and its arrays. docs/files.md has the format."""

from __future__ import annotations

import dataclasses
import hashlib
import io
import os
from collections.abc import Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from torusphase.errors import InputError
from torusphase.models.systems import System
from torusphase.whole_file import whole_file

Arrays = Mapping[str, NDArray[Any]]

FORMAT_VERSION = 1
_FORMAT = "torusphase torus"
_HDF5 = b"\x89HDF\r\n\x1a\n"
_SERIES = "state(theta) = sum over term of cosine cos(waves . theta) + sine sin(waves . theta); theta' = frequencies"
_WARPED_SERIES = (
    "state(theta) = sum over term of cosine cos(waves . psi) + sine sin(waves . psi), where psi solves "
    "theta = psi + (1, warp_lean, 0) warp(psi), and warp is the same sum of the warp_ variables; theta' = frequencies"
)
_LABELS = {
    "component": ("x", "y", "z", "vx", "vy", "vz"),
    "angle": ("theta1", "theta2", "theta3"),
    "match_field": ("match", "jacobi", "period"),
    "complex_part": ("real", "imaginary"),
}
# The dimensions and meaning of an array. One that is not listed is kept all the same, under dimensions of its own.
_DESCRIBED = {
    "waves": (("angle", "term"), "wave number of each term in each angle"),
    "cosine": (("component", "term"), "cosine coefficient of the state in the rotating frame"),
    "sine": (("component", "term"), "sine coefficient of the state in the rotating frame"),
    "warp_waves": (("angle", "warp_term"), "wave number of each term of the warp in each regularised angle"),
    "warp_cosine": (("warp_component", "warp_term"), "cosine coefficient of the warp, theta1 - psi1"),
    "warp_sine": (("warp_component", "warp_term"), "sine coefficient of the warp, theta1 - psi1"),
    "warp_lean": ((), "theta2 - psi2 over theta1 - psi1"),
    "frequencies": (("angle",), "rate of each angle under natural motion"),
    "invariance_error": ((), "mean invariance error between the points of the grid"),
    "amplitude": ((), "largest distance of the curve theta1 = 0 from its mean position"),
    "eccentricity": ((), "eccentricity of the bodies' orbit; the last angle is their true anomaly"),
    "sun": ((), "1 in the bicircular problem; the last angle is the Sun's phase"),
    "orbit_state": (("component",), "state on the underlying periodic orbit"),
    "orbit_period": ((), "period of the underlying periodic orbit"),
    "orbit_other_matches": (("other_match", "match_field"), "other members of the family that fitted the request"),
}


def write_archive(path: str | os.PathLike[str], system: System, arrays: Arrays) -> None:
    """Write the result of `Torus.to_arrays`. The file appears whole, and until then an earlier one stays as it is."""
    import h5netcdf

    arrays = {name: np.asarray(array) for name, array in arrays.items()}
    facts = {f"system_{key}": value for key, value in dataclasses.asdict(system).items() if value is not None}
    # From 1.8 on, HDF5 keeps checksums of its own structures.
    with whole_file(path) as file, h5netcdf.File(file, "w", libver=("v108", "v108")) as dataset:
        _set(dataset, format=_FORMAT, format_version=FORMAT_VERSION, torusphase_version=version("torusphase"))
        _set(dataset, series=_WARPED_SERIES if "warp_waves" in arrays else _SERIES)
        _set(dataset, **facts, checksum=_checksum(system, arrays))
        for name, array in arrays.items():
            _write_array(dataset, name, array)


def read_archive(path: str | os.PathLike[str]) -> tuple[System, dict[str, NDArray[Any]]]:
    """Return what `write_archive` was given.

    Raises:
        InputError: The file cannot be read, is damaged, is of a newer format, or does not hold a torus.
    """
    import h5py

    name, file = os.fspath(path), Path(path).expanduser()
    if file.is_dir():
        raise InputError("path", f"{name} is a folder; for the torus of a study, use torusphase_worker.load_torus")
    try:
        data = file.read_bytes()
    except OSError as error:
        raise InputError("path", f"cannot read {name} ({error.strerror})") from None
    foreign = InputError("path", f"{name} is not a torus file; give one that Torus.save wrote")
    damaged = InputError("path", f"{name} is cut short, damaged or edited; copy it again, or save the torus again")
    if not data.startswith(_HDF5):
        raise damaged if _HDF5.startswith(data) else foreign
    try:
        with h5py.File(io.BytesIO(data), "r") as dataset:
            if _get(dataset, "format") != _FORMAT:
                raise foreign
            if (written := _get(dataset, "format_version")) > FORMAT_VERSION:
                reason = f"{name} has format {written}, and this version reads {FORMAT_VERSION}; upgrade torusphase"
                raise InputError("path", reason)
            system = System(**{key.name: _get(dataset, f"system_{key.name}") for key in dataclasses.fields(System)})
            arrays = {key: _read_array(dataset[key]) for key in dataset if _get(dataset[key], "CLASS") is None}
            checksum = _get(dataset, "checksum")
    except (ArithmeticError, LookupError, MemoryError, OSError, RuntimeError, TypeError, ValueError) as error:
        raise error if isinstance(error, InputError) and error.key == "path" else damaged from None
    if checksum != _checksum(system, arrays):
        raise damaged
    return system, arrays


def _write_array(dataset: Any, name: str, array: NDArray[Any]) -> None:
    dims, meaning = _DESCRIBED.get(name, ((), name.replace("_", " ")))
    if len(dims) != array.ndim:
        dims = tuple(f"{name}_axis{axis}" for axis in range(array.ndim))
    # NetCDF has neither complex numbers nor booleans. The second is xarray's convention.
    notes = {"c": {"dtype_saved": "complex"}, "b": {"dtype": "bool"}}.get(array.dtype.kind, {})
    if array.dtype.kind == "c":
        array, dims = np.stack([array.real, array.imag], axis=-1), (*dims, "complex_part")
    elif array.dtype.kind == "b":
        array = array.astype(np.int8)
    for dim, size in zip(dims, array.shape, strict=True):
        if dim not in dataset.dimensions:
            dataset.dimensions[dim] = size
            if len(labels := _LABELS.get(dim, ())) >= size > 0:
                _write_labels(dataset, dim, labels[:size])
    variable = dataset.create_variable(name, dims, array.dtype, data=array if array.size else None)
    _set(variable, long_name=meaning, units="1", **notes)


def _write_labels(dataset: Any, dim: str, labels: tuple[str, ...]) -> None:
    import h5py

    dataset.create_variable(dim, (dim,), h5py.string_dtype())[:] = np.array(labels, object)


def _read_array(variable: Any) -> NDArray[Any]:
    array = np.asarray(variable[()])
    if array.dtype.kind not in "fiu":
        raise TypeError
    if _get(variable, "dtype_saved") == "complex":
        return np.ascontiguousarray(array, np.float64).view(np.complex128)[..., 0]
    return array.astype(bool) if _get(variable, "dtype") == "bool" else array


def _set(node: Any, **attributes: object) -> None:
    """Text gets a fixed length, which keeps it out of HDF5's heap. That has no checksum, and damage to it can hang."""
    for key, value in attributes.items():
        node.attrs[key] = np.bytes_(value.encode()) if isinstance(value, str) else value


def _get(node: Any, key: str) -> Any:
    value = node.attrs[key] if key in node.attrs else None  # noqa: SIM401  (get would take a damaged one for absent)
    if isinstance(value, np.ndarray | np.number):
        value = value.item() if value.size == 1 else tuple(value.tolist())
    return value.decode() if isinstance(value, bytes) else value


def _checksum(system: System, arrays: Arrays) -> str:
    """Of the values alone, so that it survives a copy through other NetCDF software."""
    facts = {key: value for key, value in dataclasses.asdict(system).items() if value is not None}
    digest = hashlib.sha256(str(facts.pop("name", "")).encode())
    for name, values in sorted({**arrays, **{f"system_{key}": value for key, value in facts.items()}}.items()):
        digest.update(f"{name}{np.shape(values)}".encode())
        digest.update(np.ascontiguousarray(values, "<c16" if np.iscomplexobj(values) else "<f8").tobytes())
    return f"sha256:{digest.hexdigest()}"
