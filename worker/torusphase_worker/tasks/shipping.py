"""Tori and transfers on their way from one task to another.

A packed transfer is a pickle. Like Dask's own, it lives only as long as the run: none is ever read from a store.
"""

from __future__ import annotations

import functools
import io
import pickle
from typing import cast

import torusphase as tp
from torusphase_worker.records import ShippedTorus


@functools.lru_cache(maxsize=4)
def unpack_torus(shipped: ShippedTorus) -> tp.Torus:
    return tp.Torus.from_arrays(shipped.packed.unpack(), shipped.system)


def pack_transfer(transfer: tp.Transfer, torus: tp.Torus) -> bytes:
    """Leave the torus out: it is the larger part, and each worker has its own with the search tables built."""

    class Packer(pickle.Pickler):
        def persistent_id(self, part: object) -> str | None:
            return "torus" if part is torus else None

    file = io.BytesIO()
    Packer(file, pickle.HIGHEST_PROTOCOL).dump(transfer)
    return file.getvalue()


def unpack_transfer(packed: bytes, torus: tp.Torus) -> tp.Transfer:
    class Unpacker(pickle.Unpickler):
        def persistent_load(self, _: object) -> tp.Torus:
            return torus

    return cast("tp.Transfer", Unpacker(io.BytesIO(packed)).load())
