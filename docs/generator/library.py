"""Every public name, with its signature and docstring.

These are read from the source, because what `inspect` prints of a signature changes between versions of Python.
"""

import ast
import builtins
import functools
import importlib
import importlib.util
import itertools
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from .docstrings import rendered
from .markup import anchor, blocks, code, paragraph, prose, table

# Each package, and how the manual spells it.
_PACKAGES = {"torusphase": "tp.", "torusphase.plots": "tp.plots.", "torusphase_worker": "", "torusphase_service": ""}
# The solver's names come by layer, from systems to transfers. Any other package keeps the order of its `__all__`.
_LAYERS = ("models", "orbits", "tori", "methods")
_PROPERTIES = ("property", "cached_property", "functools.cached_property")


@dataclass(frozen=True)
class _Definition:
    module: str
    node: ast.stmt
    docstring: str | None

    def text(self, node: ast.expr | None) -> str:
        return " ".join((ast.get_source_segment(_source(self.module), node) or "").split()) if node else ""


def parts() -> dict[str, str]:
    return {f"Names of {package.replace('.', ' ')}": _package(package, prefix) for package, prefix in _PACKAGES.items()}


def _package(package: str, prefix: str) -> str:
    module = importlib.import_module(package)
    public = {name: _definition(package, name) for name in module.__all__ if f"{package}.{name}" not in _PACKAGES}
    constants, entries = [], {}
    for name, found in sorted(public.items(), key=lambda item: _layer(item[1].module)):
        if isinstance(found.node, ast.ClassDef):
            entries[name] = f"class `{prefix}{name}`", _class(found, found.node, prefix + name)
        elif isinstance(found.node, ast.FunctionDef):
            signature = _signature(found, found.node, prefix + name)
            entries[name] = code(prefix + name), blocks(signature, rendered(found.docstring))
        else:
            constants.append((code(prefix + name), _constant(getattr(module, name)), prose(found.docstring)))
    index = ", ".join(f"[`{name}`](#{anchor(heading)})" for name, (heading, _) in entries.items())
    return blocks(
        paragraph(index),
        table(("Constant", "Holds", "Meaning"), constants) if constants else "",
        *(blocks(f"### {heading}", entry) for heading, entry in entries.values()),
    )


def _layer(module: str) -> int:
    layer = module.removeprefix("torusphase.").partition(".")[0]
    return _LAYERS.index(layer) if layer in _LAYERS else len(_LAYERS)


@functools.cache
def _source(module: str) -> str:
    found = importlib.util.find_spec(module)
    assert found is not None
    return Path(str(found.origin)).read_text(encoding="utf-8")


def _definition(module: str, name: str) -> _Definition:
    """Follow a name through imports, those for type checkers included, to where it is defined."""
    tree = ast.parse(_source(module))
    if found := dict(_defined(module, tree.body)).get(name):
        return found
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom) and node.module and node.module != module:
            for alias in node.names:
                if (alias.asname or alias.name) == name:
                    return _definition(node.module, alias.name)
    raise LookupError(f"cannot find where {module}.{name} is defined; a public module belongs in _PACKAGES")


def _defined(module: str, body: list[ast.stmt]) -> Iterator[tuple[str, _Definition]]:
    for node, following in itertools.zip_longest(body, body[1:]):
        match node:
            case ast.FunctionDef(name=name) | ast.ClassDef(name=name):
                yield name, _Definition(module, node, ast.get_docstring(node))
            case ast.Assign(targets=[ast.Name(id=name)]) | ast.AnnAssign(target=ast.Name(id=name)):
                yield name, _Definition(module, node, _described(node.value, following))


def _described(assigned: ast.expr | None, following: ast.stmt | None) -> str | None:
    """By a string on the next line, or by pydantic's `Field(description=...)`."""
    match following:
        case ast.Expr(value=ast.Constant(value=str(text))):
            return text
    keywords = assigned.keywords if isinstance(assigned, ast.Call) else []
    return next((ast.literal_eval(each.value) for each in keywords if each.arg == "description"), None)


def _class(found: _Definition, node: ast.ClassDef, title: str) -> str:
    opening, attributes, methods = [], [], []
    bases = [found.text(base) for base in node.bases]
    for name, member in _defined(found.module, node.body):
        match member.node:
            case ast.FunctionDef(name="__init__") as function if _is_for_users(function, bases):
                opening.append(_signature(member, function, title, returns=False))
            case _ if name.startswith("_") and name != "__call__":
                continue
            case ast.FunctionDef(returns=kind) as function if _decorated(member, function, *_PROPERTIES):
                attributes.append((code(name), code(member.text(kind)), prose(member.docstring)))
            case ast.FunctionDef() as function:
                owner = node.name if _decorated(member, function, "classmethod", "staticmethod") else ""
                call = re.findall("[A-Z][^A-Z]*", node.name)[-1].lower() if name == "__call__" else f"{owner}.{name}"
                methods.append(blocks(_signature(member, function, call), rendered(member.docstring)))
            case ast.AnnAssign(annotation=kind) | ast.Assign(value=kind):
                attributes.append((code(name), code(member.text(kind)), prose(member.docstring)))
    opening += [f"A kind of {code(base)}." for base in bases if hasattr(builtins, base) or base == "StrEnum"]
    members = table(("Attribute", "Is", "Meaning"), attributes) if attributes else ""
    return blocks(*opening, rendered(found.docstring), members, *methods)


def _is_for_users(constructor: ast.FunctionDef, bases: list[str]) -> bool:
    """Not that of an exception, nor one that takes the client's private connection."""
    raised = any(base.endswith(("Error", "Exception")) for base in bases)
    return not raised and all(each.arg != "connection" for each in constructor.args.args)


def _decorated(found: _Definition, function: ast.FunctionDef, *names: str) -> bool:
    return any(found.text(decorator) in names for decorator in function.decorator_list)


def _signature(found: _Definition, function: ast.FunctionDef, name: str, *, returns: bool = True) -> str:
    """Without the types of the parameters, which are often private aliases."""

    def written(parameter: ast.arg, default: ast.expr | None) -> str:
        return parameter.arg if default is None else f"{parameter.arg}={found.text(default)}"

    given = function.args
    positional = given.posonlyargs + given.args
    defaults = [None] * (len(positional) - len(given.defaults)) + given.defaults
    items = [each for each in map(written, positional, defaults) if each not in ("self", "cls")]
    items += [f"*{given.vararg.arg}"] if given.vararg else ["*"] if given.kwonlyargs else []
    items += map(written, given.kwonlyargs, given.kw_defaults)
    items += [f"**{given.kwarg.arg}"] if given.kwarg else []
    result = found.text(function.returns) if returns and function.returns else "None"
    return f"**`{name}({', '.join(items)})`**" + ("" if result == "None" else f" → `{result}`")


def _constant(held: object) -> str:
    if isinstance(held, Mapping):
        return ", ".join(f"`{key}`: `{item}`" if isinstance(item, str) else code(key) for key, item in held.items())
    return code(*held) if isinstance(held, tuple) else code(repr(held))
