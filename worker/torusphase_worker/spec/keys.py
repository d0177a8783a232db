"""Keys as people type them: in any letter case, and with stray spaces."""

from collections.abc import Sequence

from torusphase_worker.errors import BadInputError, Problem, describe, shorten


def tidy_keys(document: object, location: Sequence[str | int] = ()) -> object:
    """The document with its keys in lower case and stripped. Two that then are the same are refused."""
    if isinstance(document, list):
        return [
            tidy_keys(item, (*location, place)) if isinstance(item, dict) else item
            for place, item in enumerate(document)
        ]
    if not isinstance(document, dict):
        return document
    spellings: dict[str, str] = {}
    for written in document:
        key = written.strip().lower() if written.strip().isidentifier() else written
        if (first := spellings.setdefault(key, written)) != written:
            reason = f"is given twice, as {describe(first)} and as {describe(written)}; keep one of them"
            raise BadInputError(Problem(dotted((*location, key)), reason))
    return {key: tidy_keys(document[written], (*location, key)) for key, written in spellings.items()}


def dotted(location: Sequence[str | int]) -> str:
    """A place in the document as the docs name it: `transfer.shift.theta1[2]`."""
    parts = (f"[{part}]" if isinstance(part, int) else f".{shorten(part)}" for part in location)
    return "".join(parts).removeprefix(".") or "spec"


def value_at(document: object, key: str) -> object:
    """What a document holds under a dotted key, or None."""
    for part in key.split("."):
        document = document.get(part) if isinstance(document, dict) else None
    return document
