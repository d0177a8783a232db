"""The routes, their parameters and their answers, from the service's OpenAPI document."""

import tempfile
from collections.abc import Iterator
from typing import Any

from torusphase_service.campaign.catalogue import open_catalogue
from torusphase_service.rest.app import create_app
from torusphase_worker.storage import folder_at

from .markup import anchor, blocks, code, paragraph, prose, series, table, value

Schema = dict[str, Any]


def parts() -> dict[str, str]:
    with tempfile.TemporaryDirectory() as data, open_catalogue(folder_at(data)) as catalogue:
        document = create_app(catalogue, token=None, loopback=True).openapi()
    schemas = document["components"]["schemas"]
    routes = {
        f"{verb.upper()} {path}": operation
        for path, operations in document["paths"].items()
        for verb, operation in operations.items()
    }
    rows = ((code(route), prose(each.get("description")), _answer(each)) for route, each in routes.items())
    named: dict[str, Schema] = {}
    for operation in routes.values():
        _gather(_success(operation)[1], schemas, named)
    return {
        "Routes": table(("Route", "Does", "Answers"), rows),
        "Parameters": blocks(*(_parameters(route, operation, schemas) for route, operation in routes.items())),
        "Answers": blocks(*(_fields(name, schema, schemas) for name, schema in named.items())),
    }


def _success(operation: Schema) -> tuple[str, Schema]:
    return min((status, answer) for status, answer in operation["responses"].items())


def _answer(operation: Schema) -> str:
    status, answer = _success(operation)
    forms = [
        _link(form["schema"]) if "$ref" in form.get("schema", {}) else code(media_type)
        for media_type, form in sorted(answer.get("content", {}).items())
    ]
    return f"{status}: {series(forms, 'or')}" if forms else status


def _parameters(route: str, operation: Schema, schemas: Schema) -> str:
    rows = [
        (
            code(each["name"]) + (" (a header)" if each["in"] == "header" else ""),
            _kind(each["schema"], schemas, nullable=False),
            prose(each.get("description")),
            "required" if each.get("required") else value(each["schema"].get("default")),
        )
        for place in ("query", "header")
        for each in operation.get("parameters", ())
        if each["in"] == place
    ]
    return blocks(f"### `{route}`", table(("Parameter", "Takes", "Meaning", "Default"), rows)) if rows else ""


def _gather(node: object, schemas: Schema, named: dict[str, Schema]) -> None:
    """Add each object that `node` refers to, at any depth."""
    for name in _references(node):
        if name not in named and "properties" in schemas[name]:
            named[name] = schemas[name]
            _gather(schemas[name], schemas, named)


def _references(node: object) -> Iterator[str]:
    if isinstance(node, dict) and "$ref" in node:
        yield _name(node)
    for inner in node.values() if isinstance(node, dict) else node if isinstance(node, list) else ():
        yield from _references(inner)


def _fields(name: str, schema: Schema, schemas: Schema) -> str:
    fields = schema["properties"].items()
    rows = ((code(key), _kind(field, schemas), prose(field.get("description"))) for key, field in fields)
    return blocks(f"### {name}", paragraph(prose(schema.get("description"))), table(("Field", "Is", "Meaning"), rows))


def _kind(schema: Schema, schemas: Schema, *, nullable: bool = True) -> str:
    if "$ref" in schema:
        target = schemas[_name(schema)]
        return _link(schema) if "properties" in target else _kind(target, schemas)
    if "anyOf" in schema:
        kinds = [_kind(each, schemas) for each in schema["anyOf"] if nullable or each.get("type") != "null"]
        return ", or ".join(dict.fromkeys(kinds))
    if "const" in schema or "enum" in schema:
        return series([code(each) for each in schema.get("enum") or [schema["const"]]], "or")
    if schema.get("type") == "array" and schema.get("items"):
        return f"list of {_kind(schema['items'], schemas, nullable=False)}"
    kind: str = schema.get("format") or schema.get("type", "any")
    return {"string": "text", "array": "list"}.get(kind, kind)


def _name(reference: Schema) -> str:
    return str(reference["$ref"].rpartition("/")[2])


def _link(reference: Schema) -> str:
    return f"[{_name(reference)}](#{anchor(_name(reference))})"
