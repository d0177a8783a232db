"""The methods by name. Each is one module with a function `solve(problem) -> Design`, and one line here.

The modules are imported on first use, so that checking a name does not start numba.
"""

from __future__ import annotations

import importlib
from types import MappingProxyType, ModuleType
from typing import NamedTuple

from torusphase.errors import choice

MAX_PERIODS = 100
"""The longest transfer, in periods of the orbit."""


class _Entry(NamedTuple):
    module: str
    alias: str | None = None
    """The paper's abbreviation."""
    reference: str | None = None
    """The torus-space method whose path it is built on."""
    options: tuple[str, ...] = ()
    """Which of `weight` and `corridor` it heeds."""


_METHODS = {
    "torus-energy": _Entry("torus_energy", "CMVE"),
    "min-energy": _Entry("min_energy", "CME"),
    "tracking": _Entry("tracking", "CMETEH", reference="torus-energy"),
    "torus-throttle": _Entry("torus_throttle", "CMVT"),
    "min-fuel": _Entry("min_fuel", "CMT"),
    "patches": _Entry("patches", "CMTP", reference="torus-throttle"),
    "min-deviation": _Entry("min_deviation", options=("weight", "corridor")),
    "max-coast": _Entry("max_coast", options=("corridor",)),
}

METHODS = tuple(_METHODS)
"""The names that `rephase` takes."""
REFERENCES = MappingProxyType({name: entry.reference for name, entry in _METHODS.items() if entry.reference})
"""For each method that follows a path on the torus, the method that finds that path."""


def method_name(text: str) -> str:
    """Return the name of the method that `text` spells, by name or alias and in any letter case."""
    aliases = {entry.alias: name for name, entry in _METHODS.items() if entry.alias}
    spelling = choice("method", text, [*METHODS, *aliases])
    return aliases.get(spelling, spelling)


def heeds(name: str, option: str) -> bool:
    return option in _METHODS[name].options


def method_module(name: str) -> ModuleType:
    return importlib.import_module(f"{__package__}.{_METHODS[name].module}")
