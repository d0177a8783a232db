"""Answering questions about a study's results, while it runs or afterwards."""

import asyncio
import tempfile
from collections.abc import AsyncIterator, Callable, Mapping
from typing import IO, Any, Literal, TypeVar

from pydantic import BaseModel, Field

import torusphase as tp
from torusphase.ephemeris.tables import csv_bytes
from torusphase_service.campaign.errors import AbsentError, ConflictError
from torusphase_service.campaign.study import Study
from torusphase_service.histories import Histories, NotRepeatedError, solved_again
from torusphase_worker.errors import BadInputError, Problem, describe, explain_failed_write
from torusphase_worker.export.csv_text import csv_parts
from torusphase_worker.export.one_case import ephemeris_of, frame_for, not_converged
from torusphase_worker.export.scene import Scene, profile_of, scene_of
from torusphase_worker.records import along_angle
from torusphase_worker.runner.retrace import retrace, traceable
from torusphase_worker.storage.disk import DiskFolder
from torusphase_worker.store.contents import Dimension, Quantity, dimensions, quantities
from torusphase_worker.store.keys import ROOT
from torusphase_worker.store.published import is_store_key
from torusphase_worker.store.query import Page, Query, Selection, select
from torusphase_worker.store.reader import Results, plain
from torusphase_worker.store.slices import Slice, SliceQuery, take_slice

Result = TypeVar("Result")


class Trajectory(BaseModel):
    time: list[float | None] = Field(description="Since departure. A switching time is given twice.")
    state: list[list[float | None]] = Field(description="x, y, z, vx, vy, vz in the rotating frame.")
    control: list[list[float | None]] = Field(description="The thrust acceleration.")
    distance: list[float | None] = Field(description="To the torus.")
    angles: list[list[float | None]] = Field(description="Of the nearest point of the torus.")
    source: Literal["stored", "solved again"]
    warning: str = Field(description="Empty, unless solving again found another transfer than the row describes.")


async def page(study: Study, query: Query) -> Page:
    return await _read(study, lambda results: select(results, query))


async def contents(study: Study) -> tuple[list[Dimension], list[Quantity]]:
    return await _read(study, lambda results: (dimensions(results), quantities(results)))


async def slice_of(study: Study, query: SliceQuery) -> Slice:
    return await _read(study, lambda results: take_slice(results, query))


async def scene(study: Study, number: int, along: int, around: int) -> Scene:
    _check_case(study, number)
    return await _read(study, lambda results: scene_of(study.plan, results, number, along, around))


async def csv(study: Study, query: Query) -> AsyncIterator[bytes]:
    """The query is checked before this returns. Should results be taken back on the way, the stream breaks off."""
    edition = study.edition
    parts = await _read(study, lambda results: csv_parts(Selection(results, query)))

    async def stream() -> AsyncIterator[bytes]:
        while part := await study.engine.read(lambda: next(parts, b""), bulk=True):
            _check_unchanged(study, edition)
            yield part

    return stream()


async def netcdf(study: Study, query: Query) -> IO[bytes]:
    """An open file with no name, because HDF5 cannot be written as a stream."""
    folder = study.dossier.folder

    def write(results: Results) -> IO[bytes]:
        from torusphase_worker.export.netcdf import write_netcdf

        selection = Selection(results, query)
        with explain_failed_write("the NetCDF file"):
            file = tempfile.TemporaryFile(dir=folder.path if isinstance(folder, DiskFolder) else None)  # noqa: SIM115
            try:
                write_netcdf(selection, file)
            except BaseException:
                file.close()
                raise
        return file

    return await _read(study, write, bulk=True)


async def case(study: Study, number: int, *, profile: bool = False) -> tuple[dict[str, Any], Trajectory | None]:
    """A case's row, with its `profile` if that is asked for, and, if it converged, its trajectory."""
    _check_case(study, number)
    row, histories = await _histories(study, number)
    if profile:
        row["profile"] = histories and await study.engine.read(
            lambda: profile_of(study.plan, number, histories.arrays, histories.values.get("delta_v"))
        )
    return row, None if histories is None else _trajectory(histories)


