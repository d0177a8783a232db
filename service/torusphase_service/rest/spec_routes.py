"""Writing a spec: examples to start from, and a check that submits nothing."""

import asyncio
from typing import Annotated

from fastapi import APIRouter, Query, Request
from pydantic import BaseModel

from torusphase_service.campaign import drafts
from torusphase_service.rest import spec_body


class Examples(BaseModel):
    examples: list[drafts.Example]


def add_spec_routes(router: APIRouter) -> None:
    @router.get("/examples")
    async def list_examples() -> Examples:
        """The example specs that come with torusphase, each with its text."""
        return Examples(examples=await asyncio.to_thread(drafts.examples))

    @router.post("/check", openapi_extra={"requestBody": spec_body.OPENAPI_BODY})
    async def check_spec(
        request: Request,
        echo: Annotated[bool, Query(description="Also give the body back as text.")] = False,
    ) -> drafts.Verdict:
        """Judge a spec as `POST /studies` would, and submit nothing.

        The answer is 200 for a bad spec too, with the key and the line of each error. For a good one it has the axes
        and the number of cases.
        """
        body, syntax = await spec_body.read_body(request)
        return await asyncio.to_thread(drafts.verdict, body, syntax, echo=echo)
