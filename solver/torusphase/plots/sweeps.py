"""Figures of many cases: curves along one axis, the frontier, and a count of outcomes."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle
from matplotlib.ticker import MaxNLocator

from torusphase.methods.minima import local_minima
from torusphase.numerics.arrays import Array, Booleans
from torusphase.plots.style import (
    BLACK,
    GREY,
    PALE,
    Look,
    Sheet,
    add_legend,
    figure_text,
    look_of,
    looks_of,
    panels,
    ruled,
)

_MOST_MARKERS = 45
_FAILURE_ROW = 0.06
"""Of a panel's height."""
_SMALL = 1e-3
_WIDE = 30.0
"""Positive values that span this factor go on a logarithmic scale."""
_FAILED: dict[str, Any] = {"marker": "x", "markersize": 6, "markeredgewidth": 1.5, "linestyle": "none"}


@dataclass(frozen=True, eq=False)
class Curve:
    method: str
    x: Array
    y: Array
    """NaN where there is no value."""
    failed: Booleans
    """Where that is for a failure, and not because the case is pending or the value has no meaning."""
    detail: str = ""
    names: Mapping[int, str] = field(default_factory=dict)
    """On a frontier, what to write beside some of the points."""

    @property
    def label(self) -> str:
        return f"{self.method}, {self.detail}" if self.detail else self.method


def spans_decades(values: Array, factor: float = _WIDE) -> bool:
    finite = values[np.isfinite(values)]
    return bool(len(finite) and finite.min() > 0 and finite.max() > factor * finite.min())


def draw_curves(
    sheet: Sheet, title: str, x_label: str, quantities: Mapping[str, Sequence[Curve]], notes: Iterable[str] = ()
) -> Figure:
    """A panel for each quantity, under its label, with a line for each method."""
    figure = sheet.figure(title, 1.3 + (3.0 if len(quantities) == 1 else 1.9 * len(quantities)), notes)
    grid = panels(figure, len(quantities), 1, sharex=True)
    for axes, (label, curves) in zip(grid, quantities.items(), strict=True):
        ruled(axes, y=label if len(quantities) == 1 else label.replace(" (", "\n("))
        _draw_lines(axes, curves, looks_of([curve.method for curve in curves]))
    grid[-1].set_xlabel(x_label, parse_math=False)
    figure.align_ylabels()
    add_legend(figure, _failure_key(curve for curves in quantities.values() for curve in curves))
    return figure


def draw_window(sheet: Sheet, unit: str, curves: Sequence[Curve], notes: Iterable[str] = ()) -> Figure:
    """A panel for each method, because each has a cost of its own."""
    rows = (len(curves) + 1) // 2
    notes = ["Each method's cost is its own objective, and is non-dimensional.", *notes]
    figure = sheet.figure("Cost along the window", 0.5 + (3.6 if len(curves) == 1 else 2.5 * rows), notes)
    for axes, curve in zip(panels(figure, len(curves), 2), curves, strict=True):
        ruled(axes, f"Duration ({unit})", "Cost")
        _draw_lines(axes, [curve], [look_of(curve.method)._replace(dashes="-")], named=False)
        minima = local_minima(curve.x, curve.y)
        axes.set_title(curve.label + (f": least at {figure_text(minima[0])} {unit}" if minima else ""), size=10)
        for label, marker, size, chosen in (("Least cost", "*", 14, minima[:1]), ("Local minimum", "o", 9, minima[1:])):
            if (at := np.isin(curve.x, chosen)).any():
                axes.plot(curve.x[at], curve.y[at], marker, ms=size, c=BLACK, mfc="none", label=label, clip_on=False)
    add_legend(figure, _failure_key(curves))
    return figure


def draw_frontier(
    sheet: Sheet, x_label: str, y_label: str, curves: Sequence[Curve], notes: Iterable[str] = ()
) -> Figure:
    """Delta-v against torus error. A staircase joins the transfers that no other beats in both."""
    failures = sum(int(curve.failed.sum()) for curve in curves)
    notes = ["Lower and further left is better.", *notes] + [f"Failed, and not drawn: {failures:,}."] * bool(failures)
    figure = sheet.figure("The price of staying close", 4.8, notes)
    axes = ruled(figure.add_subplot(), x_label, y_label)
    x, y = (np.concatenate([getattr(curve, name) for curve in curves]) for name in "xy")
    order = [k for k in np.lexsort((y, x)) if np.isfinite(x[k] + y[k])]
    if len(order) > 1:
        best = np.array(order)[np.diff(np.minimum.accumulate(y[order]), prepend=np.inf) < 0]
        axes.step(x[best], y[best], where="post", color=GREY, linewidth=1, label="Frontier")
    for curve in curves:
        if np.isnan(curve.x + curve.y).all():
            continue
        look = look_of(curve.method)
        axes.plot(
            curve.x, curve.y, look.marker, color=look.colour, markersize=7, mec="white", mew=0.5, label=curve.label
        )
        for k, name in curve.names.items():
            leftwards = curve.x[k] > (np.nanmin(x) + np.nanmax(x)) / 2
            place: dict[str, Any] = {"xytext": (-7 if leftwards else 7, 4), "ha": "right" if leftwards else "left"}
            axes.annotate(name, (curve.x[k], curve.y[k]), textcoords="offset points", size=8, **place)
    axes.set_yscale("log" if spans_decades(y, 10.0) else "linear")
    axes.margins(0.08)
    _say_if_empty(axes, y)
    add_legend(figure)
    return figure


