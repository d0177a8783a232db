"""Heat maps over two axes, with each case that has no value marked by its status."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis, XAxis
from matplotlib.colors import ListedColormap, LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle
from numpy.typing import NDArray
from scipy.ndimage import convolve

from torusphase.methods.status import Status
from torusphase.numerics.arrays import Array, Booleans
from torusphase.plots.style import BLACK, BLUE, GREY, PALE, SEQUENTIAL, Sheet, add_legend, panels, ruled
from torusphase.plots.sweeps import spans_decades

_MARKERS = {
    Status.THRUST_LIMITED.value: "x",
    Status.NOT_CONVERGED.value: "+",
    Status.NO_TORUS.value: "o",
    Status.COLLISION.value: "^",
    Status.TIMEOUT.value: "s",
    Status.CRASHED.value: "D",
}
FAILED_RECOVERY = "recovery failed"
FAILED = "failed"
_FAILURES = _MARKERS | {FAILED_RECOVERY: "v", FAILED: "x"}
_MOST_MARKED = 36
"""Cells along the side of a panel. Smaller cells have no room for a symbol, and are hatched."""
_MOST_LONE = 500
_LONE: dict[str, Any] = {"marker": "X", "markersize": 5, "color": BLACK, "mec": "white", "mew": 0.5, "ls": "none"}
"""For a failed cell with hardly a failed neighbour, which is too small to show any hatching."""
_MOST_TICKS = 6
_HATCHED: dict[str, Any] = {"facecolor": PALE, "edgecolor": BLACK, "hatch": "xxxx", "linewidth": 0}


@dataclass(frozen=True, eq=False)
class Sweep:
    label: str
    values: Array


@dataclass(frozen=True, eq=False)
class Field:
    """Both arrays are [y, x]."""

    title: str
    values: Array
    statuses: NDArray[Any]


def draw_heat_maps(
    sheet: Sheet,
    label: str,
    x: Sweep,
    y: Sweep,
    fields: Sequence[Field],
    *,
    one_scale: bool = True,
    notes: Iterable[str] = (),
) -> Figure:
    """A panel for each field. They share a scale of colour if their values can be compared."""
    rows, title = (len(fields) + 1) // 2, label.partition(" (")[0]
    figure = sheet.figure(title, 0.5 + (4.6 if len(fields) == 1 else 2.9 * rows), notes)
    grid = panels(figure, len(fields), 2)
    everything = np.array([field.values for field in fields])
    marked = max(len(x.values), len(y.values)) <= _MOST_MARKED * (2 if len(fields) == 1 else 1) * 0.8
    keys: list[Artist] = []
    for place, (axes, field) in enumerate(zip(grid, fields, strict=True)):
        ruled(axes, x.label, "" if place % 2 else y.label).grid(False)
        image = _draw_field(axes, x, y, field, _norm(everything if one_scale else field.values), marked, keys)
        scaled = everything if one_scale else field.values
        if np.isfinite(scaled).any() and (not one_scale or axes is grid[-1]):
            bar = figure.colorbar(image, ax=grid if one_scale else axes, aspect=22 * (rows if one_scale else 1))
            bar.set_label(label, parse_math=False)
            bar.ax.tick_params(labelsize=9)
    add_legend(figure, keys)
    return figure


def draw_outcomes(sheet: Sheet, counts: Mapping[str, Mapping[str, int]]) -> Figure:
    """A table of cases by method and status, each count over a bar of its share."""
    statuses = [status.value for status in Status if any(each.get(status.value) for each in counts.values())]
    figure = sheet.figure("Cases by outcome", 1.1 + 0.32 * len(counts))
    grid = panels(figure, len(statuses), len(statuses), sharey=True)
    for axes, status in zip(grid, statuses, strict=True):
        numbers = [each.get(status, 0) for each in counts.values()]
        shares = [100 * number / sum(each.values()) for number, each in zip(numbers, counts.values(), strict=True)]
        ruled(axes, "Share (%)").set(xlim=(0, 100), xticks=[0, 50, 100])
        axes.set_title(status.replace("_", "\n" if len(statuses) > 4 else " "), size=10)
        axes.barh(list(counts), shares, color=BLUE if status == Status.CONVERGED.value else GREY, alpha=0.35)
        for row, number in enumerate(numbers):
            axes.text(4, row, f"{number:,}", va="center", size=9)
    grid[0].invert_yaxis()
    return figure


def _norm(values: Array) -> Normalize:
    finite = values[np.isfinite(values)]
    low, high = (finite.min(), finite.max()) if len(finite) else (0.0, 1.0)
    return LogNorm(low, high) if spans_decades(finite, 100.0) else Normalize(low, high)


def _draw_field(axes: Axes, x: Sweep, y: Sweep, field: Field, norm: Normalize, marked: bool, keys: list[Artist]) -> Any:
    """Failed cells are left open, over a ground that is grey or hatched."""
    across, up = _placed(axes.xaxis, x.values), _placed(axes.yaxis, y.values)
    order = np.ix_(np.argsort(y.values, kind="stable"), np.argsort(x.values, kind="stable"))
    values, statuses = field.values[order], np.asarray(field.statuses, object)[order]
    failed = np.isin(statuses, list(_FAILURES)) & np.isnan(values)
    blank = np.isnan(values) & ~failed
    if failed.any():
        ground: dict[str, Any] = _HATCHED | ({"hatch": None} if marked else {})
        axes.add_artist(Rectangle((0, 0), 1, 1, transform=axes.transAxes, zorder=0, **ground))
    cells: dict[str, Any] = {"origin": "lower", "aspect": "auto", "interpolation": "nearest", "zorder": 1}
    cells["extent"] = (*_ends(across), *_ends(up))
    if blank.any():
        axes.imshow(np.where(blank, 0.0, np.nan), cmap=ListedColormap(["white"]), **cells)
        unsolved = np.isin(statuses[blank], [Status.PENDING.value, Status.CANCELLED.value]).all()
        keys.append(Patch(facecolor="white", edgecolor=GREY, label="Not solved yet" if unsolved else "No value"))
    image = axes.imshow(values, norm=norm, cmap=SEQUENTIAL, **cells)
    if failed.any() and not marked:
        keys += [Patch(label="Failed", **_HATCHED), *_mark_lone_failures(axes, across, up, failed)]
    if np.isnan(values).all() and not failed.any():
        axes.text(0.5, 0.5, "No case has a value", transform=axes.transAxes, ha="center", color=GREY)
    size = min(7.0, 120 / max(values.shape) * (1 if len(axes.figure.axes) > 1 else 2))
    for status, marker in _FAILURES.items() if marked else ():
        rows, columns = np.nonzero(failed & (statuses == status))
        if len(rows):
            style: dict[str, Any] = {"marker": marker, "color": BLACK, "mfc": "none", "linestyle": "none"}
            axes.plot(across[columns], up[rows], markersize=size, scalex=False, scaley=False, **style)
            keys.append(Line2D([], [], label=status.replace("_", " ").capitalize(), **style))
    count = [f"{int(failed.sum()):,} failed"] if failed.any() else []
    axes.set_title(": ".join(filter(None, [field.title, *count])), size=10)
    return image


def _mark_lone_failures(axes: Axes, across: Array, up: Array, failed: Booleans) -> list[Line2D]:
    nearby = convolve(failed.astype(int), np.ones((3, 3), int), mode="constant")
    rows, columns = np.nonzero(failed & (nearby <= 2))
    if not 0 < len(rows) <= _MOST_LONE:
        return []
    axes.plot(across[columns], up[rows], scalex=False, scaley=False, **_LONE)
    return [Line2D([], [], label="Failed, among converged", **_LONE)]


def _placed(axis: Axis, labels: Array) -> Array:
    """Return where the rising labels lie. Many even steps make a true axis; any others get a cell each."""
    rising = np.sort(labels)
    steps = np.diff(rising)
    if len(rising) > _MOST_TICKS and steps[0] > 0 and np.allclose(steps, steps[0], rtol=1e-4, atol=0):
        return rising
    shown = np.arange(0, len(rising), -(-len(rising) // _MOST_TICKS))
    digits = next((n for n in range(3, 17) if len({f"{rising[k]:.{n}g}" for k in shown}) == len(shown)), 3)
    texts = [
        f"{rising[k]:.0f}" if 1e3 <= abs(rising[k]) < 1e6 and digits < 5 else f"{rising[k]:.{digits}g}" for k in shown
    ]
    axis.set_ticks(shown, texts, rotation=30 if isinstance(axis, XAxis) and len("".join(texts)) > 26 else 0)
    return np.arange(len(rising), dtype=np.float64)


def _ends(centres: Array) -> tuple[float, float]:
    half = (centres[1] - centres[0]) / 2 if len(centres) > 1 else 0.5
    return centres[0] - half, centres[-1] + half
