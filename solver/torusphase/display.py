"""How the library's objects show themselves, in a terminal and in Jupyter."""

from __future__ import annotations

import html
import importlib
import math
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Summary = tuple[str, list[tuple[str, str]]]
"""A title, and rows of a label and a value."""


class Displayed:
    """Prints as a small table, and shows as one in a notebook. `repr` stays one line, for lists and logs."""

    def _summary(self) -> Summary:
        raise NotImplementedError

    def __str__(self) -> str:
        title, rows = self._summary()
        width = max((len(label) for label, _ in rows), default=0)
        lines = [title, *(f"  {label:<{width}}  {value}" for label, value in rows)]
        return "\n".join("".join(c if c.isprintable() else repr(c)[1:-1] for c in line) for line in lines)

    def _repr_html_(self) -> str:
        title, rows = self._summary()
        left = 'style="text-align: left"'
        body = "".join(
            f"<tr><th {left}>{html.escape(label)}</th><td {left}>{html.escape(value)}</td></tr>"
            for label, value in rows
        )
        # The two classes keep MathJax from reading a dollar sign in a name as the start of a formula.
        head = f'<thead><tr><th colspan="2" {left}>{html.escape(title)}</th></tr></thead>'
        return f'<table class="tex2jax_ignore mathjax_ignore">{head}<tbody>{body}</tbody></table>'


def quantity(value: float, unit: str = "", physical: float = math.nan, physical_unit: str = "") -> str:
    """Return a number with its unit, and in brackets its physical twin if there is one."""
    text = f"{value:.6g} {unit}".rstrip()
    if math.isnan(physical):
        return text
    return f"{text} ({format(physical, ',.0f' if abs(physical) >= 1e3 else '.4g')} {physical_unit})"


def listed(values: Iterable[float], unit: str = "") -> str:
    return f"{', '.join(f'{value:.6g}' for value in values)} {unit}".rstrip()


def plot_function(name: str) -> Callable[..., Figure]:
    """Return a function of `torusphase.plots`, for the `plot` method of an object in a layer below it."""
    function: Callable[..., Figure] = getattr(importlib.import_module("torusphase.plots"), name)
    return function
