"""The application: its routes, and what stands before them."""

from importlib.metadata import version
from typing import Annotated, Literal

from fastapi import APIRouter, Depends, FastAPI, Response
from fastapi_offline import FastAPIOffline
from pydantic import BaseModel, Field

from torusphase_service.campaign.catalogue import Catalogue
from torusphase_service.rest import spec_body
from torusphase_service.rest.access import LoopbackGuard, holds_token, require_token
from torusphase_service.rest.chart_routes import add_chart_routes
from torusphase_service.rest.metrics import MEDIA_TYPE, Metrics, RequestRecorder
from torusphase_service.rest.refusals import Refusal, answer_with_refusals
from torusphase_service.rest.result_routes import add_result_routes
from torusphase_service.rest.spec_routes import add_spec_routes
from torusphase_service.rest.study_routes import add_study_routes
from torusphase_service.web.pages import add_pages


class Health(BaseModel):
    status: Literal["ok"] = "ok"
    version: str
    workers: int
    waiting_for: str


class Access(BaseModel):
    needs_token: bool
    granted: bool = Field(description="Whether this request, with the token that it carried, could reach the studies.")


def create_app(catalogue: Catalogue, *, token: str | None, loopback: bool) -> FastAPI:
    app = FastAPIOffline(
        title="torusphase",
        summary="Low-thrust rephasing on quasi-periodic orbits",
        version=version("torusphase"),
        redoc_url=None,
        generate_unique_id_function=lambda route: route.name,
    )
    answer_with_refusals(app)
    metrics = Metrics(catalogue)
    if loopback:
        app.add_middleware(LoopbackGuard)
    app.add_middleware(RequestRecorder, metrics=metrics)

    studies, specs = (
        APIRouter(
            prefix=prefix,
            responses={"4XX": {"model": Refusal, "description": "Refused"}},
            dependencies=[Depends(require_token(token))] if token else [],
        )
        for prefix in ("/studies", "/specs")
    )
    add_study_routes(studies, catalogue)
    add_result_routes(studies, catalogue)
    add_chart_routes(studies, catalogue)
    add_spec_routes(specs)
    app.include_router(studies)
    app.include_router(specs)
    add_pages(app)

    @app.get("/access")
    async def get_access(granted: Annotated[bool, Depends(holds_token(token))]) -> Access:
        """Whether the service needs a token, and whether the one sent is right. The answer is 200 either way."""
        return Access(needs_token=bool(token), granted=granted)

    @app.get("/healthz")
    async def health() -> Health:
        """Answers as long as the service is alive, however busy its workers are, and with none."""
        engine = catalogue.engine
        workers = 0 if engine.pool is None else len(engine.pool.roster.workers)
        # Only the gist: the rest names addresses, and this route needs no token.
        return Health(version=app.version, workers=workers, waiting_for=engine.waiting_for.partition(":")[0])

    @app.get("/metrics", response_class=Response, responses={200: {"content": {"text/plain": {}}}})
    async def get_metrics() -> Response:
        """For Prometheus. It has totals only, and names no study."""
        return Response(metrics.exposition(), media_type=MEDIA_TYPE)

    # FastAPI keeps the document that it returns, so this adds the spec's schema for good.
    app.openapi()["components"]["schemas"].update(spec_body.openapi_schemas())
    return app
