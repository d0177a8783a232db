"""Where files are kept: a folder on a disk, or a prefix in an S3 bucket."""

import os
import re
from pathlib import Path

from torusphase_worker.errors import BadInputError, Problem
from torusphase_worker.storage.disk import DiskFolder
from torusphase_worker.storage.folder import Folder, LockedError

__all__ = ["Folder", "Location", "LockedError", "folder_at"]

Location = Folder | str | os.PathLike[str]


def folder_at(location: Location) -> Folder:
    """A new handle, which holds no lock. Raises `BadInputError` for an address that is neither a path nor s3://."""
    if isinstance(location, Folder):
        return location.child("")
    text = os.fspath(location)
    if text.lower().startswith("s3://"):
        from torusphase_worker.storage.bucket import BucketFolder

        return BucketFolder.at(text)
    # One slash too, which is what a `Path` makes of a URL.
    if re.match(r"[a-zA-Z][a-zA-Z0-9+.-]+://|s3:/", text):
        raise BadInputError(Problem(text, "is not a place for a store; give a folder, or s3://BUCKET/PREFIX"))
    return DiskFolder(Path(os.path.expanduser(text)))  # noqa: PTH111 (Path's own raises for an unknown user)
