"""From bytes to plain tables, lists and scalars: the one place that knows the three syntaxes."""

import json
import re
import tomllib
from enum import StrEnum

from torusphase_worker.errors import BadInputError, Problem, shorten
from torusphase_worker.saved_text import saved_text
from torusphase_worker.spec.keys import dotted
from torusphase_worker.spec.limits import MAX_BYTES, MAX_NESTING, TOO_DEEP, TOO_LARGE
from torusphase_worker.spec.yaml_reader import Pairs, load_yaml


class Syntax(StrEnum):
    TOML = "TOML"
    YAML = "YAML"
    JSON = "JSON"


# tomllib's time and memory grow with the square of a dotted key's length, so such a key must not reach it.
_KEY_PART = r"""(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')"""
_DEEP_TOML_KEY = re.compile(rf"(?:^|[\[{{,])(?:[ \t]*+{_KEY_PART}[ \t]*+\.){{{MAX_NESTING}}}", re.MULTILINE)
_ODD_SPACE = re.compile("[\xa0\u2007\u202f]")
_ODD_INDENT = re.compile("^[ \xa0\u2007\u202f]+", re.MULTILINE)
# What is hard to see in a text that does not parse.
_HINTS = {
    "[\u2018\u2019\u201c\u201d\u201e]": "it has curly quotation marks, which should be straight ones",
    r'"[A-Za-z]:\\[^\\]': "write a Windows path with forward slashes",
}


def decode(data: bytes, syntax: Syntax | None) -> object:
    """Read a document in the given syntax or, without one, in the syntax that its first line shows."""
    if len(data) > MAX_BYTES:
        raise BadInputError(TOO_LARGE)
    text = _text(data)
    if not text.strip():
        raise BadInputError(Problem("spec", "is empty; it needs methods, system, orbit and transfer"))
    syntax = syntax or _guess_syntax(text)
    try:
        document = _parse_with_odd_spaces(text, syntax)
    except BadInputError:
        raise
    except RecursionError:
        raise BadInputError(TOO_DEEP) from None
    except ValueError as error:
        hints = "".join(f"; {hint}" for pattern, hint in _HINTS.items() if re.search(pattern, text))
        reason = f"is not valid {syntax}: {error}{_quote_line(text, error)}{hints}"
        raise BadInputError(Problem("spec", reason)) from None
    repeats: list[Problem] = []
    document = _plain(document, (), repeats)
    if repeats:
        raise BadInputError(*list(dict.fromkeys(repeats))[:20])
    return document


def _text(data: bytes) -> str:
    try:
        return saved_text(data)
    except ValueError as error:
        raise BadInputError(Problem("spec", str(error))) from None


def _guess_syntax(text: str) -> Syntax:
    first = next((line for line in map(str.strip, text.split("\n")) if line and not line.startswith("#")), "")
    if first.startswith("{"):
        return Syntax.JSON
    return Syntax.TOML if re.match(r"\[|[^:=]*=", first) else Syntax.YAML


def _parse_with_odd_spaces(text: str, syntax: Syntax) -> object:
    """Text that is copied from a page has no-break spaces. They are kept only where they can be part of a value."""
    text = _ODD_INDENT.sub(lambda indent: " " * len(indent[0]), text)
    try:
        return _parse(text, syntax)
    except ValueError:
        if not _ODD_SPACE.search(text):
            raise
    return _parse(_ODD_SPACE.sub(" ", text), syntax)


def _parse(text: str, syntax: Syntax) -> object:
    match syntax:
        case Syntax.JSON:
            return json.loads(text, object_pairs_hook=Pairs)
        case Syntax.YAML:
            return load_yaml(text)
        case Syntax.TOML:
            if _DEEP_TOML_KEY.search(text):
                raise BadInputError(TOO_DEEP)
            return tomllib.loads(text)


def _quote_line(text: str, error: ValueError) -> str:
    """The line that a parser complains of, which shows the key where the parser does not name it."""
    lines = text.split("\n")
    if found := re.search(r"line (\d+)", str(error)):
        line = lines[min(int(found[1]), len(lines)) - 1]
    else:
        line = text.rstrip().rpartition("\n")[2] if "end of document" in str(error) else ""
    return f", in {shorten(line.strip())!r}" if line.strip() else ""


def _plain(node: object, location: tuple[str | int, ...], repeats: list[Problem]) -> object:
    """Turn pairs into tables, noting each key that is given twice, and hold the document to the nesting limit."""
    if not isinstance(node, dict | list):
        return node
    if len(location) >= MAX_NESTING:
        raise BadInputError(TOO_DEEP)
    if not isinstance(node, dict | Pairs):
        return [_plain(item, (*location, index), repeats) for index, item in enumerate(node)]
    table = {}
    for written, value in node.items() if isinstance(node, dict) else node:
        # JSON can spell half a character, which could not be printed in the message about it.
        key = written.encode(errors="backslashreplace").decode()
        if key in table:
            repeats.append(Problem(dotted((*location, key)), "is given twice; keep one"))
        table[key] = _plain(value, (*location, key), repeats)
    return table
