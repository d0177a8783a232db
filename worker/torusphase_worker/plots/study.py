"""Each figure of a stored study."""

from __future__ import annotations

import copy
import os
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import torusphase as tp
from torusphase.plots import in_angles, in_space, in_time, maps, sweeps
from torusphase.plots.course import Course, courses_of, homotopy_steps
from torusphase.plots.style import Sheet
from torusphase_worker.dimensions import heeds
from torusphase_worker.errors import shorten
from torusphase_worker.plots.album import Album, write_pages
from torusphase_worker.plots.courses import Courses, NothingToDrawError
from torusphase_worker.plots.cuts import Cuts, Place, failed_recoveries
from torusphase_worker.plots.wording import axis_label, in_a_sentence, unit_of
from torusphase_worker.statuses import FAILURES
from torusphase_worker.store.reader import Results
from torusphase_worker.store.thinning import even_places
from torusphase_worker.work_items import is_flyable

_MOST_HOMOTOPY_STEPS = 6


class StudyPlots:
    """The figures of a stored study, finished or not. Each method returns a Matplotlib figure, which pyplot holds.

    A figure shows one or two dimensions, and holds the others at one point, which it names: the one nearest the middle
    of the study at which the most methods converged. A ValueError says why a study has nothing for some figure.

    Args:
        store: A folder or an s3:// address.
        where: For any dimension, `method` included, the value or the values to keep: `{"duration": 5}`.
        physical: Use days, kilometres and metres a second where the study has them.
        solve: Solve again what a figure needs and the store does not hold, such as the paths of recoveries.
        report: Called with a sentence before any case is solved again.
    """

    def __init__(
        self,
        store: str | os.PathLike[str],
        *,
        where: Mapping[str, object] | None = None,
        physical: bool = True,
        solve: bool = True,
        report: Callable[[str], None] = lambda _: None,
    ) -> None:
        self._store, self._results, self._physical = store, Results(store), physical
        self._cuts = Cuts(self._results, {key: _texts(value) for key, value in (where or {}).items()}, physical)
        self._courses = Courses(self._results, solve, report)
        self._report, self._interactive = report, True

    def save(
        self,
        folder: str | os.PathLike[str],
        *,
        cases: Iterable[int] = (),
        x: str | None = None,
        y: str | None = None,
        variables: Iterable[str] = (),
    ) -> list[Path]:
        """Write every figure that the study has something for as a PNG file, and return their paths.

        Args:
            cases: Draw only these cases.
            x: Draw only the curves along this dimension or, with `y`, the heat maps over the two.
            variables: Draw only the curves and heat maps, and of these variables.
        """
        numbers = list(dict.fromkeys(map(self._cuts.numbered, cases)))
        for number in numbers:
            self._courses.converged_row(number)
        unseen = copy.copy(self)
        unseen._interactive = False
        pages = Album(unseen, self._cuts).pages(numbers, x, y, _texts(variables))
        return write_pages(pages, Path(folder).expanduser(), self._store, self._report)

    def outcomes(self) -> Figure:
        """Count all the study's cases by method and status."""
        methods = self._results.labels("method").tolist()
        counts = {method: Counter[str]() for method in methods}
        for block in self._results.blocks():
            statuses = self._results.read(block, [])["status"]
            for place, method in enumerate(methods):
                counts[method].update(statuses[block % len(methods) == place].tolist())
        return maps.draw_outcomes(self._sheet(along=self._cuts.swept), counts)

    def torus(self, *, views: str | Sequence[str] | None = None) -> Figure:
        """Draw the torus in space. `views` are any of "3d", "xy", "xz" and "yz"."""
        return in_space.draw_torus(*self._on_torus(), self._physical, views)

    def torus_function(self) -> Figure:
        """Draw each component of the torus's position and velocity over its angles."""
        return in_angles.draw_torus_function(*self._on_torus(), self._physical)

    def fourier_error(self) -> Figure:
        """Draw the invariance error of a Fourier series of the torus against the size of its grid."""
        return in_angles.draw_fourier_error(*self._on_torus())

    def trajectory(self, case: int | str, *, views: str | Sequence[str] | None = None) -> Figure:
        """Draw a case on its torus, with its recoveries. `case` is a number, or a method for its case at the point."""
        number = self._cuts.numbered(case)
        course, notes = self._courses.with_recoveries(number)
        return in_space.draw_trajectories(self._sheet_of(number), [course], self._physical, views, notes)

    def angles(self, case: int | str) -> Figure:
        """Draw a case's path in angle space, and its lead over natural motion."""
        number = self._cuts.numbered(case)
        course, notes = self._courses.course(number)
        return in_angles.draw_angles(self._sheet_of(number), [course], self._physical, notes)

    def costates(self, case: int | str) -> Figure:
        """Solve a case again, and draw its costates and its control."""
        number = self._cuts.numbered(case)
        try:
            return in_time.draw_costates(self._sheet_of(number), self._courses.transfer(number), self._physical)
        except tp.InputError as error:
            raise NothingToDrawError("case", f"case {number} {error.reason}") from None

    def histories(self, case: int | str | None = None) -> Figure:
        """Draw thrust and distance from the torus against time, for one case or for every method at the point."""
        numbers = [self._cuts.numbered(each) for each in (self._cuts.methods if case is None else [case])]
        courses, notes = self._drawable(numbers)
        sheet = self._sheet() if case is None else self._sheet_of(numbers[0])
        return in_time.draw_histories(sheet, list(courses.values()), self._physical, notes)

    def homotopy(self) -> Figure:
        """Draw `tracking` as epsilon rises: at the study's own values if that is swept, and else solved again."""
        number = self._cuts.numbered("tracking")
        if "epsilon" not in self._cuts.axes:
            steps, notes = courses_of(homotopy_steps(self._courses.transfer(number)))
            return in_space.draw_homotopy(self._sheet(), steps, self._physical, notes)
        epsilons, cases = self._cuts.sweep("epsilon").values, self._cuts.cases("tracking", ["epsilon"])
        spread = even_places(len(cases), _MOST_HOMOTOPY_STEPS)
        shown = {int(cases[k]): epsilons[k] for k in np.argsort(epsilons)[spread]}
        courses, notes = self._drawable(shown)
        steps = [replace(course, detail=f"epsilon = {shown[case]:.6g}") for case, course in courses.items()]
        return in_space.draw_homotopy(self._sheet(along=["epsilon"]), steps, self._physical, notes)

    def recovery_times(self) -> Figure:
        """Draw the time of each recovery against that of its abort, for every method at the point."""
        methods = list(filter(is_flyable, self._cuts.methods))
        if not (self._results.abort_count and methods):
            raise NothingToDrawError("abort", "the study has no aborts of a method that can be flown")
        at, took = (self._results.variables[self._cuts.in_units(name)] for name in ("abort_time", "recovery_time"))
        table = self._results.read(
            np.array([self._cuts.case(each) for each in methods]), [at.name, took.name, "recovery_status"]
        )
        times, x_label = table[at.name], f"Abort time since departure ({unit_of(at)})"
        if np.isnan(times).all():
            times, x_label = np.indices(times.shape)[1] + 1.0, "Abort, by its place in the spec"
        failed = failed_recoveries(table["recovery_status"])
        rows = zip(methods, times, table[took.name], failed, table["status"], strict=True)
        curves = [sweeps.Curve(m, x, y, lost) for m, x, y, lost, status in rows if status == tp.Status.CONVERGED]
        if not curves:
            raise NothingToDrawError("abort", "no transfer at the point converged, so none was aborted")
        lacking = [f"{m} ({s})" for m, s in zip(methods, table["status"], strict=True) if s != tp.Status.CONVERGED]
        notes = [f"Not drawn: {', '.join(lacking)}."] if lacking else []
        quantities = {f"Recovery time ({unit_of(took)})": curves}
        return sweeps.draw_curves(self._sheet(), "Recovery from an abort", x_label, quantities, notes)

    def frontier(self) -> Figure:
        """Draw delta-v against torus error, for every method and every epsilon, weight and corridor at the point."""
        cuts, curves = self._cuts, []
        delta_v, error = cuts.variable(cuts.in_units("delta_v")), cuts.variable("torus_error")
        for method in filter(is_flyable, cuts.methods):
            along = [name for name in cuts.tuned if heeds(method, name)]
            cases = cuts.cases(method, along).ravel()
            (x, statuses), (y, _) = cuts.read(delta_v.name, cases), cuts.read(error.name, cases)
            ends = {int(np.nanargmin(y)), int(np.nanargmax(y))} if along and np.isfinite(y).any() else set()
            names = {k: cuts.describe(cuts.place_of(int(cases[k])), along) for k in ends}
            curves.append(sweeps.Curve(method, x, y, np.isin(statuses, FAILURES), names=names))
        if sum(np.isfinite(curve.x).sum() for curve in curves) < 2:
            raise NothingToDrawError("frontier", "it takes two transfers that can be flown, and the point has fewer")
        return sweeps.draw_frontier(self._sheet(along=cuts.tuned), axis_label(delta_v), axis_label(error), curves)

    def window(self) -> Figure:
        """Draw each method's cost against the duration, with its minima."""
        self._cuts.axis("duration", "duration")
        curves = [self._curve(method, "duration", "cost") for method in self._cuts.methods]
        return sweeps.draw_window(self._sheet(along=["duration"]), unit_of(self._cuts.coordinate("duration")), curves)

    def curves(self, x: str, variables: str | Iterable[str] = ()) -> Figure:
        """Draw variables along one dimension: by default delta-v, torus error and the longest recovery."""
        axis = self._cuts.axis("x", x)
        quantities: dict[str, list[sweeps.Curve]] = {}
        for name in _texts(variables) or self._cuts.usual_variables():
            label = axis_label(self._cuts.variable(name))
            curves = [self._curve(method, axis, name) for method in self._cuts.methods_with(name)]
            quantities |= {f"{label} ({each.method})": [each] for each in curves} if name == "cost" else {label: curves}
        title = f"Results against {in_a_sentence(self._cuts.coordinate(axis))}"
        return sweeps.draw_curves(self._sheet(along=[axis]), title, self._cuts.sweep(axis).label, quantities)

    def heat_map(self, x: str, y: str, variable: str | None = None) -> Figure:
        """Draw a variable over two dimensions, with a panel for each method and failures marked. By default delta-v."""
        cuts, name = self._cuts, variable or self._cuts.usual_variables()[0]
        along, label = cuts.pair(x, y)[::-1], axis_label(cuts.variable(name))
        fields = [maps.Field(each, *cuts.read(name, cuts.cases(each, along))) for each in self._cuts.methods_with(name)]
        up, across = map(cuts.sweep, along)
        return maps.draw_heat_maps(self._sheet(along), label, across, up, fields, one_scale=name != "cost")

    def __repr__(self) -> str:
        return f"StudyPlots({os.fspath(self._store)!r}, axes={self._cuts.axes}, methods={list(self._cuts.methods)})"

    def _curve(self, method: str, axis: str, variable: str) -> sweeps.Curve:
        values, statuses = self._cuts.read(variable, self._cuts.cases(method, [axis]))
        failed = np.isin(statuses, [*FAILURES, maps.FAILED_RECOVERY]) & np.isnan(values)
        return sweeps.Curve(method, self._cuts.sweep(axis).values, values, failed)

    def _drawable(self, cases: Iterable[int]) -> tuple[dict[int, Course], list[str]]:
        """Those that have a trajectory, and notes on the rest. There must be one."""
        courses, notes, errors = {}, [], {}
        for case in cases:
            try:
                courses[case], own = self._courses.course(case)
                notes += own
            except NothingToDrawError as error:
                errors[case] = error
        if not courses:
            raise next(iter(errors.values()))
        lacking = [f"case {row['case']}, by {row['method']} ({row['status']})" for row in self._results.rows([*errors])]
        return courses, notes + ([f"Not drawn: {'; '.join(lacking)}."] if lacking else [])

    def _on_torus(self) -> tuple[Sheet, tp.Torus]:
        case = self._cuts.case(next(iter(self._cuts.methods)))
        of_torus = self._results.dims_of("invariance_error")
        return self._sheet([name for name in self._cuts.swept if name not in of_torus]), self._courses.torus(case)

    def _sheet_of(self, case: int) -> Sheet:
        return self._sheet(place=self._cuts.place_of(case), subject=f"Case {case}")

    def _sheet(self, along: Sequence[str] = (), place: Place | None = None, subject: str = "") -> Sheet:
        """Its caption has the study's name, and the value of each dimension that is held."""
        held = [name for name in self._cuts.swept if name not in along]
        at = self._cuts.describe(self._cuts.point if place is None else place, held) if held else ""
        name = shorten(str(self._results.manifest.spec.name or "").strip(), 100)
        held_at = f"{subject}, at {at}" if subject and at else subject or (at and f"At {at}")
        return Sheet([name, held_at and f"{held_at}."], self._interactive)


def _texts(value: object) -> list[str]:
    """A value, or several, as filters take them."""
    if isinstance(value, str):
        return [text.strip() for text in value.split(",")]
    return [str(each) for each in value] if isinstance(value, Iterable) else [str(value)]
