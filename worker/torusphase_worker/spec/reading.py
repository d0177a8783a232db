"""The two ways to a `Spec`: from bytes, and from a file."""

from pathlib import Path

from torusphase_worker.errors import BadInputError, Problem
from torusphase_worker.spec.decode import Syntax, decode
from torusphase_worker.spec.limits import MAX_BYTES, TOO_LARGE
from torusphase_worker.spec.schema import Spec
from torusphase_worker.spec.validate import validate

_SUFFIXES = {".toml": Syntax.TOML, ".yaml": Syntax.YAML, ".yml": Syntax.YAML, ".json": Syntax.JSON}


def parse_spec(data: bytes, syntax: Syntax | None = None) -> Spec:
    """Raises `BadInputError` with every problem found."""
    return validate(decode(data, syntax))


def read_spec(path: Path) -> Spec:
    """Read a file in the syntax that its suffix names or, failing that, that its content shows."""
    return parse_spec(*spec_file(path))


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
