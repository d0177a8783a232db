"""The objects under a prefix of an S3 bucket, with obstore's errors turned into the system's own."""

import errno
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from datetime import timedelta
from typing import Literal, Self

from obstore.exceptions import AlreadyExistsError, BaseError, NotFoundError, PreconditionError
from obstore.store import S3Store

from torusphase_worker.errors import BadInputError, Problem
from torusphase_worker.storage.folder import File

_ADDRESS = re.compile(r"s3://([a-z0-9][a-z0-9._-]*)(?:/(.*))?", re.IGNORECASE)
_RETRY_SECONDS = 20

Condition = str | Literal["absent", "any"]
"""What a write must find in its place: the object with this ETag, no object, or whatever is there."""


class ChangedError(OSError):
    """A write found something other than its condition, and wrote nothing."""


@dataclass(frozen=True)
class Objects:
    store: S3Store
    bucket: str
    prefix: str

    @classmethod
    def at(cls, address: str) -> Self:
        """The endpoint, the region and the credentials come from the usual AWS_ variables."""
        found = _ADDRESS.fullmatch(address)
        parts = [part for part in ((found and found[2]) or "").split("/") if part]
        if found is None or {".", ".."} & set(parts) or not address.isprintable():
            raise BadInputError(Problem(address, "must be like s3://BUCKET/PREFIX, with no . or .. in the prefix"))
        endpoints = (os.environ.get(name, "") for name in ("AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL", "AWS_ENDPOINT"))
        endpoint = next(filter(None, endpoints), "")
        if endpoint and not re.fullmatch(r"https?://[\w.:\[\]-]+(/[\w./-]*)?", endpoint, re.ASCII):
            raise BadInputError(Problem("AWS_ENDPOINT_URL", f"must be like https://HOST:PORT, not {endpoint!r}"))
        try:
            store = S3Store(
                found[1],
                config={"endpoint": endpoint} if endpoint else None,
                client_options={"allow_http": endpoint.startswith("http://")},
                retry_config={"retry_timeout": timedelta(seconds=_RETRY_SECONDS)},
            )
        except BaseError as error:
            raise BadInputError(
                Problem(address, f"cannot be opened ({_cause(error)}); check the AWS_ variables")
            ) from None
        return cls(store, found[1], "/".join(parts))

    def __str__(self) -> str:
        return f"s3://{self.bucket}/{self.prefix}".removesuffix("/")

    def under(self, key: str) -> Self:
        return replace(self, prefix=self._path(key))

    def get(self, key: str) -> tuple[bytes, str] | None:
        """An object and its ETag."""
        with suppress(FileNotFoundError), _translated():
            found = self.store.get(self._path(key))
            tag = found.meta["e_tag"] or ""
            return bytes(found.bytes()), tag
        return None

    def put(self, key: str, data: bytes, condition: Condition = "any") -> str:
        """Return the new ETag."""
        path = self._path(key)
        with _translated():
            if condition in ("any", "absent"):
                mode: Literal["overwrite", "create"] = "overwrite" if condition == "any" else "create"
                return self.store.put(path, data, mode=mode, use_multipart=False)["e_tag"] or ""
            return self.store.put(path, data, mode={"e_tag": condition}, use_multipart=False)["e_tag"] or ""

    def delete(self, *keys: str) -> None:
        if keys:
            with suppress(FileNotFoundError), _translated():
                self.store.delete([self._path(key) for key in keys])

    def names(self, key: str) -> list[str]:
        with _translated():
            listing = self.store.list_with_delimiter(self._path(key) or None)
        paths = [*listing["common_prefixes"], *(each["path"] for each in listing["objects"])]
        # A console's "create folder" leaves an empty object with the prefix's own name.
        return sorted({path.rpartition("/")[2] for path in paths if path.rstrip("/") != self._path(key)})

    def files(self, key: str) -> list[File]:
        with _translated():
            listing = self.store.list(self._path(key) or None).collect()
        return [
            File(each["path"].removeprefix(self.prefix).lstrip("/"), each["size"], each["last_modified"].timestamp())
            for each in listing
        ]

    def _path(self, key: str) -> str:
        return f"{self.prefix}/{key}".strip("/")


@contextmanager
def _translated() -> Iterator[None]:
    try:
        yield
    except (AlreadyExistsError, PreconditionError):
        raise ChangedError(errno.EBUSY, "another process has written there") from None
    except (NotFoundError, FileNotFoundError) as error:
        raise FileNotFoundError(errno.ENOENT, _cause(error)) from None
    except BaseError as error:
        raise OSError(errno.EIO, _cause(error)) from None


def _cause(error: Exception) -> str:
    """S3's own words where it gave any, and otherwise the first line: the rest is a dump of the client's state."""
    said = re.search(r"<Message>(.*?)</Message>", str(error))
    return said[1] if said else str(error).partition("\n")[0]
