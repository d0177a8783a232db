"""The routes."""

from http import HTTPStatus
from importlib.metadata import version
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Depends, FastAPI, Header, Query, Request, Response
from pydantic import BaseModel, Field

from torusphase_service.rest import spec_body
from torusphase_service.rest.access import LoopbackGuard, require_token
from torusphase_service.rest.catalogue import Catalogue
from torusphase_service.rest.refusals import Refusal, answer_with_refusals
from torusphase_service.rest.study import StudyStatus
from torusphase_worker.errors import BadInputError, Problem
from torusphase_worker.spec.limits import MAX_CASES
from torusphase_worker.store import query

Limit = Annotated[int, Query(ge=1, le=10_000, description="The most on one page.")]
Offset = Annotated[int, Query(ge=0, le=MAX_CASES, description="How many to pass over.")]

_NOT_FILTERS = {"format", "limit", "offset", "sort"}


class Page(BaseModel):
    total: int = Field(description="How many there are on all pages together.")
    next: str | None = Field(description="The path and query of the next page, or null on the last.")


class StudyPage(Page):
    studies: list[StudyStatus]


class ResultPage(Page):
    rows: list[dict[str, Any]] = Field(description="A row for each case; null stands for what was not computed.")


class Health(BaseModel):
    status: Literal["ok"] = "ok"
    version: str


def create_app(catalogue: Catalogue, *, token: str | None, loopback: bool) -> FastAPI:
    app = FastAPI(
        title="torusphase",
        summary="Low-thrust rephasing on quasi-periodic orbits",
        version=version("torusphase"),
        redoc_url=None,
        generate_unique_id_function=lambda route: route.name,
    )
    answer_with_refusals(app)
    if loopback:
        app.add_middleware(LoopbackGuard)
    app.include_router(_study_routes(catalogue), dependencies=[Depends(require_token(token))] if token else [])

    @app.get("/healthz")
    async def health() -> Health:
        """Answers as long as the service is alive, however busy its workers are."""
        return Health(version=app.version)

    # FastAPI keeps the document that it returns, so this adds the spec's schema for good.
    app.openapi()["components"]["schemas"].update(spec_body.openapi_schemas())
    return app


def _study_routes(catalogue: Catalogue) -> APIRouter:
    router = APIRouter(prefix="/studies", responses={"4XX": {"model": Refusal, "description": "Refused"}})

    @router.post("", status_code=HTTPStatus.ACCEPTED, openapi_extra={"requestBody": spec_body.OPENAPI_BODY})
    async def submit_study(
        request: Request,
        response: Response,
        idempotency_key: Annotated[
            str | None, Header(min_length=1, max_length=255, description="Makes a retry return the same study.")
        ] = None,
    ) -> StudyStatus:
        """Take a spec as JSON, TOML or YAML. The answer comes once it is on the disk; `Location` names the study."""
        study = await catalogue.submit(await spec_body.read_spec_body(request), idempotency_key)
        response.headers["Location"] = f"/studies/{study.id}"
        return study.status()

    @router.get("")
    async def list_studies(request: Request, limit: Limit = 100, offset: Offset = 0) -> StudyPage:
        """The studies, newest first."""
        studies = catalogue.newest_first()
        return StudyPage(
            studies=[study.status() for study in studies[offset : offset + limit]],
            total=len(studies),
            next=_next_page(request, offset + limit, len(studies)),
        )

    @router.get("/{id}")
    async def get_study(id: str) -> StudyStatus:
        """How far a study has come."""
        return catalogue.find(id).status()

    @router.get("/{id}/results")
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
        limit: Limit = 1000,
        offset: Offset = 0,
        format: Annotated[str, Query(include_in_schema=False)] = "json",
    ) -> ResultPage:
        """A row for each case, also while the study runs.

        Every swept dimension is a filter too, as in `?duration=5`. Repeat a filter, or use commas, for several values.
        """
        study = catalogue.find(id)
        if format != "json":
            raise BadInputError(Problem("format", "any format but json is not supported by this version; remove it"))
        # The dimensions differ from study to study, so filters come from the raw query, those above with them.
        given = request.query_params
        where = {name: ",".join(given.getlist(name)).split(",") for name in given if name not in _NOT_FILTERS}
        page = await study.results(query.Query(where, sort, offset, limit))
        following = _next_page(request, offset + len(page.rows), page.total)
        return ResultPage(rows=page.rows, total=page.total, next=following)

    return router


def _next_page(request: Request, offset: int, total: int) -> str | None:
    url = request.url.include_query_params(offset=offset)
    return f"{url.path}?{url.query}" if offset < total else None
