"""On which line of a spec's text a problem lies. The parsers keep no positions, so this walks the text for its keys."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

import yaml

from torusphase_worker.errors import Problem
from torusphase_worker.spec.keys import dotted
from torusphase_worker.spec.limits import MAX_NESTING

_Location = tuple[str | int, ...]
_Found = Iterator[tuple[_Location, int]]

_PARSER = yaml.CSafeLoader if yaml.__with_libyaml__ else yaml.SafeLoader
# A string that is never closed runs to the end of its line, or of the text, so that no part is scanned twice.
_TOKEN = re.compile(
    r"""\#[^\n]*+
    | \"\"\"(?:[^"\\]|\\.|"(?!""))*+"{0,5} | '''(?:[^']|'(?!''))*+'{0,5}
    | "(?:[^"\\\n]|\\.)*+"? | '[^'\n]*+'?
    | \[\[?|[\]{}=:,\n]
    | [^\s\#"'\[\]{}=:,.]++""",
    re.VERBOSE | re.DOTALL,
)
_PARENT = re.compile(r"(\.[^.]*|\[\d+\])$")
_SYNTAX_LINE = re.compile(r"\bline (\d+)")


def lines_of(text: str, problems: Sequence[Problem]) -> list[int | None]:
    """For each problem its line, from 1: its key's, or else that of the nearest table that should hold the key."""
    wanted = {key for problem in problems for key in _outwards(problem.key.lower())}
    first: dict[str, int] = {}
    last: dict[str, int] = {}
    for walk in (_toml_or_json, _yaml):
        found = False
        for location, line in walk(text) if wanted - {"spec"} else ():
            found = True
            if (key := dotted(location).lower()) in wanted:
                first.setdefault(key, line)
                last[key] = line
        if found:
            break

    def line_of(problem: Problem) -> int | None:
        if problem.key == "spec" and "spec" not in first:
            end = text.rstrip().count("\n") + 1
            named = _SYNTAX_LINE.search(problem.message)
            return min(int(named[1]), end) if named else end if "end of document" in problem.message else None
        lines = last if "given twice" in problem.message else first
        return next((lines[key] for key in _outwards(problem.key.lower()) if key in lines), None)

    return [line_of(problem) for problem in problems]


def _outwards(key: str) -> Iterator[str]:
    yield key
    while (parent := _PARENT.sub("", key)) != key:
        yield (key := parent)


@dataclass
class _Open:
    """A table or a list whose end has not come yet."""

    location: _Location
    is_list: bool
    count: int = 0
    key: _Location | None = None
    """In a table, the key whose value is being read."""

    def next_location(self) -> _Location:
        return (*self.location, self.count) if self.is_list else (*self.location, *(self.key or ()))


def _toml_or_json(text: str) -> _Found:
    """JSON reads as one inline table of TOML, with colons. Nothing is found in a text that begins as neither."""
    stack, repeats = [_Open((), is_list=False)], Counter[_Location]()
    words: list[str] = []
    line, header = 1, ""
    for token in (found[0] for found in _TOKEN.finditer(text)):
        top = stack[-1]
        wants_key = not top.is_list and top.key is None
        if len(stack) + len(words) > 2 * MAX_NESTING or (token == ":" and wants_key and len(stack) == 1):
            return
        if token[0] == "[" and wants_key:
            header = token
        elif token == "]" and header:
            top.location = tuple(words)
            yield from ((top.location[:length], line) for length in range(1, len(words) + 1))
            if header == "[[":
                repeats[top.location] += 1
                top.location = (*top.location, repeats[top.location] - 1)
                yield top.location, line
            header, words = "", []
        elif token in "=:" and wants_key:
            top.key, words = tuple(words), []
            yield from (((*top.location, *top.key[:length]), line) for length in range(1, len(top.key) + 1))
        elif token == "," or (token == "\n" and len(stack) == 1):
            top.key, top.count, words = None, top.count + 1, []
        elif token in "]}":
            stack = stack[:-1] or stack
        elif token[0] in "[{":
            for bracket in token:
                if stack[-1].is_list:
                    yield stack[-1].next_location(), line
                stack.append(_Open(stack[-1].next_location(), is_list=bracket == "["))
        elif token[0] not in "#\n":
            if wants_key:
                words.append(token.strip("\"'").strip())
            elif top.is_list:
                yield top.next_location(), line
        line += token.count("\n")


def _yaml(text: str) -> _Found:
    stack: list[_Open] = []
    with suppress(yaml.YAMLError):
        for event in yaml.parse(text, Loader=_PARSER):
            if isinstance(event, yaml.CollectionEndEvent):
                stack.pop()
            if not isinstance(event, yaml.NodeEvent) or event.start_mark is None:
                continue
            if len(stack) > MAX_NESTING:
                return
            line, location = event.start_mark.line + 1, stack[-1].next_location() if stack else ()
            if stack and stack[-1].is_list:
                stack[-1].count += 1
                yield location, line
            elif stack and stack[-1].key is None:
                stack[-1].key = (str(getattr(event, "value", "")).strip(),)
                yield stack[-1].next_location(), line
            elif stack:
                stack[-1].key = None
            if isinstance(event, yaml.CollectionStartEvent):
                stack.append(_Open(location, isinstance(event, yaml.SequenceStartEvent)))
