"""The library's figures of a transfer's path, or of several together."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace

from matplotlib.figure import Figure

from torusphase.ephemeris.units import Units
from torusphase.errors import InputError
from torusphase.methods.recovery import Recovery
from torusphase.methods.transfer import Transfer
from torusphase.plots.course import aborted, courses_of, homotopy_steps, listed_transfers, recovery_positions
from torusphase.plots.in_angles import draw_angles
from torusphase.plots.in_space import draw_homotopy, draw_recovery, draw_trajectories
from torusphase.plots.in_time import draw_costates, draw_histories
from torusphase.plots.style import Sheet, figure_text


def trajectory(
    transfers: Transfer | Iterable[Transfer],
    *,
    aborts: int | Iterable[float] = 0,
    views: str | Sequence[str] | None = None,
    physical: bool = True,
) -> Figure:
    """Draw a transfer on its torus, with its thrust arcs and the bodies near it; or several, on the first one's torus.

    Args:
        aborts: How many evenly spread aborts to solve and draw the recoveries of, or a list of their times.
        views: Any of "3d", "xy", "xz" and "yz". By default all four, or "xy" alone if all lies in that plane.

    Raises:
        InputError: No transfer converged.
    """
    given = listed_transfers(transfers)
    courses, notes = courses_of(given)
    for place, transfer in enumerate(each for each in given if each.converged):
        course = courses[place]
        recoveries = [each for _, each in aborted(transfer, aborts)] if course.flyable or len(courses) == 1 else []
        found = tuple(recovery_positions(course.torus, each) for each in recoveries if each.converged)
        courses[place] = replace(course, recoveries=found)
        if missing := len(recoveries) - len(found):
            notes.append(f"No recovery was found from {missing} of the {len(recoveries)} aborts of {course.label}.")
    return draw_trajectories(Sheet(), courses, physical, views, notes)


def angles(transfers: Transfer | Iterable[Transfer], *, physical: bool = True) -> Figure:
    """Draw the path in angle space, and the lead over natural motion against time."""
    courses, notes = courses_of(transfers)
    if len({(len(course.start), len(course.shift)) for course in courses}) > 1:
        raise InputError("transfers", "must be on tori with the same angles, to share a figure")
    return draw_angles(Sheet(), courses, physical, notes)


def histories(transfers: Transfer | Iterable[Transfer], *, physical: bool = True) -> Figure:
    """Draw the thrust and the distance from the torus against time."""
    courses, notes = courses_of(transfers)
    return draw_histories(Sheet(), courses, physical, notes)


def costates(transfer: Transfer, *, physical: bool = True) -> Figure:
    """Draw the costates and the control against time; for a path on the torus, its control frequencies too.

    Raises:
        InputError: The transfer failed, or was found without costates, as by `min-deviation`.
    """
    if not isinstance(transfer, Transfer):
        raise InputError("transfer", f"must be a Transfer, not {transfer!r:.80}")
    return draw_costates(Sheet(), transfer, physical)


def homotopy(
    transfers: Transfer | Iterable[Transfer], *, epsilons: Iterable[float] | None = None, physical: bool = True
) -> Figure:
    """Draw how a `tracking` transfer closes in on its reference as epsilon rises.

    Args:
        transfers: One, which is then solved again at each of `epsilons`; or one for each panel.
        epsilons: By default those of 0, 0.3, 0.7, 0.9 and 0.99 that are below the transfer's own, and then that.
    """
    given = listed_transfers(transfers)
    if other := next((each.method for each in given if each.method != "tracking"), None):
        raise InputError("transfers", f"must be by the method tracking, not {other}")
    if len(given) == 1:
        given = homotopy_steps(given[0], epsilons)
    elif epsilons is not None:
        raise InputError("epsilons", "is for one transfer; of several, each is drawn at its own")
    courses, notes = courses_of(given)
    return draw_homotopy(Sheet(), courses, physical, notes)


def recovery(recovery: Recovery, *, views: str | Sequence[str] | None = None, physical: bool = True) -> Figure:
    """Draw a recovery's way back to the torus. `views` is as in `trajectory`."""
    if not isinstance(recovery, Recovery):
        raise InputError("recovery", f"must be a Recovery, not {recovery!r:.80}")
    if not recovery.converged or recovery._problem is None:
        raise InputError("recovery", f"has no path to plot, as it is {recovery.status}: {recovery.message}")
    torus, anomaly = recovery._problem.torus, float(recovery._problem.start[-1])
    units = Units.of(torus.system, torus.eccentricity, anomaly, physical)
    note = (
        f"Back on the torus in {figure_text(float(units.time(recovery.duration)))} {units.time_unit}, at full thrust."
    )
    return draw_recovery(Sheet(), torus, recovery_positions(torus, recovery), anomaly, note, physical, views)
