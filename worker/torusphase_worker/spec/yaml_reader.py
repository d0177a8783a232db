"""YAML, built from PyYAML's stream of events.

`yaml.safe_load` will not do. It applies no limit until it has built everything, lets a repeated key win silently, and
follows YAML 1.1, in which 1e4 is text, 010 is 8 and 1:30 is 90.
"""

import re
from collections.abc import Iterator

import yaml

from torusphase_worker.errors import BadInputError, Problem
from torusphase_worker.spec.limits import MAX_BYTES, MAX_NESTING, TOO_DEEP

_PARSER = yaml.CSafeLoader if yaml.__with_libyaml__ else yaml.SafeLoader
_NUMBER = re.compile(r"[-+]?(\d+(_\d+)*+(\.\d*+)?|\.\d++)(e[-+]?\d++)?|[-+]?\.(inf|nan)", re.ASCII)
_WORDS = {
    **dict.fromkeys(("", "~", "null")),
    **dict.fromkeys(("true", "yes", "on"), True),
    **dict.fromkeys(("false", "no", "off"), False),
}
# These hold the user's own words, even where those look like a number or a truth value.
_TEXT_KEYS = ("name", "file")


class Pairs(list[tuple[str, object]]):
    """A table as it was written, repeated keys included."""


def load_yaml(text: str) -> object:
    """Read one document. Raises ValueError where the text is not YAML."""
    try:
        return _Builder(yaml.parse(text, Loader=_PARSER)).document()
    except yaml.MarkedYAMLError as error:
        if "nesting depth" in str(error.problem):  # libyaml looks ahead, and can meet its own limit before ours.
            raise BadInputError(TOO_DEEP) from None
        where = f" (at line {error.problem_mark.line + 1})" if error.problem_mark else ""
        raise ValueError(f"{error.problem}{where}") from None
    except yaml.YAMLError as error:
        raise ValueError(" ".join(str(error).split())) from None


class _Builder:
    def __init__(self, events: Iterator[yaml.Event]) -> None:
        self._events = events
        self._anchors: dict[str, tuple[object, int]] = {}
        self._size = 0  # A lower bound on the bytes of the document so far, had each alias been written out.

    def document(self) -> object:
        documents = []
        for event in self._events:
            if isinstance(event, yaml.DocumentStartEvent):
                documents.append(self._node(next(self._events), depth=0))
        documents = [document for document in documents if document is not None]
        if len(documents) > 1:
            raise ValueError("it holds several documents; keep one study in a file")
        return documents[0] if documents else None

    def _node(self, event: yaml.Event, depth: int, key: str = "") -> object:
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise _refusal(event, "an alias must follow the whole of its anchor")
            node, size = self._anchors[event.anchor]
            self._grow(size)
            return node

        assert isinstance(event, yaml.ScalarEvent | yaml.CollectionStartEvent)
        if event.tag is not None:
            raise _refusal(event, "a spec takes no tags; write the plain value")
        before = self._size
        if isinstance(event, yaml.ScalarEvent):
            self._grow(len(event.value) or 1)
            node = _scalar(event, is_text=key.strip().lower() in _TEXT_KEYS)
        elif depth >= MAX_NESTING:
            raise BadInputError(TOO_DEEP)
        else:
            self._grow(1)
            node = self._collection(event, depth + 1)
        if event.anchor is not None:
            self._anchors[event.anchor] = node, self._size - before
        return node

    def _collection(self, start: yaml.CollectionStartEvent, depth: int) -> object:
        items, pairs = [], Pairs()
        while not isinstance(event := next(self._events), yaml.CollectionEndEvent):
            if isinstance(start, yaml.SequenceStartEvent):
                items.append(self._node(event, depth))
            elif isinstance(event, yaml.ScalarEvent):
                self._grow(len(event.value))
                pairs.append((event.value, self._node(next(self._events), depth, event.value)))
            else:
                raise _refusal(event, "a key must be plain text")
        return items if isinstance(start, yaml.SequenceStartEvent) else pairs

    def _grow(self, size: int) -> None:
        self._size += size
        if self._size > MAX_BYTES:
            raise BadInputError(Problem("spec", "its aliases expand to more than 1 MiB; use fewer of them"))


def _scalar(event: yaml.ScalarEvent, *, is_text: bool) -> object:
    text = event.value.strip().lower()
    if event.style or (is_text and _WORDS.get(text, text) is not None):
        return event.value
    if _NUMBER.fullmatch(text):
        return int(text) if text.lstrip("+-").isdigit() else float(text.replace(".inf", "inf").replace(".nan", "nan"))
    return _WORDS.get(text, event.value)


def _refusal(event: yaml.Event, reason: str) -> ValueError:
    return ValueError(f"{reason} (at line {event.start_mark.line + 1})" if event.start_mark else reason)
