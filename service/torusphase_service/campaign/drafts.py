"""Specs that are not studies yet: the examples, and the verdict on a text that is being written."""

import functools
import itertools
import json
from pathlib import Path

import yaml
from pydantic import BaseModel, Field

from torusphase_service.campaign.dossier import Submission
from torusphase_worker.errors import BadInputError
from torusphase_worker.key_lines import lines_of
from torusphase_worker.plan import Plan
from torusphase_worker.saved_text import saved_text
from torusphase_worker.spec import Syntax, parse_spec, read_spec
from torusphase_worker.spec.grid import Axis

_PACKAGE = Path(__file__).resolve().parent.parent
# A wheel has the examples inside the package. A checkout has them at its top.
_EXAMPLE_FOLDERS = (_PACKAGE / "examples", _PACKAGE.parent.parent / "examples")
_SUFFIXES = (".toml", ".yaml", ".json")
_INTRODUCTION = "halo.toml"
"""It is listed first, since others build on it."""
_LISTED_WHOLE = 5


class Example(BaseModel):
    file: str = Field(description="Its name in `examples/`.")
    name: str
    summary: str = Field(description="The comment at its top, if any.")
    cases: int
    text: str


class Fault(BaseModel):
    key: str = Field(description="The key at fault, or `spec` for the text as a whole.")
    message: str = Field(description="The cause, with what would work.")
    line: int | None = Field(description="From 1. For a key that is missing, the line of its table, if there is one.")


class SweptAxis(BaseModel):
    name: str
    size: int
    listing: str = Field(description="Its values as the spec gave them; of many, the first two and the last.")


class Outline(BaseModel):
    name: str
    cases: int
    tori: int
    axes: list[SweptAxis] = Field(description="The swept dimensions, in the order of case numbers.")
    methods: list[str]
    aborts: int = Field(description="For each case.")
    trajectories: bool = Field(description="Whether they would be stored.")


class Verdict(BaseModel):
    errors: list[Fault] = Field(description="Empty if the spec would be accepted.")
    outline: Outline | None = Field(description="What the spec asks for; null if it has errors.")
    text: str | None = Field(description="With `echo`, the body as text, whatever its encoding; null if it is none.")


@functools.cache
def examples() -> list[Example]:
    folder = next((each for each in _EXAMPLE_FOLDERS if each.is_dir()), None)
    paths = sorted(folder.iterdir() if folder else (), key=lambda path: (path.name != _INTRODUCTION, path.name))
    return [_example(path) for path in paths if path.suffix in _SUFFIXES]


def verdict(body: bytes, syntax: Syntax | None, *, echo: bool) -> Verdict:
    try:
        text = saved_text(body)
    except ValueError:
        text = None
    echoed = text if echo else None
    try:
        return Verdict(errors=[], outline=_outline(Plan(parse_spec(body, syntax))), text=echoed)
    except BadInputError as error:
        located = zip(error.problems, lines_of(text or "", error.problems), strict=True)
        faults = [Fault(key=problem.key, message=problem.message, line=line) for problem, line in located]
        return Verdict(errors=faults, outline=None, text=echoed)


def editable_text(submission: Submission) -> str:
    """The spec as its author wrote it. One that a program sent on one line, or an earlier release took, is YAML."""
    if "\n" in submission.text.strip():
        return submission.text
    document = json.loads(submission.spec.to_json())
    return yaml.safe_dump(document, sort_keys=False, default_flow_style=None, allow_unicode=True, width=100)


def _example(path: Path) -> Example:
    text, plan = path.read_text(encoding="utf-8"), Plan(read_spec(path))
    comment = itertools.takewhile(lambda line: line.startswith("#"), text.splitlines())
    summary = " ".join(line.lstrip("# ") for line in comment)
    return Example(file=path.name, name=plan.spec.name, summary=summary, cases=plan.case_count, text=text)


def _outline(plan: Plan) -> Outline:
    return Outline(
        name=plan.spec.name,
        cases=plan.case_count,
        tori=plan.torus_count,
        axes=[SweptAxis(name=axis.name, size=len(axis.values), listing=_listing(axis)) for axis in plan.axes],
        methods=list(plan.spec.methods),
        aborts=plan.abort_count,
        trajectories=plan.trajectories,
    )


def _listing(axis: Axis) -> str:
    size = len(axis.amounts)
    places = range(size) if size <= _LISTED_WHOLE else (0, 1, None, size - 1)
    return ", ".join("…" if place is None else f"{axis.amounts[place]:.6g}" for place in places)
