"""The ways to a `Spec`: from bytes, from a file, and through a server."""

import json
from pathlib import Path

from torusphase_worker.errors import BadInputError, Problem
from torusphase_worker.spec.decode import Syntax, decode
from torusphase_worker.spec.limits import MAX_BYTES, TOO_LARGE
from torusphase_worker.spec.orbit_file import names_a_file, with_rows_of_file
from torusphase_worker.spec.schema import Spec
from torusphase_worker.spec.validate import validate

_SUFFIXES = {".toml": Syntax.TOML, ".yaml": Syntax.YAML, ".yml": Syntax.YAML, ".json": Syntax.JSON}


def parse_spec(data: bytes, syntax: Syntax | None = None) -> Spec:
    """Raises `BadInputError` with every problem found. No file is opened, whatever the spec names."""
    return validate(decode(data, syntax))


def read_spec(path: Path) -> Spec:
    """Read a file in the syntax that its suffix names or, failing that, that its content shows."""
    document = decode(*spec_file(path))
    return validate(with_rows_of_file(document, path.parent) if names_a_file(document) else document)


def self_contained(data: bytes, syntax: Syntax | None, folder: Path) -> tuple[bytes, Syntax | None]:
    """A spec for a server: with the rows of any `orbit.file`, and otherwise as it is, for the server to judge."""
    try:
        if not names_a_file(document := decode(data, syntax)):
            return data, syntax
    except BadInputError:
        return data, syntax
    data = json.dumps(with_rows_of_file(document, folder), separators=(",", ":"), default=str).encode()
    if len(data) > MAX_BYTES:
        raise BadInputError(Problem("orbit.row", "names more rows than fit the 1 MiB of a spec; split the study"))
    return data, Syntax.JSON


def spec_file(path: Path) -> tuple[bytes, Syntax | None]:
    """A file's bytes, and the syntax that its suffix names."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        reason = f"cannot be read ({error.strerror}); give the path of a TOML, YAML or JSON spec"
        raise BadInputError(Problem(str(path), reason)) from None
    if len(data) > MAX_BYTES:
        raise BadInputError(TOO_LARGE)
    return data, _SUFFIXES.get(path.suffix.lower())
