"""Tori that earlier studies computed. Losing the cache, or any file in it, costs time and nothing else."""

import hashlib
import io
import json
import os
import platform
import zipfile
from contextlib import suppress
from dataclasses import astuple, replace
from importlib.metadata import version
from pathlib import Path
from typing import Self

import platformdirs

import torusphase as tp
from torusphase_worker.build import this_build
from torusphase_worker.errors import DAMAGED_ARCHIVE
from torusphase_worker.records import PackedTorus, ShippedTorus, TorusRecord
from torusphase_worker.storage import Folder, folder_at
from torusphase_worker.work_items import TorusRequest

_MOST_BYTES = 512 * 2**20
_PRUNINGS_PER_FILL = 16


class TorusCache:
    """A torus is found by all that decides its bits, so a study's results do not depend on what was run before it."""

    def __init__(self, folder: Folder) -> None:
        self._folder = folder
        self._software = repr([this_build(), platform.machine(), *map(version, ("numba", "numpy", "scipy"))])
        self._until_pruning = 0
        self.hits = 0
        self.misses = 0

    @classmethod
    def of_user(cls) -> Self:
        root = os.environ.get("TORUSPHASE_CACHE") or platformdirs.user_cache_path("torusphase")
        return cls(folder_at(Path(root) / "tori"))

    def get(self, request: TorusRequest, like: ShippedTorus | None) -> TorusRecord | None:
        # An archive has checksums, so a damaged file is a miss and never a wrong torus.
        with suppress(*DAMAGED_ARCHIVE):
            if data := self._folder.read(self._key(request, like)):
                with zipfile.ZipFile(io.BytesIO(data)) as archive:
                    torus = PackedTorus(archive.read("layout").decode(), archive.read("data"))
                    values = json.loads(archive.read("values"))
                self.hits += 1
                return TorusRecord(request.number, tp.Status.CONVERGED, "", values, torus)
        self.misses += 1
        return None

    def put(self, request: TorusRequest, like: ShippedTorus | None, record: TorusRecord) -> None:
        """A failure is not kept, so that a retry is a real one."""
        if record.torus is None:
            return
        file = io.BytesIO()
        with zipfile.ZipFile(file, "w") as archive:
            archive.writestr("layout", record.torus.layout)
            archive.writestr("data", record.torus.data)
            archive.writestr("values", json.dumps(record.values))
        with suppress(OSError):
            self._folder.write(self._key(request, like), data := file.getvalue())
            self._until_pruning -= len(data)
            if self._until_pruning < 0:
                self._prune()

    def _key(self, request: TorusRequest, like: ShippedTorus | None) -> str:
        # As plain tuples, because a class's own repr may round its numbers.
        inputs = (
            self._software,
            astuple(replace(request, number=0)),
            like and (like.packed.layout, astuple(like.system)),
        )
        digest = hashlib.sha256(repr(inputs).encode())
        digest.update(like.packed.data if like else b"")
        return f"{digest.hexdigest()}.torus"

    def _prune(self) -> None:
        """The oldest go first."""
        self._until_pruning, room = _MOST_BYTES // _PRUNINGS_PER_FILL, _MOST_BYTES
        for file in sorted(self._folder.files(), key=lambda file: -file.modified):
            room -= file.size
            if room < 0 and file.key.endswith((".torus", ".draft")):
                self._folder.remove(file.key)
