"""Reading a study's results: rows, files, single cases, and the store itself."""

import os
from collections.abc import Iterator
from typing import IO, Annotated, Any, Literal

from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import StreamingResponse
from pydantic import BaseModel, ConfigDict, Field

from torusphase_service.campaign import reading
from torusphase_service.campaign.catalogue import Catalogue
from torusphase_service.rest.large_json import large_json
from torusphase_service.rest.paging import LARGEST_PAGE, Offset, Page, next_page
from torusphase_service.rest.patience import while_wanted
from torusphase_service.status import CASE_WARNING
from torusphase_worker.errors import BadInputError, Problem
from torusphase_worker.spec.limits import MAX_CASES
from torusphase_worker.store import query

_NOT_FILTERS = {"format", "limit", "offset", "sort"}
_DEFAULT_PAGE = 1000
_CSV, _NETCDF, _BYTES = "text/csv", "application/x-netcdf", "application/octet-stream"
# Whatever a study's name or messages hold, no browser may take a download for a page.
_NO_SNIFFING = {"X-Content-Type-Options": "nosniff"}


class ResultPage(Page):
    rows: list[dict[str, Any]] = Field(description="A row for each case; null stands for what was not computed.")


class Case(BaseModel):
    """The case's row, as in the results, and its trajectory."""

    model_config = ConfigDict(extra="allow")

    case: int
    trajectory: reading.Trajectory | None = Field(description="Null unless the case converged.")


def add_result_routes(router: APIRouter, catalogue: Catalogue) -> None:
    @router.get("/{id}/results", response_model=ResultPage, responses={200: {"content": {_CSV: {}, _NETCDF: {}}}})
    async def get_results(
        request: Request,
        id: str,
        status: Annotated[list[str] | None, Query(description="Keep these statuses.")] = None,
        method: Annotated[list[str] | None, Query(description="Keep these methods.")] = None,
        recovery_status: Annotated[
            list[str] | None, Query(description="Keep the cases in which any recovery has one of these statuses.")
        ] = None,
        abort: Annotated[list[str] | None, Query(description="Show only these aborts, counted from 1.")] = None,
        sort: Annotated[str | None, Query(description="A variable; `-delta_v` puts the largest first.")] = None,
        limit: Annotated[
            int | None, Query(ge=1, le=MAX_CASES, description="For JSON 1,000, and at most 10,000. For a file, all.")
        ] = None,
        offset: Offset = 0,
        format: Literal["json", "csv", "netcdf"] = "json",
    ) -> Response:
        """A row for each case, also while the study runs.

        Every swept dimension is a filter too, as in `?duration=5`. Repeat a filter, or use commas, for several values.
        """
        study = catalogue.find(id)
        # The dimensions differ from study to study, so filters come from the raw query, those above with them.
        given = request.query_params
        where = {name: ",".join(given.getlist(name)).split(",") for name in given if name not in _NOT_FILTERS}
        if format == "csv":
            parts = await reading.csv(study, query.Query(where, sort, offset, limit))
            return StreamingResponse(parts, media_type=_CSV, headers=_download(f"{study.id}.csv"))
        if format == "netcdf":
            file = await reading.netcdf(study, query.Query(where, sort, offset, limit))
            headers = _download(f"{study.id}.nc") | {"Content-Length": str(file.seek(0, os.SEEK_END))}
            return StreamingResponse(_contents(file), media_type=_NETCDF, headers=headers)

        if limit is not None and limit > LARGEST_PAGE:
            raise BadInputError(
                Problem("limit", f"must be at most {LARGEST_PAGE:,}; format=csv gives any number of rows")
            )
        page = await reading.page(study, query.Query(where, sort, offset, limit or _DEFAULT_PAGE))
        following = next_page(request, offset + len(page.rows), page.total)
        return await large_json(ResultPage.model_construct(rows=page.rows, total=page.total, next=following))

    @router.get("/{id}/cases/{n}", response_model=Case, responses={200: {"content": {_CSV: {}}}})
    async def get_case(
        request: Request,
        id: str,
        n: int,
        format: Literal["json", "csv"] = "json",
        table: Annotated[Literal["trajectory", "burns"] | None, Query(description="For CSV: which table.")] = None,
        frame: Annotated[str | None, Query(description="For CSV: `rotating`, the default, or `inertial`.")] = None,
        centre: Annotated[
            str | None, Query(description="For CSV: `barycentre`, the default, `larger`, `smaller` or a body's name.")
        ] = None,
        center: Annotated[str | None, Query(include_in_schema=False)] = None,
        profile: Annotated[
            bool,
            Query(
                description="For JSON: add `profile`, null unless the case converged. For each sample it has `time`, "
                "`control`, its `magnitude` and `limit`, `distance`, and `burn`, which counts the burns from 1 and is "
                "0 on a coast. `burns` has a row for each. If `is_physical`, all is in days, km, m/s and m/s^2."
            ),
        ] = False,
    ) -> Response:
        """One case, counted from 0, with its trajectory. One that was not stored is solved again."""
        study, centre = catalogue.find(id), center if centre is None else centre
        if format == "csv":
            work = reading.case_csv(study, n, frame, centre, burns=table == "burns")
            text, warning = await while_wanted(request, work)
            headers = _download(f"{study.id}-{n}{'-burns' if table == 'burns' else ''}.csv")
            return Response(text, media_type=_CSV, headers=headers | ({CASE_WARNING: warning} if warning else {}))
        for key, value in {"table": table, "frame": frame, "centre": centre}.items():
            if value is not None:
                raise BadInputError(Problem(key, "is for CSV; add format=csv, or leave it out"))
        row, trajectory = await while_wanted(request, reading.case(study, n, profile=profile))
        return await large_json(Case(**row, trajectory=trajectory))

    @router.head("/{id}/zarr/{key:path}", include_in_schema=False)
    @router.get("/{id}/zarr/{key:path}", response_class=Response, responses={200: {"content": {_BYTES: {}}}})
    async def get_store_file(id: str, key: str) -> Response:
        """The files of the store, for `xarray.open_zarr("http://.../studies/ID/zarr")`, once the study has stopped."""
        data = await reading.store_file(catalogue.find(id), key)
        return Response(data, media_type=_BYTES, headers=_NO_SNIFFING | {"Cache-Control": "no-cache"})


def _download(name: str) -> dict[str, str]:
    return _NO_SNIFFING | {"Content-Disposition": f'attachment; filename="{name}"'}


def _contents(file: IO[bytes]) -> Iterator[bytes]:
    with file:
        file.seek(0)
        while part := file.read(2**20):
            yield part
