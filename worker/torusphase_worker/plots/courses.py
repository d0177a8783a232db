"""A stored case as a figure draws it, and the solving of whatever the store does not hold."""

import functools
import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

import torusphase as tp
from torusphase.plots.course import Course
from torusphase_worker.dimensions import heeds
from torusphase_worker.errors import BadInputError, Problem, StudyError
from torusphase_worker.export.one_case import not_converged
from torusphase_worker.kernels import load_kernels
from torusphase_worker.plan import Plan
from torusphase_worker.records import ShippedTorus
from torusphase_worker.runner.replay import replay_here, same_cost
from torusphase_worker.runner.retrace import traceable
from torusphase_worker.store.reader import Results
from torusphase_worker.stored_torus import stored_torus
from torusphase_worker.tasks.method_solver import solver_arguments
from torusphase_worker.tasks.recovery_paths import StoredRecovery, recovery_path

_LONGEST_REPLAY = 64
"""In points. A longer chain is not solved again for one picture."""


class NothingToDrawError(BadInputError):
    """The study has nothing for this figure."""

    def __init__(self, figure: str, reason: str) -> None:
        super().__init__(Problem(figure, reason))


class Courses:
    """Whatever is solved again is compared with the stored row, and a figure says so if it is another solution."""

    def __init__(self, results: Results, solve: bool, report: Callable[[str], None]) -> None:
        self._results, self._solve, self._report = results, solve, report
        self._plan = Plan(results.manifest.spec)
        self._row = functools.cache(lambda case: results.rows([case])[0])
        self._tori = functools.lru_cache(maxsize=2)(self._load_torus)
        self._solved = functools.lru_cache(maxsize=16)(self._solve_alone)
        self._courses = functools.lru_cache(maxsize=16)(self._course)

    def torus(self, case: int) -> tp.Torus:
        return self._tori(self._plan.torus_of(case))[1]

    def course(self, case: int) -> tuple[Course, list[str]]:
        """With any notes that a figure of it must carry."""
        course, notes = self._courses(case)
        return course, list(notes)

    def transfer(self, case: int) -> tp.Transfer:
        """The solver's own object, for what no store holds: costates, and the way to other epsilons."""
        row, transfer = self.converged_row(case), self._solved(case)
        if not (transfer.converged and same_cost(transfer.cost, row["cost"])):
            raise NothingToDrawError("case", f"solving case {case} alone does not give the stored solution")
        return transfer

    def with_recoveries(self, case: int) -> tuple[Course, list[str]]:
        """A store has the times of recoveries but not their paths, so these are found again from the trajectory."""
        (course, notes), row = self.course(case), self._row(case)
        shown = traceable(row)
        if not shown or notes or not self._solve:
            return course, notes
        load_kernels()
        starts = self._plan.abort_starts(case)
        stored = (StoredRecovery(starts[k], row["recovery_time"][k]) for k in shown)
        point, timeout = self._plan.case(case).point, self._plan.spec.options.case_timeout
        paths = [recovery_path(course.torus, point, vars(course.trajectory), each, timeout) for each in stored]
        drawn = tuple(path for path in paths if path is not None)
        if len(drawn) < (count := len(row["recovery_status"])):
            notes.append(f"The recoveries from {len(drawn)} of the {count} aborts are drawn.")
        return replace(course, recoveries=drawn), notes

    def converged_row(self, case: int) -> Mapping[str, Any]:
        row: Mapping[str, Any] = self._row(case)
        if row["status"] != tp.Status.CONVERGED:
            raise NothingToDrawError("case", not_converged(row))
        return row

    def _load_torus(self, number: int) -> tuple[ShippedTorus, tp.Torus]:
        try:
            shipped = stored_torus(self._plan, self._results, number, "the store")
        except BadInputError as error:
            raise NothingToDrawError("torus", f"the store {error.problems[0].message}") from None
        return shipped, tp.Torus.from_arrays(shipped.packed.unpack(), shipped.system)

    def _course(self, case: int) -> tuple[Course, list[str]]:
        row, torus, point = self.converged_row(case), self.torus(case), self._plan.case(case).point
        figures: Mapping[str, Any] = row
        arrays: Mapping[str, Any] = self._results.trajectory(case)
        reference, notes = self._stored_reference(case), []
        if not arrays:
            arrays, figures, reference = self._found_again(case)
            if not same_cost(figures["cost"], row["cost"]):
                costs = f"its cost is {figures['cost']:.6g}, and the stored one {row['cost']:.6g}"
                notes.append(f"Case {case} was solved again, and this is another solution: {costs}.")
        delta_v, max_distance = (
            math.nan if figures[key] is None else figures[key] for key in ("delta_v", "max_distance")
        )
        course = Course(
            torus,
            row["method"],
            _trajectory(arrays, torus),
            start=np.array([*point.start, point.start_anomaly or 0.0][: len(torus.frequencies)]),
            shift=np.array(figures["shift"][: torus.controllable]),
            max_accel=point.max_accel,
            delta_v=delta_v,
            max_distance=max_distance,
            corridor=point.corridor if point.corridor and heeds(row["method"], "corridor") else math.inf,
            reference=reference,
        )
        return course, notes

    def _stored_reference(self, case: int) -> tp.Trajectory | None:
        methods, method = self._plan.spec.methods, self._plan.case(case).method
        if (name := tp.REFERENCES.get(method)) not in methods:
            return None
        arrays = self._results.trajectory(case - methods.index(method) + methods.index(name))
        return _trajectory(arrays, self.torus(case)) if arrays else None

    def _found_again(self, case: int) -> tuple[Mapping[str, Any], Mapping[str, Any], tp.Trajectory | None]:
        """Alone first, which is quick. Only the warm starts of its whole chain are sure to give the same solution."""
        row, transfer = self._row(case), self._solved(case)
        is_same = transfer.converged and same_cost(transfer.cost, row["cost"])
        if not is_same and len(self._plan.chain_of(case).points) <= _LONGEST_REPLAY:
            self._report(f"Solving the neighbours of case {case} too, as the study did.")
            record = replay_here(self._plan, self._results, case)
            if record.status is tp.Status.CONVERGED:
                return record.trajectory, record.values, None
        if transfer.trajectory is None:
            reason = f"case {case} was not stored, and solving it again ended as {transfer.status}: {transfer.message}"
            raise NothingToDrawError("case", reason)
        reference = transfer.reference.trajectory if transfer.reference else None
        return vars(transfer.trajectory), vars(transfer), reference

    def _solve_alone(self, case: int) -> tp.Transfer:
        if not self._solve:
            raise NothingToDrawError(
                "case", f"case {case} would have to be solved again, and only what is stored is drawn"
            )
        torus, planned = self.torus(case), self._plan.case(case)
        self._report(f"Solving case {case} again, by {planned.method}, for what the store does not hold.")
        load_kernels()
        spec, point = self._plan.spec, planned.point
        arguments = solver_arguments(point, spec.transfer.winding, spec.options.law, spec.options.case_timeout)
        try:
            return tp.rephase(torus, method=planned.method, duration=point.duration, **arguments)
        except tp.InputError as error:
            raise StudyError(f"case {case} cannot be solved again: {error}") from None


def _trajectory(arrays: Mapping[str, Any], torus: tp.Torus) -> tp.Trajectory:
    """A store has room for two angles even along an orbit."""
    time, state, control, distance, angles = (np.asarray(arrays[name]) for name in tp.Trajectory.__dataclass_fields__)
    return tp.Trajectory(time, state, control, distance, angles[:, : len(torus.frequencies)])
