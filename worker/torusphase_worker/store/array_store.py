"""The bridge from Zarr to a `Folder`."""

import asyncio
from collections.abc import AsyncIterator, Iterable

from zarr.abc.buffer import Buffer, BufferPrototype
from zarr.abc.store import ByteRequest, OffsetByteRequest, RangeByteRequest, Store

from torusphase_worker.storage import Folder


class ArrayStore(Store):
    """The Zarr store of one array.

    Rooted at the array, because Zarr creates the parents of whatever it creates, and the root must come last.
    """

    supports_writes = True
    supports_deletes = True
    supports_listing = True

    def __init__(self, folder: Folder, path: str, *, read_only: bool = False) -> None:
        super().__init__(read_only=read_only)
        self._folder = folder
        self._path = path

    def __str__(self) -> str:
        return f"{self._folder}/{self._path}"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ArrayStore) and str(other) == str(self)

    async def get(self, key: str, prototype: BufferPrototype, byte_range: ByteRequest | None = None) -> Buffer | None:
        data = await asyncio.to_thread(self._folder.read, self._key(key))
        return None if data is None else prototype.buffer.from_bytes(data[_span(byte_range)])

    async def get_partial_values(
        self, prototype: BufferPrototype, key_ranges: Iterable[tuple[str, ByteRequest | None]]
    ) -> list[Buffer | None]:
        return [await self.get(key, prototype, byte_range) for key, byte_range in key_ranges]

    async def exists(self, key: str) -> bool:
        return await asyncio.to_thread(self._folder.read, self._key(key)) is not None

    async def set(self, key: str, value: Buffer) -> None:
        self._check_writable()
        await asyncio.to_thread(self._folder.write, self._key(key), value.to_bytes())

    async def delete(self, key: str) -> None:
        self._check_writable()
        await asyncio.to_thread(self._folder.remove, self._key(key))

    async def list_prefix(self, prefix: str) -> AsyncIterator[str]:
        for file in await asyncio.to_thread(self._folder.files, self._key(prefix)):
            yield file.key.removeprefix(f"{self._path}/")

    async def list_dir(self, prefix: str) -> AsyncIterator[str]:
        for name in await asyncio.to_thread(self._folder.names, self._key(prefix)):
            yield name

    def list(self) -> AsyncIterator[str]:
        return self.list_prefix("")

    def _key(self, key: str) -> str:
        return f"{self._path}/{key}".rstrip("/")


def _span(request: ByteRequest | None) -> slice:
    if request is None:
        return slice(None)
    if isinstance(request, RangeByteRequest):
        return slice(request.start, request.end)
    return slice(request.offset if isinstance(request, OffsetByteRequest) else -request.suffix, None)
