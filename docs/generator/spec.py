"""The spec's keys, from its schema, and its systems, dimensions and limits."""

from collections.abc import Iterator
from typing import get_args

import torusphase as tp
from torusphase_worker.dimensions import SWEEPABLE
from torusphase_worker.spec import limits
from torusphase_worker.spec.fields import Section
from torusphase_worker.spec.schema import Spec
from torusphase_worker.store.variables import COORDINATES, TWINS

from .markup import blocks, code, paragraph, prose, series, table, value
from .results import units_of

# The loader replaces this key before the schema sees the spec.
_BEFORE_THE_SCHEMA = {"orbit.row": ("`orbit.file`", "The path of an export of JPL's catalogue", "")}


def parts() -> dict[str, str]:
    return {"Systems": _systems(), "Keys": _keys(), "Dimensions": _dimensions(), "Limits": _limits()}


def _systems() -> str:
    rows = []
    for name, system in tp.SYSTEMS.items():
        km, seconds = system.length_km, system.time_s
        assert km is not None
        assert seconds is not None
        rows.append((code(name), f"{km:,.0f} km", f"{seconds / 86400:.5g} days", f"{1e6 * km / seconds**2:.3f} mm/s²"))
    return table(("System", "LU", "TU", "LU/TU²"), rows)


def _keys() -> str:
    header, tables = ("Key", "Meaning", "Default"), dict(_tables())
    texts = [table(header, (_row(Spec, name, name) for name in Spec.model_fields if name not in tables))]
    for name, section in tables.items():
        rules = ["This table is required."] if Spec.model_fields[name].is_required() else []
        for how_many, keys in (("exactly one", section.one_of), ("at least one", section.any_of)):
            rules += [f"It takes {how_many} of {series([code(key) for key in keys], 'and')}."] if keys else []
        texts += [f"### `{name}`", paragraph(" ".join([prose(section.__doc__), *rules]))]
        texts.append(table(header, _rows(name, section)))
    return blocks(*texts)


def _tables() -> Iterator[tuple[str, type[Section]]]:
    for name, field in Spec.model_fields.items():
        for kind in (field.annotation, *get_args(field.annotation)):
            if isinstance(kind, type) and issubclass(kind, Section):
                yield name, kind


def _rows(prefix: str, section: type[Section]) -> Iterator[tuple[str, str, str]]:
    for name in section.model_fields:
        key = f"{prefix}.{name}"
        if key in _BEFORE_THE_SCHEMA:
            yield _BEFORE_THE_SCHEMA[key]
        yield _row(section, name, key)


def _row(section: type[Section], name: str, key: str) -> tuple[str, str, str]:
    field = section.model_fields[name]
    swept = any(each == key or each.startswith(f"{key}.") for each in SWEEPABLE.values())
    default = "required" if field.is_required() else value(field.default)
    return code(key) + (" ~" if swept else ""), prose(field.description), default


def _dimensions() -> str:
    rows = (
        (code(name), code(key), units_of(COORDINATES[name]), code(TWINS[name].name) if name in TWINS else "")
        for name, key in SWEEPABLE.items()
    )
    return table(("Dimension", "Key", "Units", "Second coordinate"), rows)


def _limits() -> str:
    rows = {
        "Size, with YAML aliases expanded": f"{limits.MAX_BYTES / 2**20:g} MiB",
        "Values with units or in quotes, of which a range has three at most": f"{limits.MAX_TEXTS:,}",
        "Nesting": f"{limits.MAX_NESTING} levels",
        "Cases": f"{limits.MAX_CASES:,}",
        "Aborts": f"{limits.MAX_ABORTS:,} for each case",
        "Duration": f"{tp.MAX_PERIODS} periods of the orbit",
    }
    return table(("What", "Limit"), rows.items())
