"""From a decoded document to a `Spec`, or to every problem with it at once."""

from collections.abc import Iterator, Sequence
from typing import get_args

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from torusphase_worker.errors import BadInputError, Problem, describe, suggest
from torusphase_worker.spec.combinations import (
    FORCING_PHASE,
    late_aborts,
    mismatched_keys,
    unheeded_keys,
    unknown_orbits,
)
from torusphase_worker.spec.fields import Section
from torusphase_worker.spec.keys import dotted, tidy_keys
from torusphase_worker.spec.limits import exceeded_limits, too_long_to_read
from torusphase_worker.spec.physical_keys import mixed_lists, unconvertible_keys
from torusphase_worker.spec.schema import Spec
from torusphase_worker.spec.sweeps import FORMS

_MOST_PROBLEMS = 50
_UNOPENED = (
    "names a file, which is read only where the spec is loaded from its own file, and never by a server; "
    "send the spec with `torusphase submit`, or give orbit.state and orbit.period instead"
)


def validate(document: object) -> Spec:
    document = tidy_keys(document)
    if excesses := list(too_long_to_read(document)):
        raise BadInputError(*excesses)
    # Pydantic skips a table's own rules while any key in it is wrong, so these are checked apart from it.
    problems = [*_unsettled_choices(document), *mismatched_keys(document), *unheeded_keys(document)]
    try:
        spec = Spec.model_validate(document)
    except ValidationError as error:
        faults = error.errors(include_url=False)
        problems[:0] = map(_explain, faults[:_MOST_PROBLEMS])
        if len(faults) > _MOST_PROBLEMS:
            problems.append(Problem("spec", f"has {len(faults) - _MOST_PROBLEMS:,} more problems; mend these first"))
        raise BadInputError(*problems) from None
    problems += unknown_orbits(spec)
    problems += list(unconvertible_keys(spec)) or [*mixed_lists(spec), *late_aborts(spec), *exceeded_limits(spec)]
    if problems:
        raise BadInputError(*problems)
    return spec


def _unsettled_choices(document: object) -> Iterator[Problem]:
    if not isinstance(document, dict):
        return
    for name, section in _subsections(Spec).items():
        if not isinstance(table := document.get(name), dict):
            continue
        choices = section.one_of or section.any_of
        given = [key for key in choices if table.get(key) is not None]
        if choices and not given:
            yield Problem(name, f"needs {' or '.join(f'{name}.{key}' for key in choices)}")
        elif section.one_of and len(given) > 1:
            yield Problem(f"{name}.{given[1]}", f"cannot stand beside {name}.{given[0]}; keep one of them")


def _explain(fault: ErrorDetails) -> Problem:
    # An unknown key ends the location, and is the user's own text even where it reads like the tag of a form.
    location = [part for part in fault["loc"][:-1] if part not in FORMS]
    location += [part for part in fault["loc"][-1:] if part not in FORMS or fault["type"] == "extra_forbidden"]
    key = dotted(location)
    value = fault["input"]
    match fault["type"]:
        case "extra_forbidden" if key == "orbit.file":
            message = _UNOPENED
        case "extra_forbidden" if location[0] == "transfer" and location[2:] == ["theta3"]:
            message = FORCING_PHASE
        case "extra_forbidden":
            message = f"unknown key; {_suggest_key(location)}"
        case "missing":
            meaning = _section_at(location[:-1]).model_fields[str(location[-1])].description or "A number."
            message = f"is missing; give {meaning[0].lower()}{meaning[1:-1]}"
        case "model_type":
            keys = ", ".join(_section_at(location).model_fields)
            message = f"must be a table with keys among {keys}, not {describe(value)}"
        case _:
            message = fault["msg"].removeprefix("Value error, ")
    return Problem(key, message)


def _suggest_key(location: Sequence[str | int]) -> str:
    *parents, key = location
    # A key that is spelt right is in the wrong table: in TOML, a forgotten header is enough.
    for name, section in _subsections(Spec).items():
        if key in section.model_fields and key not in Spec.model_fields:
            return f"did you mean {name}.{key}?"
    if key in Spec.model_fields:
        return f"{key} belongs at the top, before any table"
    return suggest(str(key), _section_at(parents).model_fields)


def _section_at(location: Sequence[str | int]) -> type[Section]:
    section: type[Section] = Spec
    for part in location:
        section = section if isinstance(part, int) else _subsections(section)[part]
    return section


def _subsections(section: type[Section]) -> dict[str, type[Section]]:
    return {name: inner for name, field in section.model_fields.items() for inner in _sections_in(field.annotation)}


def _sections_in(annotation: object) -> Iterator[type[Section]]:
    if isinstance(annotation, type) and issubclass(annotation, Section):
        yield annotation
    for argument in get_args(annotation):
        yield from _sections_in(argument)
