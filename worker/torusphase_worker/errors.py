"""What can go wrong with a study as a whole. A case that fails is a result, and raises nothing."""

import errno
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from difflib import get_close_matches

OUT_OF_SPACE = (errno.ENOSPC, errno.EDQUOT)
DAMAGED_ARCHIVE = (EOFError, LookupError, OSError, RuntimeError, ValueError, zipfile.BadZipFile, zlib.error)


@dataclass(frozen=True)
class Problem:
    """One fault in what the user gave: the key at fault, then the cause and what would work."""

    key: str
    message: str

    def __str__(self) -> str:
        return f"{self.key}: {self.message}"


class BadInputError(ValueError):
    """Input that the user has to change. Nothing was written."""

    def __init__(self, *problems: Problem) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


class StudyError(RuntimeError):
    """The cluster or the store cannot go on. What is finished is kept, and the study can be resumed."""


@contextmanager
def explain_failed_write(place: object) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        remedy = "the disk is full: free some space" if error.errno in OUT_OF_SPACE else "mend that"
        raise StudyError(
            f"cannot write {place}: {error.strerror or error}; {remedy}, then resume. What is finished is kept"
        ) from error


def suggest(word: str, known: Iterable[str]) -> str:
    """The remedy for an unknown word: the known one that is nearest, or else all of them."""
    known = list(known)
    near = get_close_matches(word[:80].lower(), known, n=1)
    return f"did you mean {near[0]}?" if near else f"use one of {', '.join(known)}"


def describe(value: object) -> str:
    """A value as its author would recognise it, and short enough for a message."""
    match value:
        case None:
            return "an empty value"
        case bool():
            return str(value).lower()
        case dict():
            return "a table"
        case list() | tuple():
            return f"a list of {len(value)}"
        case int() if value.bit_length() > 128:
            return "a number of 39 digits or more"
        case str():
            return repr(shorten(value))
        case _:
            return shorten(str(value))


def shorten(text: str, length: int = 60) -> str:
    return text if len(text) <= length else text[: length - 3] + "..."