def _draw_lines(axes: Axes, curves: Sequence[Curve], looks: Sequence[Look], named: bool = True) -> None:
    """A line breaks where it has no value. Failures are crosses along the foot, in a row for each line."""
    rows = 0
    for curve, look in zip(curves, looks, strict=True):
        order = np.argsort(curve.x, kind="stable")
        x, y = curve.x[order], curve.y[order]
        alone = np.isfinite(y) & np.isnan(np.r_[np.nan, y[:-1]]) & np.isnan(np.r_[y[1:], np.nan])
        marked = alone | (np.arange(len(x)) % (1 if len(x) <= _MOST_MARKERS else len(x) // 12) == 0)
        style: dict[str, Any] = {
            "linestyle": look.dashes,
            "marker": look.marker,
            "markevery": marked,
            "markersize": 4.5,
        }
        axes.plot(x, y, color=look.colour, linewidth=1.3, label=curve.label if named else None, **style)
        if curve.failed.any():
            at = curve.x[curve.failed]
            foot = np.full(len(at), 0.01 + _FAILURE_ROW * (rows + 0.5))
            axes.plot(at, foot, color=look.colour, transform=axes.get_xaxis_transform(), scaley=False, **_FAILED)
            rows += 1
    x, y = (np.concatenate([getattr(curve, name) for curve in curves]) for name in "xy")
    _scale_across(axes, np.unique(x[np.isfinite(x)]))
    if spans_decades(y):
        axes.set_yscale("log")
    elif (largest := np.fmax.reduce(np.abs(y), initial=0.0)) == 0:
        axes.set_yticks([0.0])
    elif largest < _SMALL:  # A common factor would be written into the panel's title.
        axes.yaxis.set_major_formatter("{x:.6g}")
    axes.autoscale_view()
    if rows:  # The crosses get a band below the scale, so that none is taken for a value.
        scale = axes.yaxis.get_transform()
        low, high = scale.transform(np.array(axes.get_ylim()))
        band = 0.02 + _FAILURE_ROW * rows
        axes.set_ylim(scale.inverted().transform(np.array([high - (high - low) / (1 - band), high])).tolist())
        axes.add_artist(Rectangle((0, 0), 1, band, transform=axes.transAxes, color=PALE, alpha=0.7, lw=0, zorder=1))
        floor, ceiling = scale.inverted().transform(np.array([low, high]))
        for minor in (False, True):
            ticks = axes.get_yticks(minor=minor)
            axes.set_yticks(ticks[(ticks >= floor) & (ticks <= ceiling)], minor=minor)
    _say_if_empty(axes, y)


def _scale_across(axes: Axes, labels: Array) -> None:
    """Rising labels that grow by factors get a logarithmic axis, with a linear start if the first is 0."""
    from_zero = labels[:1].tolist() == [0.0]
    positive = labels[1:] if from_zero else labels
    if spans_decades(positive, 99.0) and not np.allclose(np.diff(labels, 2), 0, atol=1e-9 * labels[-1]):
        if from_zero:
            axes.set_xscale("symlog", linthresh=10 ** np.floor(np.log10(positive[0])), linscale=0.9)
        else:
            axes.set_xscale("log")
    elif np.array_equal(labels, np.round(labels)) and len(labels) > 1:
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))


def _say_if_empty(axes: Axes, values: Array) -> None:
    if not np.isfinite(values).any():
        axes.text(0.5, 0.6, "No case has a value", transform=axes.transAxes, ha="center", color=GREY)
        axes.tick_params(left=False, labelleft=False)


def _failure_key(curves: Iterable[Curve]) -> list[Line2D]:
    return [Line2D([], [], color=BLACK, label="Failed", **_FAILED)] if any(each.failed.any() for each in curves) else []
