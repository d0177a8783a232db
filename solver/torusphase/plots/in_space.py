"""Figures in space: a torus, the transfers on it, a recovery, and the tracking homotopy."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np
from matplotlib.figure import Figure

from torusphase.numerics.arrays import Array
from torusphase.orbits.orbit import PeriodicOrbit
from torusphase.plots.course import Course
from torusphase.plots.scene import Scene
from torusphase.plots.style import (
    ARRIVAL,
    BLACK,
    BLUE,
    DEPARTURE,
    PURPLE,
    SKY,
    THETA,
    VERMILION,
    Sheet,
    add_legend,
    figure_text,
    looks_of,
)
from torusphase.tori.torus import Torus

Views = str | Sequence[str] | None

_COAST_WIDTH, _FULL_THRUST_WIDTH = 1.2, 3.0
_MOST_HEADLINES = 4


def draw_orbit(sheet: Sheet, orbit: PeriodicOrbit, physical: bool, views: Views = None) -> Figure:
    scene = Scene(orbit, [], physical)
    note = f"Period {orbit.period:.6g} TU, Jacobi constant {orbit.jacobi:.6g}."
    figure = _staged(sheet, scene, "The orbit", [note], views)
    scene.points(orbit.state, "At time 0", **DEPARTURE)
    add_legend(figure, scene.keys)
    return figure


def draw_torus(sheet: Sheet, torus: Torus, physical: bool, views: Views = None) -> Figure:
    scene, count = Scene(torus, [], physical), len(torus.frequencies)
    frequencies = ", ".join(f"{omega:.6g}" for omega in torus.frequencies)
    note = f"{'Frequency' if count == 1 else 'Frequencies'} {frequencies} rad/TU."
    figure = _staged(sheet, scene, "The orbit" if count == 1 else "The torus", [note], views)
    if count > 1:
        turn = np.linspace(0.0, 2 * np.pi, 5001 if torus.passes_close else 361)
        for moving, colour, dashes in ((0, BLUE, "-"), (1, VERMILION, (0, (3, 1)))):
            angles = np.outer(turn, np.eye(count)[moving])
            scene.line(torus(angles), f"Along {THETA[moving]}", color=colour, linestyle=dashes, linewidth=1.6, zorder=4)
    scene.points(torus(np.zeros(count)), "Origin of angles", **DEPARTURE)
    add_legend(figure, scene.keys)
    return figure


def draw_trajectories(
    sheet: Sheet, courses: Sequence[Course], physical: bool, views: Views = None, notes: Iterable[str] = ()
) -> Figure:
    first, alone = courses[0], len(courses) == 1
    scene = _scene(courses, physical)
    title = f"Transfer by {first.label}" if alone else "Transfers, thick where they thrust"
    headlines = [("" if alone else f"{each.label}. ") + each.headline(physical) for each in courses]
    figure = _staged(sheet, scene, title, [*(headlines if len(courses) <= _MOST_HEADLINES else []), *notes], views)
    if alone:
        if len(first.start) > 1:  # Along an orbit, natural motion is the orbit.
            natural = first.torus(first.natural_angles)
            scene.line(natural, "Natural motion", color=SKY, linewidth=1, linestyle="--", zorder=3)
        _draw_reference(scene, first)
        _draw_arcs(scene, first)
    for course, look in zip(courses, looks_of([course.method for course in courses]), strict=True):
        if not alone:
            states = course.trajectory.state
            scene.steps(states, np.ones_like(course.burning), _widths(course), course.label, look.colour)
            marks = states[len(states) // 20 :: len(states) // 10]
            scene.points(marks, course.label, marker=look.marker, color=look.colour, markersize=5, mec="white", mew=0.4)
            scene.keys[-1].set_linestyle("-")
        _draw_recoveries(scene, course.recoveries, PURPLE if alone else BLACK)
    _draw_ends(scene, courses)
    add_legend(figure, scene.keys)
    return figure


def draw_recovery(
    sheet: Sheet, torus: Torus, positions: Array, anomaly: float, note: str, physical: bool, views: Views
) -> Figure:
    scene = Scene(torus, [positions], physical, anomaly)
    figure = _staged(sheet, scene, "Recovery", [note], views)
    _draw_recoveries(scene, [positions], PURPLE)
    scene.points(positions[-1], "Arrival", **ARRIVAL)
    add_legend(figure, scene.keys)
    return figure


def draw_homotopy(sheet: Sheet, courses: Sequence[Course], physical: bool, notes: Iterable[str] = ()) -> Figure:
    """A panel for each step, all in the same projection and at the same scale."""
    scene, columns = _scene(courses, physical), min(len(courses), 2 if len(courses) == 4 else 3)
    rows = -(-len(courses) // columns)
    height = rows * min(7.0 / columns + 0.3, 3.6) + 0.7
    figure = sheet.figure("The tracking homotopy", height, [*notes, *scene.notes])
    for place, course in enumerate(courses):
        axes, units = scene.add_view(figure, (rows, columns, place + 1), scene.best_plane()), course.units(physical)
        delta_v = f"{figure_text(units.delta_v(course.delta_v))} {units.speed_unit}"
        axes.set_title(f"{course.detail or course.method}\ndelta-v {delta_v}", size=10)
        _draw_reference(scene, course)
        scene.line(course.trajectory.state, "Transfer", color=VERMILION, linewidth=1.6, zorder=4)
        _draw_ends(scene, [course])
        scene.close_views()
        if place % columns:
            axes.set_ylabel("")
    add_legend(figure, scene.keys)
    return figure


def _scene(courses: Sequence[Course], physical: bool) -> Scene:
    paths = [path for course in courses for path in (course.trajectory.state, *course.recoveries)]
    return Scene(courses[0].torus, paths, physical, float(courses[0].start[-1]))


def _staged(sheet: Sheet, scene: Scene, title: str, notes: Iterable[str], views: Views) -> Figure:
    names = scene.views(views)
    columns, rows = min(len(names), 2), (len(names) + 1) // 2
    figure = sheet.figure(title, 0.7 + (5.2 if len(names) == 1 else 3.15 * rows), [*notes, *scene.notes])
    for place, view in enumerate(names):
        scene.add_view(figure, (rows, columns, place + 1), view)
    return figure


def _widths(course: Course) -> Array:
    """Of each step, from a coast's up to that of the largest thrust."""
    thrust = (course.thrust[:-1] + course.thrust[1:]) / 2 * course.burning
    return np.asarray(_COAST_WIDTH + (_FULL_THRUST_WIDTH - _COAST_WIDTH) * thrust / (thrust.max() or 1.0))


def _draw_arcs(scene: Scene, course: Course) -> None:
    widths, states = _widths(course), course.trajectory.state
    scene.steps(states, ~course.burning, widths, "Coast", BLUE)
    scene.steps(states, course.burning, widths, f"{'Thrust' if course.flyable else 'Control'} (wider: more)", VERMILION)


def _draw_reference(scene: Scene, course: Course) -> None:
    if course.reference is not None:
        scene.line(course.reference.state, "Reference path", color=BLACK, linewidth=1, linestyle=":", zorder=6)


def _draw_recoveries(scene: Scene, recoveries: Iterable[Array], colour: str) -> None:
    for positions in recoveries:
        if len(positions) > 1:
            scene.line(positions, "Recovery", color=colour, linewidth=1.8, zorder=7)
        scene.points(positions[0], "Abort", marker="X", markersize=7, color=colour, markeredgecolor="white", mew=0.5)


def _draw_ends(scene: Scene, courses: Sequence[Course]) -> None:
    for label, marker, place in (("Arrival", ARRIVAL, -1), ("Departure", DEPARTURE, 0)):
        scene.points(np.array([course.trajectory.state[place] for course in courses]), label, **marker)
