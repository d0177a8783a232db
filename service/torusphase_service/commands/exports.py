"""`torusphase export`, for a study's results, one of its transfers, or one of its tori."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from torusphase_service.commands.options import Store
from torusphase_service.terminal.text import counted, tell
from torusphase_worker.errors import BadInputError, Problem, StudyError

if TYPE_CHECKING:
    from torusphase_service.histories import Histories
    from torusphase_worker.plan import Plan
    from torusphase_worker.store.reader import Results


def export(
    store: Store,
    out: Annotated[Path, typer.Option(metavar="FILE", help="Ends in .csv, or in .nc for NetCDF.")],
    case: Annotated[
        int | None, typer.Option(metavar="N", help="Only this case's trajectory and burns, as CSV. Cases count from 0.")
    ] = None,
    frame: Annotated[
        str | None, typer.Option("--frame", metavar="AXES", help="With --case: rotating (the default) or inertial.")
    ] = None,
    centre: Annotated[
        str | None,
        typer.Option(
            "--centre",
            "--center",
            metavar="BODY",
            help="With --case: barycentre (the default), larger, smaller, or a body's name such as moon.",
        ),
    ] = None,
    torus: Annotated[
        bool, typer.Option("--torus", help="Only the torus, as NetCDF. Where there are several, that of --case.")
    ] = False,
) -> None:
    """Write a study's results, finished or not, as CSV or NetCDF; or one transfer, or one torus."""
    from torusphase_worker.store.reader import Results

    for flag, value in {"--frame": frame, "--centre": centre}.items():
        if value is not None and (case is None or torus):
            raise BadInputError(Problem(flag, "is for a transfer; give --case without --torus, or leave it out"))
    results, out = Results(store), out.expanduser()
    if case is not None and not 0 <= case < len(results):
        raise BadInputError(Problem("--case", f"there is no case {case}; use 0 to {len(results) - 1}"))
    if torus:
        _torus(results, store, case, out)
    elif case is not None:
        _transfer(results, case, frame, centre, out)
    else:
        _results(results, out)


def _results(results: Results, out: Path) -> None:
    from torusphase_worker.export.to_file import export
    from torusphase_worker.store.query import Query, Selection

    export(Selection(results, Query()), out)
    unfinished = "" if results.manifest.finished else " The study is not finished, so some have no result."
    tell(f"Wrote {counted(len(results), 'case')} to {out}.{unfinished}")


def _torus(results: Results, store: str, case: int | None, out: Path) -> None:
    from torusphase_worker.export.to_file import NETCDF, check_target, export_torus
    from torusphase_worker.plan import Plan
    from torusphase_worker.stored_torus import stored_torus

    check_target(out, NETCDF)
    plan = Plan(results.manifest.spec)
    if case is None and plan.torus_count > 1:
        remedy = "add --case with any case on the one that you want; `torusphase export` to CSV lists them"
        raise BadInputError(Problem("--torus", f"the study has {plan.torus_count:,} tori; {remedy}"))
    export_torus(stored_torus(plan, results, plan.torus_of(case or 0), store), out)
    tell(f"Wrote the torus to {out}.")


def _transfer(results: Results, case: int, axes: str | None, centre: str | None, out: Path) -> None:
    from torusphase_worker.export.one_case import ephemeris_of, frame_for, not_converged
    from torusphase_worker.export.to_file import CSV, check_target, export_transfer
    from torusphase_worker.plan import Plan

    check_target(out, CSV)
    plan, (row,) = Plan(results.manifest.spec), results.rows([case])
    frame = frame_for(plan, case, axes, centre, key="--case")
    if row["status"] != "converged":
        raise BadInputError(Problem("--case", not_converged(row)))
    arrays: Mapping[str, Any] = results.trajectory(case)
    delta_v = row["delta_v"]
    if not arrays:
        histories = _solved_again(plan, results, row)
        arrays, delta_v = histories.arrays, histories.values["delta_v"]
        if histories.warning:
            tell(f"warning: {histories.warning}")
    trajectory, burns = export_transfer(ephemeris_of(plan, case, arrays, delta_v), frame, out)
    tell(f"Wrote case {case}, by {row['method']}, to {trajectory}, and its burns to {burns}.")


def _solved_again(plan: Plan, results: Results, row: Mapping[str, Any]) -> Histories:
    from torusphase_worker.cluster.nursery import prepare_workers

    tell(f"The trajectory of case {row['case']} was not stored, so it is solved again.")
    prepare_workers()

    from torusphase_service.histories import NotRepeatedError, solved_again
    from torusphase_service.lifetime import run_until_stopped
    from torusphase_worker.cluster.address import cluster_from_flags
    from torusphase_worker.cluster.connect import open_pool
    from torusphase_worker.cluster.pool import Share

    found = []

    async def solve() -> None:
        async with open_pool(cluster_from_flags(1, None, None, None, None), tell) as pool:
            found.append(await solved_again(plan, results, row, Share(pool)))

    try:
        run_until_stopped(solve())
    except NotRepeatedError as error:
        raise StudyError(str(error)) from None
    except KeyboardInterrupt:
        raise StudyError("interrupted; nothing was written") from None
    return found[0]
