"""The library's figures that give each transfer one point."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from torusphase.errors import InputError
from torusphase.methods.transfer import Transfer
from torusphase.methods.window import Window
from torusphase.numerics.arrays import Array
from torusphase.plots.course import aborted, course_of, courses_of, details_of, listed_transfers
from torusphase.plots.maps import FAILED, Field, Sweep, draw_heat_maps
from torusphase.plots.style import Sheet
from torusphase.plots.sweeps import Curve, draw_curves, draw_frontier, draw_window


def window(windows: Window | Iterable[Window], *, physical: bool = True) -> Figure:
    """Draw the cost along a window of durations, with its minima and its failures; or along several, side by side."""
    given = list(windows) if isinstance(windows, Iterable) else [windows]
    if not given or not all(isinstance(each, Window) for each in given):
        raise InputError("windows", f"must be a Window, or a sequence of one or more, not {windows!r:.80}")
    own = [course_of(each.best).units(physical) for each in given if each.best is not None]
    if len({units.time_unit for units in own}) > 1:
        raise InputError("windows", "must be of systems with the same units, to share a figure")
    curves = []
    for each in given:
        units = course_of(each.best).units(physical) if each.best else own[0] if own else None
        durations = each.durations if units is None else units.time(each.durations)
        curves.append(Curve(each.transfers[0].method, durations, each.costs, np.isnan(each.costs)))
    return draw_window(Sheet(), own[0].time_unit if own else "TU", curves)


def recovery_times(
    transfers: Transfer | Iterable[Transfer], *, aborts: int | Iterable[float] = 6, physical: bool = True
) -> Figure:
    """Solve recoveries from each transfer, and draw their durations against the time of the abort.

    Args:
        aborts: How many aborts to spread evenly over each transfer, or a list of their times.
    """
    given = listed_transfers(transfers)
    courses, notes = courses_of(given)
    curves = []
    for course, transfer in zip(courses, (each for each in given if each.converged), strict=True):
        if not course.flyable and any(each.flyable for each in courses):
            notes.append(f"Not drawn: {course.label}, which cannot be flown.")
            continue
        found, units = aborted(transfer, aborts), course.units(physical)
        if not found:
            raise InputError("aborts", "must give at least one abort")
        times, spans = np.array([(time, each.duration) for time, each in found]).T
        at = units.time(times)
        curves.append(Curve(course.method, at, units.time(times + spans) - at, np.isnan(spans), course.detail))
    unit = courses[0].units(physical).time_unit
    quantities = {f"Recovery time ({unit})": curves}
    return draw_curves(Sheet(), "Recovery from an abort", f"Abort time since departure ({unit})", quantities, notes)


def frontier(transfers: Iterable[Transfer], *, physical: bool = True) -> Figure:
    """Draw delta-v against torus error, and join the transfers that no other beats in both."""
    given = listed_transfers(transfers)
    courses, notes = courses_of(given)
    flown = [each for each in given if np.isfinite(each.delta_v)]
    if not flown:
        raise InputError("transfers", "must include one that can be flown; a path on the torus has no delta-v")
    points = list(zip(flown, details_of(flown), strict=True))
    curves = []
    for method in dict.fromkeys(each.method for each in flown):
        own, names = zip(*(point for point in points if point[0].method == method), strict=True)
        delta_v = np.array([course_of(each).units(physical).delta_v(each.delta_v) for each in own])
        errors = np.array([each.torus_error for each in own])
        ends = {int(k): names[k] for k in (errors.argmin(), errors.argmax())}
        curves.append(Curve(method, delta_v, errors, np.zeros(len(own), bool), names=ends))
    unit = courses[0].units(physical).speed_unit
    return draw_frontier(Sheet(), f"Delta-v ({unit})", "Torus error (LU TU)", curves, notes)


def heat_map(
    x: ArrayLike,
    y: ArrayLike,
    values: ArrayLike,
    *,
    x_label: str,
    y_label: str,
    label: str,
    statuses: ArrayLike | None = None,
) -> Figure:
    """Draw values[y, x] of your own sweep as a heat map. A NaN is marked as a failed case.

    Args:
        x_label: With its unit, as in "Duration (TU)". Likewise `y_label`, and `label` for the values.
        statuses: [y, x], to mark each kind of failure with a symbol of its own.
    """
    across, up, table = _numbers("x", x), _numbers("y", y), _numbers("values", values)
    for key, labels in (("x", across), ("y", up)):
        if labels.ndim != 1 or not len(labels) or not np.isfinite(labels).all():
            raise InputError(key, "must be a sequence of one or more finite numbers")
    outcomes = np.full(table.shape, FAILED) if statuses is None else np.asarray(statuses, str)
    for key, given in (("values", table), ("statuses", outcomes)):
        if given.shape != (len(up), len(across)):
            reason = f"must have a row for each y and a column for each x: {len(up)} by {len(across)}"
            raise InputError(key, f"{reason}, not the shape {given.shape}")
    field = Field("", np.where(np.isfinite(table), table, np.nan), outcomes)
    return draw_heat_maps(Sheet(), label, Sweep(x_label, across), Sweep(y_label, up), [field])


def _numbers(key: str, values: ArrayLike) -> Array:
    try:
        return np.asarray(values, np.float64)
    except (TypeError, ValueError):
        raise InputError(key, f"must be an array of numbers, not {values!r:.80}") from None
