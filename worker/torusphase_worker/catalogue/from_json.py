"""The API's JSON reply: `system`, `fields`, and `data` with a list for each orbit."""

import json
from dataclasses import replace

import torusphase as tp
from torusphase_worker.catalogue.columns import Columns, number, words
from torusphase_worker.catalogue.contents import Catalogue, CatalogueError, Row, system_with
from torusphase_worker.errors import describe, shorten


class _Table(list[tuple[str, object]]):
    """An object as it was written, repeated keys included."""

    def get(self, key: str) -> object:
        """The value of a dotted key's last part, in any letter case."""
        wanted = words(key.rpartition(".")[2]).replace(" ", "")
        found = [value for written, value in self if words(written).replace(" ", "") == wanted]
        if len(found) > 1:
            raise CatalogueError(f"{key}: is given twice; keep one")
        return found[0] if found else None


def from_json(text: str) -> Catalogue:
    try:
        # Numbers stay text, which is how the API gives most of them anyway.
        reply = json.loads(text, object_pairs_hook=_Table, parse_float=str, parse_int=str, parse_constant=str)
    except json.JSONDecodeError as error:
        raise CatalogueError(f"line {error.lineno}, character {error.colno}: is not valid JSON: {error.msg}") from None
    except RecursionError:
        raise CatalogueError("nests too deeply to be a reply of JPL's catalogue") from None
    rows, system = _rows(reply), reply.get("system")
    if system is None:
        return Catalogue(None, rows)
    if not isinstance(system, _Table):
        raise CatalogueError(f"system: must be a table with mass_ratio, not {describe(system)}")
    return Catalogue(_system(system), rows)


def _rows(reply: _Table) -> tuple[Row, ...]:
    data, fields = reply.get("data"), reply.get("fields")
    if type(data) is not list or not data:
        said = reply.get("warning") or reply.get("message")
        reason = f"JPL answered {shorten(said, 120)!r}" if isinstance(said, str) else "give the API's whole reply"
        raise CatalogueError(f"data: holds no list of orbits; {reason}")
    if type(fields) is not list or not all(isinstance(name, str) for name in fields):
        raise CatalogueError('fields: must name the columns of data, as in ["x", "y", "z", "vx", "vy", "vz", "period"]')
    columns = Columns.under(fields, "fields")
    if not any(isinstance(cell, list) for cell in data):
        data = [data]  # MATLAB writes a matrix of one row as that row.
    rows = []
    for count, cells in enumerate(data, 1):
        if type(cells) is not list or len(cells) != len(fields):
            found = "a table" if isinstance(cells, _Table) else describe(cells)
            raise CatalogueError(f"data, row {count}: must list {len(fields)} values, as fields does, not {found}")

        def place(column: int, count: int = count) -> str:
            return f"data, row {count}, field {describe(columns.headings[column])}"

        rows.append(columns.row(cells, place))
    return tuple(rows)


def _system(table: _Table) -> tp.System:
    mu = "system.mass_ratio"
    system = system_with(number(table.get(mu), lambda: mu), mu)
    length, time = (_size(table, key) for key in ("system.lunit", "system.tunit"))
    if system.name is not None or length is None or time is None:
        return system
    radius = _size(table, "system.radius_secondary")  # A reply has none for the larger body.
    return replace(system, length_km=length, time_s=time, radii_km=None if radius is None else (0.0, radius))


def _size(table: _Table, key: str) -> float | None:
    if (written := table.get(key)) is None:
        return None
    if (size := number(written, lambda: key)) <= 0:
        raise CatalogueError(f"{key}: must be above 0, not {size:g}")
    return size
