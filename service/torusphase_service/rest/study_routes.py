"""Submitting studies, following them, and giving them orders."""

import asyncio
import json
import time
from collections.abc import AsyncIterator
from http import HTTPStatus
from typing import Annotated, Any

from fastapi import APIRouter, Header, Query, Request, Response
from fastapi.responses import StreamingResponse
from pydantic import BaseModel, Field

from torusphase_service.campaign.catalogue import Catalogue
from torusphase_service.campaign.drafts import editable_text
from torusphase_service.campaign.study import Study
from torusphase_service.rest import spec_body
from torusphase_service.rest.paging import LARGEST_PAGE, Offset, Page, next_page
from torusphase_service.status import StudyStatus
from torusphase_worker.errors import BadInputError, Problem, shorten, suggest
from torusphase_worker.statuses import failures_named

_EVENT_SECONDS = 0.25
# Proxies close a connection that is silent for long.
_QUIET_SECONDS = 10.0
_RETRY_PARAMETERS = ("status", "case_timeout")


class StudyPage(Page):
    studies: list[StudyStatus]


class StudySpec(BaseModel):
    spec: dict[str, Any] = Field(description="With every default written out, and any `case_timeout` of a retry.")
    text: str = Field(description="As it was submitted, comments included. One that came on one line is given as YAML.")


class EventStream(StreamingResponse):
    media_type = "text/event-stream"


def add_study_routes(router: APIRouter, catalogue: Catalogue) -> None:
    @router.post("", status_code=HTTPStatus.ACCEPTED, openapi_extra={"requestBody": spec_body.OPENAPI_BODY})
    async def submit_study(
        request: Request,
        response: Response,
        idempotency_key: Annotated[
            str | None, Header(min_length=1, max_length=255, description="Makes a retry return the same study.")
        ] = None,
    ) -> StudyStatus:
        """Take a spec as JSON, TOML or YAML. The answer comes once it is on the disk; `Location` names the study."""
        spec, text = await spec_body.read_spec_body(request)
        study = await catalogue.submit(spec, idempotency_key, text)
        response.headers["Location"] = f"/studies/{study.id}"
        return study.status()

    @router.get("")
    async def list_studies(
        request: Request,
        limit: Annotated[int, Query(ge=1, le=LARGEST_PAGE, description="The most on one page.")] = 100,
        offset: Offset = 0,
    ) -> StudyPage:
        """The studies, newest first."""
        studies = catalogue.newest_first()
        return StudyPage(
            studies=[study.status() for study in studies[offset : offset + limit]],
            total=len(studies),
            next=next_page(request, offset + limit, len(studies)),
        )

    @router.get("/{id}")
    async def get_study(id: str) -> StudyStatus:
        """How far a study has come."""
        return catalogue.find(id).status()

    @router.get("/{id}/spec")
    async def get_spec(id: str) -> StudySpec:
        """A study's spec. Either form can be submitted again."""
        study = catalogue.find(id)
        return await asyncio.to_thread(
            lambda: StudySpec(spec=json.loads(study.plan.spec.to_json()), text=editable_text(study.submission))
        )

    @router.get("/{id}/events", response_class=EventStream)
    async def follow_study(id: str) -> EventStream:
        """The study's status, now and whenever it changes, until it is finished, cancelled or failed."""
        return EventStream(
            _events(catalogue.find(id)), headers={"Cache-Control": "no-store", "X-Accel-Buffering": "no"}
        )

    @router.post("/{id}/cancel")
    async def cancel_study(id: str) -> StudyStatus:
        """Stop a study and keep what is finished. The answer comes once it has stopped."""
        await (study := catalogue.find(id)).cancel()
        return study.status()

    @router.post("/{id}/resume")
    async def resume_study(id: str) -> StudyStatus:
        """Go on with a study that was cancelled or has failed. Any other is left as it is."""
        await (study := catalogue.find(id)).resume()
        return study.status()

    @router.post("/{id}/retry")
    async def retry_study(
        request: Request,
        id: str,
        status: Annotated[list[str] | None, Query(description="Only cases with these statuses.")] = None,
        case_timeout: Annotated[
            float | None, Query(gt=0, allow_inf_nan=False, description="A new `options.case_timeout`, in seconds.")
        ] = None,
    ) -> StudyStatus:
        """Solve the failed cases again, and any that are unsolved. The rest keep their results."""
        study = catalogue.find(id)
        # A misspelt filter would give up more results than was meant.
        for name in request.query_params.keys() - _RETRY_PARAMETERS:
            raise BadInputError(Problem(shorten(name), f"is not a parameter; {suggest(name, _RETRY_PARAMETERS)}"))
        await study.retry(failures_named(status or ()), case_timeout)
        return study.status()

    @router.delete("/{id}", status_code=HTTPStatus.NO_CONTENT)
    async def delete_study(id: str) -> None:
        """Stop a study, and remove it with all its results."""
        await catalogue.delete(id)


async def _events(study: Study) -> AsyncIterator[str]:
    told, when = None, 0.0
    while not (study.deleted or study.engine.stopping):
        status = study.status()
        news = (status.state, status.counts, status.message)
        if news != told or time.monotonic() > when + _QUIET_SECONDS:
            told, when = news, time.monotonic()
            yield f"data: {status.model_dump_json()}\n\n"
        if not status.state.is_active:
            return
        await asyncio.sleep(_EVENT_SECONDS)
