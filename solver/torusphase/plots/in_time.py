"""Figures against time: thrust, distance from the torus, and costates."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from torusphase.errors import InputError
from torusphase.methods.transfer import Transfer
from torusphase.methods.verification import verify
from torusphase.numerics.arrays import Array
from torusphase.numerics.integrator import evaluate
from torusphase.plots.course import Course, course_of
from torusphase.plots.style import BLACK, BLUE, GREEN, THETA, VERMILION, Sheet, add_legend, looks_of, panels, ruled

_BOUND: dict[str, Any] = {"color": BLACK, "linewidth": 0.8, "linestyle": (0, (1, 2)), "zorder": 1}
_COMPONENT_LOOKS = ((BLUE, "-"), (VERMILION, "--"), (GREEN, "-."))
_MOST_IN_ONE_PANEL = 2
"""On-off thrusts hide each other, so beyond this many transfers each has a strip of its own."""
_MOST_STRIPS = 8


def draw_histories(sheet: Sheet, courses: Sequence[Course], physical: bool, notes: Iterable[str] = ()) -> Figure:
    units, flyable = courses[0].units(physical), any(course.flyable for course in courses)
    strips = len(courses) if _MOST_IN_ONE_PANEL < len(courses) <= _MOST_STRIPS else 1
    if not all(course.flyable for course in courses):
        notes = ["For a path on the torus itself, thrust is the acceleration that its control stands for.", *notes]
    heights = [2.1 if strips == 1 else 0.72] * strips + [2.3] * flyable
    title = "Thrust and distance from the torus" if flyable else "Thrust"
    figure = sheet.figure(title, sum(heights) + 1.2, notes)
    grid = panels(figure, len(heights), 1, sharex=True, height_ratios=heights)
    for place, (course, look) in enumerate(zip(courses, looks_of([each.method for each in courses]), strict=True)):
        own, time, axes = course.units(physical), course.trajectory.time, grid[place % strips]
        dashes = look.dashes if len(courses) > 1 else "-"
        line: dict[str, Any] = {"color": look.colour, "linestyle": dashes, "label": course.label}
        _draw_thrust(axes, course, physical, line | ({"linestyle": "-", "label": None} if strips > 1 else {}))
        if strips > 1:
            axes.set_title(course.label, loc="left", size=9, pad=2)
        if course.flyable:
            grid[-1].plot(own.time(time), own.distance(time, course.trajectory.distance), **line)
        if math.isfinite(course.corridor):
            bound: dict[str, Any] = _BOUND | {"linestyle": "--", "label": "Corridor"}
            grid[-1].plot(own.time(time), own.distance(time, course.corridor), **bound)
    for place, axes in enumerate(grid[:strips]):
        short = f"Thrust\n({units.acceleration_unit})"
        ruled(axes, y=short if strips > 1 else f"Thrust acceleration\n({units.acceleration_unit})")
        axes.yaxis.label.set_fontsize(9 if strips > 1 else 10)
        if place:
            axes.sharey(grid[0])
    grid[0].autoscale()
    if flyable:
        ruled(grid[-1], y=f"Distance from the torus\n({units.distance_unit})")
        farthest = [float(np.max(line.get_ydata())) for line in grid[-1].lines]
        if min(farthest) < max(farthest) / 15:  # Linear near 0, where every transfer begins and ends.
            knee = 10 ** math.floor(math.log10(max(min(farthest) / 3, max(farthest) / 3e3)))
            grid[-1].set_yscale("symlog", linthresh=knee, linscale=0.5)
            grid[-1].set_ylim(0.0, 1.5 * max(farthest))
    grid[-1].set_xlabel(f"Time since departure ({units.time_unit})")
    figure.align_ylabels()
    add_legend(figure)
    return figure


def draw_costates(sheet: Sheet, transfer: Transfer, physical: bool) -> Figure:
    """Raises InputError for a transfer that was not found through its costates."""
    course = course_of(transfer)
    units, count = course.units(physical), course.torus.controllable
    costates, rates = _flown_again(transfer, course.trajectory.time)
    groups: list[tuple[str, Array, Sequence[str]]]
    if course.flyable:
        groups = [("Position costate", costates[:, :3], "xyz"), ("Velocity costate", costates[:, 3:], "xyz")]
    else:
        groups = [("Costate", costates[:, :count], THETA)]
    groups = [(f"{name}\n(of its largest)", _normalised(values), names) for name, values, names in groups]
    if not course.flyable:
        groups.append(("Control frequency\n(rad/TU)", rates[:, :count], THETA))
    figure = sheet.figure(f"Costates and control of {course.label}", 5.8, [course.headline(physical)])
    *upper, last = panels(figure, 3, 1, sharex=True)
    for axes, (label, values, names) in zip(upper, groups, strict=True):
        for history, name, (colour, dashes) in zip(values.T, names, _COMPONENT_LOOKS, strict=False):
            ruled(axes, y=label).plot(units.time(course.trajectory.time), history, c=colour, ls=dashes, label=name)
    _draw_thrust(last, course, physical, {"color": BLACK})
    name = "Thrust" if course.flyable else "Mapped"
    ruled(last, f"Time since departure ({units.time_unit})", f"{name} acceleration\n({units.acceleration_unit})")
    figure.align_ylabels()
    add_legend(figure)
    return figure


def _draw_thrust(axes: Axes, course: Course, physical: bool, line: dict[str, Any]) -> None:
    """The limit is left out where it is so far above that it would flatten the thrust."""
    units, time = course.units(physical), course.trajectory.time
    thrust = units.acceleration(time, course.thrust)
    axes.plot(units.time(time), thrust, linewidth=1.3, **line)
    axes.fill_between(units.time(time), thrust, color=line["color"], alpha=0.14, linewidth=0)
    if course.max_accel < 5 * course.thrust.max() or not course.burning.any():
        axes.plot(units.time(time), units.acceleration(time, course.max_accel), label="Thrust limit", **_BOUND)


def _flown_again(transfer: Transfer, time: Array) -> tuple[Array, Array]:
    """Return the costates at the samples, NaN on an arc that has none, and the rates of the flow's state."""
    assert transfer._seed is not None
    extremal = transfer._seed.extremal
    half = extremal.nodes.shape[1] // 2
    if extremal.formulation.held or not extremal.nodes[:, half:].any():
        raise InputError("transfer", f"has no costates: this {transfer.method} transfer was not found by shooting")
    flight, before = verify(extremal).flight, np.diff(time, append=math.inf) == 0
    states = flight(time, before)
    rates = evaluate(flight.flow, time, states, flight.sigma, flight.modes(time, before))
    costates = states[:, half:]
    return np.where(costates.any(axis=1, keepdims=True), costates, np.nan), rates


def _normalised(values: Array) -> Array:
    return np.asarray(values / (np.nanmax(np.abs(values)) or 1.0))
