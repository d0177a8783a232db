"""Answers of many thousand numbers."""

import asyncio

from fastapi import Response
from pydantic import BaseModel


async def large_json(model: BaseModel) -> Response:
    """FastAPI would check a large answer again, and on the event loop."""
    return Response(await asyncio.to_thread(model.model_dump_json), media_type="application/json")
