"""Requests that keep a worker busy."""

import asyncio
from collections.abc import Coroutine
from http import HTTPStatus
from typing import TypeVar

from fastapi import Request

from torusphase_service.rest.refusals import RefusalError
from torusphase_worker.errors import Problem

Result = TypeVar("Result")


async def while_wanted(request: Request, work: Coroutine[None, None, Result]) -> Result:
    """Give up work that holds a worker once its caller has gone."""
    task = asyncio.create_task(work)
    try:
        while not (await asyncio.wait([task], timeout=0.5))[0]:
            if await request.is_disconnected():
                raise RefusalError(HTTPStatus.BAD_REQUEST, Problem("request", "was given up by its caller"))
        return task.result()
    finally:
        task.cancel()
