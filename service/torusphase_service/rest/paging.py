"""What every paged answer has."""

from typing import Annotated

from fastapi import Query, Request
from pydantic import BaseModel, Field

from torusphase_worker.spec.limits import MAX_CASES

LARGEST_PAGE = 10_000

Offset = Annotated[int, Query(ge=0, le=MAX_CASES, description="How many to pass over.")]


class Page(BaseModel):
    total: int = Field(description="How many there are on all pages together.")
    next: str | None = Field(description="The path and query of the next page, or null on the last.")


def next_page(request: Request, offset: int, total: int) -> str | None:
    url = request.url.include_query_params(offset=offset)
    return f"{url.path}?{url.query}" if offset < total else None
