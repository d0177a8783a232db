"""`orbit.file`, which whoever loads a spec turns into the rows that it names. A server never comes here."""

import math
import os
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any, TypeGuard

from pydantic import TypeAdapter, ValidationError

import torusphase as tp
from torusphase_worker.catalogue.contents import SAME_MASS_RATIO, Catalogue
from torusphase_worker.catalogue.reading import read_catalogue
from torusphase_worker.errors import BadInputError, Problem, describe
from torusphase_worker.spec.keys import tidy_keys, value_at
from torusphase_worker.spec.schema import Ordinal
from torusphase_worker.spec.sweeps import extremes, values

Table = dict[str, Any]

# Published mass ratios of one pair of bodies differ by up to 2%. Those of two pairs differ by far more than this.
_SAME_BODIES = 0.1
_SCALES = ("length_km", "time_s", "radii_km")


class MassRatioWarning(UserWarning):
    """A catalogue's mass ratio is used in place of a slightly different one of the spec's."""


def names_a_file(document: object) -> TypeGuard[Table]:
    return value_at(tidy_keys(document), "orbit.file") is not None


def with_rows_of_file(document: Table, folder: Path) -> Table:
    """The document with `orbit.catalogue` for `orbit.file`, and the file's system. A path counts from `folder`."""
    tidy = tidy_keys(document)
    assert isinstance(tidy, dict)
    orbit = dict(tidy["orbit"])
    path = _locate(orbit.pop("file"), folder)
    if orbit.get("catalogue") is not None:
        raise BadInputError(Problem("orbit.catalogue", "cannot stand beside orbit.file, which fills it in; keep one"))
    try:
        catalogue = read_catalogue(path)
    except BadInputError as error:
        raise BadInputError(*(Problem("orbit.file", str(problem)) for problem in error.problems)) from None
    rows = {number: catalogue.row(number) for number in _numbers(orbit.get("row"), len(catalogue), path)}
    orbit["catalogue"] = [{"row": k, "state": list(row.state), "period": row.period} for k, row in rows.items()]
    system = {} if tidy.get("system") is None else tidy["system"]
    return tidy | {"orbit": orbit, "system": _system(system, catalogue, path) if isinstance(system, dict) else system}


def _locate(written: object, folder: Path) -> Path:
    """Beside the spec or, only if there is no such file there, in the working folder."""
    if not isinstance(written, str) or not written.strip() or not written.strip().isprintable():
        raise BadInputError(Problem("orbit.file", _not_a_path(written)))
    # A spec that was written on Windows may be run anywhere.
    spellings = [Path(os.path.expanduser(each)) for each in (written.strip(), written.strip().replace("\\", "/"))]  # noqa: PTH111
    places = [start / path for start in (folder, Path()) for path in spellings]
    return next(filter(os.path.exists, places), places[0])


def _not_a_path(written: object) -> str:
    reason = f"must be the path of a CSV or JSON export of JPL's catalogue, not {describe(written)}"
    escaped = isinstance(written, str) and any(character in written.strip() for character in "\b\f\n\r\t")
    return f"{reason}; a backslash in double quotes is an escape, so use forward slashes" if escaped else reason


def _numbers(row: object, count: int, path: Path) -> Sequence[int]:
    """The rows that are named. Where that cannot be told, any will do: validation says what is wrong with the key."""
    try:
        sweep = TypeAdapter[Ordinal](Ordinal).validate_python(row)
    except ValidationError:
        return [1]
    if (last := extremes(sweep)[1]) > count:
        remedy = f"give 1 to {count}: a row counts the file's orbits from the top, and is not their Id"
        raise BadInputError(Problem("orbit.row", f"{last:.12g} is beyond the end of {path}; {remedy}"))
    return sorted(map(int, values(sweep)))


def _system(given: Table, catalogue: Catalogue, path: Path) -> Table:
    """The spec's table, with the file's mass ratio and with the file's units where the spec has none."""
    given = {key: value for key, value in given.items() if value is not None}
    if (system := catalogue.system) is None:
        if not given.keys() & {"name", "mu"}:
            raise BadInputError(Problem("system", f"needs system.name or system.mu, as {path} gives no mass ratio"))
        return given

    named = tp.SYSTEMS.get(name.strip().lower()) if isinstance(name := given.get("name"), str) else None
    if named is not None:
        _compare("system.name", f"{named.name} has the mass ratio {named.mu!r}", named.mu, system.mu, path)
    if "mu" in given:
        if isinstance(mu := given["mu"], bool) or not isinstance(mu, int | float) or not 0 < mu <= 0.5:
            reason = f"is {describe(mu)}, but the orbits of {path} are for {system.mu!r} alone; remove it"
            raise BadInputError(Problem("system.mu", reason))
        _compare("system.mu", f"is {mu!r}", mu, system.mu, path)

    units: Table = {}
    if not given.keys() & {"name", *_SCALES[:2]}:
        if system.name is not None and "radii_km" not in given:
            units = {"name": system.name}
        elif system.length_km is not None:
            units = {"length_km": system.length_km, "time_s": system.time_s}
            units |= {"radii_km": [0.0, system.radii_km[1]]} if system.radii_km else {}
    return units | given | {"mu": system.mu}


def _compare(key: str, claim: str, claimed: float, mu: float, path: Path) -> None:
    if not math.isclose(claimed, mu, rel_tol=_SAME_BODIES):
        raise BadInputError(
            Problem(key, f"{claim}, but the orbits of {path} are for {mu!r}; remove it, or name another file")
        )
    if not math.isclose(claimed, mu, rel_tol=SAME_MASS_RATIO):
        warnings.warn(f"{key}: {claim}, but that of {path} is used: {mu!r}", MassRatioWarning, stacklevel=1)
