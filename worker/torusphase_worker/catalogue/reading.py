"""From a file to a `Catalogue`."""

import os
import re
from pathlib import Path

from torusphase_worker.catalogue.contents import Catalogue
from torusphase_worker.catalogue.from_csv import NoHeaderError, from_csv
from torusphase_worker.catalogue.from_json import from_json
from torusphase_worker.errors import BadInputError, Problem
from torusphase_worker.saved_text import saved_text

_MAX_BYTES = 2**25  # JPL's largest families are a few megabytes.


def read_catalogue(path: str | os.PathLike[str], /) -> Catalogue:
    """Read a CSV or JSON export of JPL's Three-Body Periodic Orbit catalogue.

        orbit = read_catalogue("halo.csv").orbit(12)

    Raises ValueError, naming the line or key, if the file is damaged or ambiguous.
    """
    try:
        with Path(path).expanduser().open("rb") as file:
            data = file.read(_MAX_BYTES + 1)
    except (OSError, ValueError, RuntimeError) as error:
        reason = f"cannot be read ({getattr(error, 'strerror', error)}); give the path of a CSV or JSON export"
        raise BadInputError(Problem(os.fspath(path), reason)) from None
    return parse_catalogue(data, os.fspath(path))


def parse_catalogue(data: bytes, name: str) -> Catalogue:
    """The content decides between CSV and JSON, and `name` is for messages."""
    if len(data) > _MAX_BYTES:
        raise BadInputError(Problem(name, "is larger than 32 MiB; export fewer orbits"))
    try:
        return _from_text(saved_text(data))
    except ValueError as error:
        raise BadInputError(Problem(name, str(error))) from None


def _from_text(text: str) -> Catalogue:
    if not text.strip():
        raise ValueError("is empty; export the orbits again")
    if text.lstrip().startswith("{"):
        return from_json(text)
    try:
        return from_csv(text)
    except NoHeaderError:
        if not (brace := re.search(r"^[ \t]*+\{", text, re.MULTILINE)):
            raise
    # A title above JSON. Its lines stay, empty, so that a message counts them.
    return from_json("\n" * text.count("\n", 0, brace.start()) + text[brace.start() :])
