"""Figures over a torus's angles: its function, the error of its series, and a transfer's path."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from torusphase.numerics.arrays import Array, Booleans
from torusphase.plots.course import Course
from torusphase.plots.style import (
    ARRIVAL,
    BLUE,
    DEPARTURE,
    GREEN,
    GREY,
    SEQUENTIAL,
    SKY,
    THETA,
    VERMILION,
    Sheet,
    add_legend,
    looks_of,
    panels,
    ruled,
)
from torusphase.tori.torus import Torus, wrapped

_COMPONENTS = ("x", "y", "z", "vx", "vy", "vz")
_STEPS_OF_ORDER = 9
_JUMP = 0.5
"""In radians. A step this long between samples is the nearest point passing to another sheet of the torus."""


def angle_name(torus: Torus, angle: int) -> str:
    forcing = ", the Sun's phase" if torus.sun else ", true anomaly"
    return THETA[angle] + (forcing if angle >= torus.controllable else "")


def draw_torus_function(sheet: Sheet, torus: Torus, physical: bool, anomaly: float = 0.0) -> Figure:
    count, system = len(torus.frequencies), torus.system
    scales, units = np.ones(2), ("LU", "LU/TU")
    if physical and system.length_km and system.time_s and torus.eccentricity is None:
        scales, units = system.length_km * np.array([1e-3, 1e3 / system.time_s]), ("1000 km", "m/s")
    edges = [
        np.linspace(0.0, math.tau, points) for points in ((2001,), (361 if torus.passes_close else 121, 61))[count > 1]
    ]
    grid = [*np.meshgrid(*edges, indexing="ij")]
    states = torus(np.stack(grid + [np.full_like(grid[0], anomaly)] * (count == 3), axis=-1)) * scales.repeat(3)
    frame = "Rotating frame" if torus.eccentricity is None else "Rotating, pulsating frame"
    cut = f" At a forcing phase of {anomaly:.3g} rad." if count == 3 else ""
    figure = sheet.figure("The torus function, by component", 7.0, [f"{frame}, from the barycentre.{cut}"])
    grid_of_panels = panels(figure, 6, 2, sharex=True, sharey=count > 1)
    for k, name in enumerate(_COMPONENTS):
        axes, label = grid_of_panels[k % 3 * 2 + k // 3], f"{name} ({units[k // 3]})"
        values = np.where(np.abs(states[..., k]).max() > 1e-11 * scales[k // 3], states[..., k], 0.0)
        if count == 1:
            ruled(axes, y=label).plot(edges[0], values, color=BLUE)
        else:
            image = axes.pcolormesh(*edges, values.T, shading="gouraud", cmap=SEQUENTIAL, rasterized=True)
            figure.colorbar(image, ax=axes, aspect=12).ax.tick_params(labelsize=9)
            axes.set_title(label, size=10)
            _in_turns(axes.yaxis, f"{angle_name(torus, 1)} (rad)" if k < 3 else "")
        _in_turns(axes.xaxis, f"{THETA[0]} (rad)" if k % 3 == 2 else "")
    return figure


def draw_fourier_error(sheet: Sheet, torus: Torus) -> Figure:
    """The error as the grid is refined along each angle in turn; with two angles, also over both."""
    orders = [_orders(order) for order in torus.order]
    notes = ["The mean of |dΓ/dθ ω - f(Γ)|, non-dimensional, for a series fitted on an even grid of the angles."]
    if torus.passes_close:
        notes.append("These are regularised angles, which crowd the grid into the torus's close pass.")
    figure = sheet.figure("Invariance error against Fourier order", 3.9, notes)
    lines, *rest = panels(figure, 2 if len(orders) == 2 else 1, 2)
    ruled(lines, "Grid points along the angle", "Invariance error").set_yscale("log")
    table = torus.error_by_order(*orders, regularised=True) if rest else None
    for angle, (colour, marker) in zip(range(len(orders)), ((BLUE, "o"), (VERMILION, "s"), (GREEN, "^")), strict=False):
        if table is None:
            grids = (each if k == angle else each[-1:] for k, each in enumerate(orders))
            errors = torus.error_by_order(*grids, regularised=True)
        else:
            errors = table[:, -1] if angle == 0 else table[-1]
        label = f"Along {THETA[angle]}" + (", others finest" if len(orders) > 1 else "")
        lines.plot(orders[angle], errors.ravel(), color=colour, marker=marker, markersize=4, label=label)
    lines.axhline(torus.invariance_error, color=GREY, linestyle="--", linewidth=1, label="This torus")
    if table is not None:
        image = rest[0].pcolormesh(*orders, table.T, norm=LogNorm(), cmap=SEQUENTIAL, shading="nearest")
        rest[0].set(xlabel=f"Grid points along {THETA[0]}", ylabel=f"Grid points along {THETA[1]}")
        rest[0].tick_params(labelsize=9)
        figure.colorbar(image, ax=rest[0], label="Invariance error").ax.tick_params(labelsize=9)
    add_legend(figure)
    return figure


def draw_angles(sheet: Sheet, courses: Sequence[Course], physical: bool, notes: Iterable[str] = ()) -> Figure:
    first, torus, alone = courses[0], courses[0].torus, len(courses) == 1
    if any(course.flyable for course in courses):
        notes = [
            "The angles are those of the nearest point, which jumps where another part of the torus is nearer.",
            *notes,
        ]
    figure = sheet.figure(f"Path of {first.label} in angle space" if alone else "Paths in angle space", 4.3, notes)
    rows = [["plane"] * (len(torus.frequencies) > 1) + [str(angle)] for angle in range(torus.controllable)]
    grid = figure.subplot_mosaic(rows)  # type: ignore[arg-type]
    if plane := grid.get("plane"):
        ruled(plane).set(aspect="equal", xlim=(0, math.tau), ylim=(0, math.tau))
        _in_turns(plane.xaxis, f"{THETA[0]} (rad)")
        _in_turns(plane.yaxis, f"{angle_name(torus, 1)} (rad)")
        if alone:
            natural = _broken(wrapped(first.natural_angles[:, :2]))
            plane.plot(*natural.T, color=SKY, linestyle="--", linewidth=1, label="Natural motion")
    for course, look in zip(courses, looks_of([course.method for course in courses]), strict=True):
        time, lead = course.units(physical).time(course.trajectory.time), _lead(course)
        paths = [(grid[str(k)], np.column_stack([time, lead[:, k]]), lead[:, [k]]) for k in range(torus.controllable)]
        if plane:
            paths.append((plane, course.trajectory.angles[:, :2], course.trajectory.angles[:, :2]))
            _draw_ends(plane, course)
        for axes, points, angles in paths:
            if alone:
                _draw_arcs(axes, course, points, angles)
            else:
                axes.plot(*_broken(points, angles).T, color=look.colour, linestyle=look.dashes, label=course.label)
    for angle in range(torus.controllable):
        time_label = f"Time ({first.units(physical).time_unit})" if angle == torus.controllable - 1 else ""
        ruled(grid[str(angle)], time_label, f"Lead in {THETA[angle]} (rad)")
    add_legend(figure)
    return figure


def _orders(order: int) -> list[int]:
    """Return odd grids, up to a little more than the series spans."""
    step = 2 * max(1, math.ceil(1.1 * order / (2 * (_STEPS_OF_ORDER - 1))))
    return list(range(3, 3 + step * _STEPS_OF_ORDER, step))


def _lead(course: Course) -> Array:
    """Return the lead over natural motion, in the turn that is nearest to a steady gain of the shift."""
    time, count = course.trajectory.time, course.torus.controllable
    lead = (course.trajectory.angles - course.natural_angles)[:, :count]
    steady = np.outer(time / time[-1], course.shift[:count])
    lead = steady + wrapped(lead - steady + math.pi) - math.pi
    return lead if course.flyable else np.unwrap(lead, axis=0)


def _broken(points: Array, angles: Array | None = None, hidden: Booleans | bool = False) -> Array:
    """Return the points with a gap wherever the angles wrap or jump, and at each step that is `hidden`."""
    jumps = np.abs(np.diff(points if angles is None else angles, axis=0)).max(axis=1) > _JUMP
    return np.insert(points, np.flatnonzero(np.logical_or(jumps, hidden)) + 1, np.nan, axis=0)


def _draw_arcs(axes: Axes, course: Course, points: Array, angles: Array) -> None:
    burning, pushing = course.burning, "Thrust" if course.flyable else "Control"
    for label, colour, width, shown in (("Coast", BLUE, 1.2, ~burning), (pushing, VERMILION, 2.4, burning)):
        if shown.any():
            axes.plot(*_broken(points, angles, ~shown).T, color=colour, linewidth=width, label=label)


def _draw_ends(plane: Axes, course: Course) -> None:
    arrival = course.natural_angles[-1] + np.pad(course.shift, (0, len(course.start) - len(course.shift)))
    for label, marker, end in (("Arrival", ARRIVAL, arrival), ("Departure", DEPARTURE, course.start)):
        plane.plot(*wrapped(end[:2, None]), label=label, linestyle="none", clip_on=False, zorder=6, **marker)


def _in_turns(axis: Axis, label: str) -> None:
    axis.set_ticks(np.linspace(0.0, math.tau, 5), ["0", "π/2", "π", "3π/2", "2π"], size=9)
    axis.set_label_text(label)
