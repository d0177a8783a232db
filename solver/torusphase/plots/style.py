"""What every figure shares: its sheet, its colours and its legend.

The colours are those of Okabe and Ito, which people with any common colour blindness can tell apart. A marker or a
line's style repeats whatever a colour says. No global setting of Matplotlib is changed.
"""

from __future__ import annotations

import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import matplotlib
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.ticker import ScalarFormatter

BLUE, SKY, ORANGE, VERMILION, GREEN, PURPLE = "#0072B2", "#56B4E9", "#E69F00", "#D55E00", "#009E73", "#CC79A7"
BLACK, GREY, PALE = "#000000", "#7F7F7F", "#DDDDDD"
SEQUENTIAL = "viridis"
THETA = ("θ₁", "θ₂", "θ₃")
DEPARTURE: dict[str, Any] = {"marker": "o", "markersize": 5.5, "color": BLACK, "markerfacecolor": "white"}
ARRIVAL: dict[str, Any] = DEPARTURE | {"marker": "s", "markersize": 8}
"""Larger, and drawn first, so that both show where a transfer ends as it began."""

_WIDTH = 7.2
"""In inches. With type of 10 points, a figure can still be read at the width of a phone."""
_NOTE_LENGTH, _NOTE_LINES = 104, 6
_TITLE_HEIGHT, _NOTE_HEIGHT, _MARGIN = 0.36, 0.175, 0.1


class Look(NamedTuple):
    colour: str
    marker: str
    dashes: Any


_LOOKS = {
    "min-deviation": Look(BLUE, "o", "-"),
    "max-coast": Look(SKY, "s", (0, (6, 1.5))),
    "min-energy": Look(ORANGE, "^", (0, (4, 1.5, 1, 1.5))),
    "min-fuel": Look(VERMILION, "v", (0, (3, 1.2))),
    "tracking": Look(GREEN, "D", (0, (9, 1.5))),
    "patches": Look(PURPLE, "P", (0, (1.2, 1))),
    "torus-energy": Look(BLACK, "h", "-"),
    "torus-throttle": Look(GREY, "*", (0, (3, 1.2))),
}
_ANY_OTHER = Look("#882255", "p", (0, (2, 1, 5, 1)))


def look_of(method: str) -> Look:
    return _LOOKS.get(method, _ANY_OTHER)


def looks_of(methods: Sequence[str]) -> list[Look]:
    """Return each method's own look, or else steps along one scale of colour if a method comes twice."""
    if len(set(methods)) == len(methods):
        return [look_of(method) for method in methods]
    scale, others = matplotlib.colormaps[SEQUENTIAL], list(_LOOKS.values())
    colours = [matplotlib.colors.to_hex(scale(0.85 * k / (len(methods) - 1))) for k in range(len(methods))]
    return [others[k % len(others)]._replace(colour=colour) for k, colour in enumerate(colours)]


class _ShownOnce(Figure):
    """A notebook shows a cell's last value, and then every figure that pyplot still holds."""

    def _repr_html_(self) -> Any:
        if "inline" in matplotlib.get_backend():
            from matplotlib import pyplot

            pyplot.close(self)
        return super()._repr_html_()


@dataclass(frozen=True)
class Sheet:
    """Where a figure is drawn."""

    caption: Sequence[str] = ()
    """The lines under every title. They may be a user's own text, and are never read as a formula."""
    interactive: bool = True
    """Whether pyplot holds the figure, so that `pyplot.show()` and notebooks show it."""

    def figure(self, title: str, height: float, notes: Iterable[str] = ()) -> Figure:
        """Return an empty figure, with so many inches below its heading."""
        texts = ("".join(c if c.isprintable() else " " for c in note) for note in (*self.caption, *notes))
        lines = [line for text in texts for line in textwrap.wrap(text, _NOTE_LENGTH, max_lines=_NOTE_LINES)]
        total = height + _TITLE_HEIGHT + _NOTE_HEIGHT * len(lines)
        layout = ConstrainedLayoutEngine(rect=(0, 0, 1, height / total), w_pad=0.07, h_pad=0.07)
        if self.interactive:
            from matplotlib import pyplot

            figure = pyplot.figure(figsize=(_WIDTH, total), layout=layout, FigureClass=_ShownOnce)
        else:
            figure = Figure((_WIDTH, total), layout=layout)
        figure.set_label(title)
        plain: dict[str, Any] = {"va": "top", "parse_math": False, "usetex": False}
        figure.text(_MARGIN / _WIDTH, 1 - _MARGIN / total, title, size=12, weight="bold", **plain)
        figure.text(_MARGIN / _WIDTH, 1 - _TITLE_HEIGHT / total, "\n".join(lines), size=9, alpha=0.75, **plain)
        return figure


def ruled(axes: Axes, x: str = "", y: str = "") -> Axes:
    """Label a panel, and give it a quiet grid."""
    axes.set_xlabel(x, parse_math=False)
    axes.set_ylabel(y, parse_math=False)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color=GREY, alpha=0.18, linewidth=0.6)
    axes.set_axisbelow(True)
    axes.tick_params(labelsize=9)
    for formatter in (axes.xaxis.get_major_formatter(), axes.yaxis.get_major_formatter()):
        if isinstance(formatter, ScalarFormatter):  # An axis that is shared with another panel may have names by now.
            formatter.set_useOffset(False)
            formatter.set_powerlimits((-4, 6))
    return axes


def panels(figure: Figure, count: int, columns: int, **shared: Any) -> list[Axes]:
    """Return so many panels, in rows."""
    grid = figure.subplots(-(-count // columns), min(columns, count), squeeze=False, **shared)
    for spare in grid.flat[count:]:
        spare.remove()
    return list(grid.flat[:count])


def add_legend(figure: Figure, more: Iterable[Artist] = ()) -> None:
    """Put each label of every panel once below them all."""
    handles = [handle for axes in figure.axes for handle in axes.get_legend_handles_labels()[0]]
    named = {str(handle.get_label()): handle for handle in (*handles, *more)}
    if named:
        columns = max(1, min(len(named), 4, 84 // (max(map(len, named)) + 8)))
        figure.legend(
            named.values(),
            named,
            loc="outside lower center",
            ncols=columns,
            frameon=False,
            fontsize=9,
            handlelength=2.6,
        )


def figure_text(value: float) -> str:
    """Return a number with about four digits, and no exponent where it is merely large."""
    return f"{value:,.0f}" if 1e3 <= abs(value) < 1e9 else f"{value:.4g}"