async def recovery_paths(study: Study, number: int) -> dict[int, list[list[float]]]:
    """By abort, counted from 1. They are solved again, as is a transfer that was not stored."""
    _check_case(study, number)
    results, (row,) = await _read(study, lambda results: (results, results.rows([number])))
    if not traceable(row):
        return {}
    # Recoveries from states that the spec gives need no transfer.
    _, histories = await _histories(study, number)
    share = await study.engine.replay_share()
    paths = await retrace(study.plan, results, row, histories.arrays if histories else {}, share)
    return {abort: path.tolist() for abort, path in paths.items()}


async def case_csv(
    study: Study, number: int, frame: str | None, centre: str | None, *, burns: bool
) -> tuple[bytes, str]:
    """A transfer's trajectory or its burns, and any warning about them."""
    _check_case(study, number)
    axes = frame_for(study.plan, number, frame, centre, key="n")
    row, histories = await _histories(study, number)
    if histories is None:
        raise ConflictError(Problem("n", not_converged(row)))
    ephemeris = ephemeris_of(study.plan, number, histories.arrays, histories.values["delta_v"])
    text = await study.engine.read(lambda: csv_bytes(ephemeris.burns() if burns else ephemeris.trajectory(axes)))
    return text, histories.warning


def _check_case(study: Study, number: int) -> None:
    if not 0 <= number < study.plan.case_count:
        raise AbsentError(Problem("n", f"there is no case {describe(number)}; use 0 to {study.plan.case_count - 1}"))


async def _histories(study: Study, number: int) -> tuple[dict[str, Any], Histories | None]:
    def look_up(results: Results) -> tuple[Results, dict[str, Any], Mapping[str, Any] | None]:
        (row,) = results.rows([number])
        return results, row, results.trajectory(number) if row["status"] == tp.Status.CONVERGED else None

    results, row, stored = await _read(study, look_up)
    if stored is None:
        return row, None
    if stored:
        return row, Histories(stored, row)
    try:
        return row, await solved_again(study.plan, results, row, await study.engine.replay_share())
    except NotRepeatedError as error:
        raise ConflictError(Problem("n", str(error))) from None


async def store_file(study: Study, key: str) -> bytes:
    """A file of the Zarr store. While the writer is at work, its chunks do not fit together, and none is given."""
    if not is_store_key(study.plan, key):
        raise AbsentError(Problem("key", f"the store has no {describe(key)}"))
    edition, store = study.edition, study.dossier.store
    data = None if study.state.is_active else await asyncio.to_thread(store.read, key)
    _check_unchanged(study, edition)
    if study.state.is_active or (data is None and key == ROOT):
        reason = (
            f"the study is {study.state}, and its store opens once it is finished or cancelled; /results reads it now"
        )
        raise ConflictError(Problem("id", reason))
    if data is None:
        raise AbsentError(Problem("key", f"the store has no {describe(key)}"))
    return data


async def _read(study: Study, work: Callable[[Results], Result], *, bulk: bool = False) -> Result:
    await study.create_store()
    edition = study.edition
    try:
        result = await study.engine.read(lambda: work(Results(study.dossier.store)), bulk=bulk)
    except (BadInputError, OSError):
        _check_unchanged(study, edition)
        raise
    _check_unchanged(study, edition)
    return result


def _check_unchanged(study: Study, edition: int) -> None:
    study.check_exists()
    if study.edition != edition:
        raise ConflictError(Problem("id", "a retry changed the results while they were being read; ask again"))


def _trajectory(histories: Histories) -> Trajectory:
    lists = {name: plain(history.tolist()) for name, history in histories.arrays.items()}
    # Along a periodic orbit there is one angle, and the store has NaN for the other.
    lists["angles"] = plain([along_angle(angles) for angles in histories.arrays["angles"]])
    return Trajectory.model_validate({**lists, "source": histories.source, "warning": histories.warning})
