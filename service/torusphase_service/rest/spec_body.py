"""A spec as the body of a request, and its description for OpenAPI.

FastAPI would parse the body itself, but as JSON only, at any size, and with the last of two repeated keys winning.
"""

import asyncio
from http import HTTPStatus
from typing import Any

from fastapi import Request
from starlette.requests import ClientDisconnect

from torusphase_service.rest.refusals import RefusalError
from torusphase_worker.errors import BadInputError, Problem
from torusphase_worker.saved_text import saved_text
from torusphase_worker.spec import MAX_BYTES, Spec, Syntax, parse_spec
from torusphase_worker.spec.limits import TOO_LARGE

_EXAMPLE = {
    "name": "Rephasing on a quasi-halo",
    "methods": ["min-energy", "tracking"],
    "system": {"name": "earth-moon"},
    "orbit": {"family": "halo", "point": "L2", "branch": "south", "jacobi": 3.098},
    "torus": {"amplitude": 0.03},
    "transfer": {"shift": {"theta1": 1.0, "theta2": 0.5}, "duration": [4, 5, 6], "max_accel": 0.5},
}
_SCHEMA = {"$ref": "#/components/schemas/Spec"}
OPENAPI_BODY = {
    "required": True,
    "content": {
        "application/json": {"schema": _SCHEMA, "example": _EXAMPLE},
        "application/toml": {"schema": {"type": "string", "description": "The same spec, as TOML."}},
        "application/yaml": {"schema": {"type": "string", "description": "The same spec, as YAML."}},
    },
}


def openapi_schemas() -> dict[str, Any]:
    schema = Spec.model_json_schema(ref_template="#/components/schemas/{model}")
    return {**schema.pop("$defs"), "Spec": schema}


async def read_body(request: Request) -> tuple[bytes, Syntax | None]:
    """The bytes of a spec, and the syntax that their media type names."""
    media_type = request.headers.get("content-type", "").partition(";")[0].strip().lower()
    if media_type.startswith("multipart/"):
        problem = Problem("Content-Type", "a form is not taken; send the spec itself, as curl --data-binary @FILE does")
        raise RefusalError(HTTPStatus.UNSUPPORTED_MEDIA_TYPE, problem)
    # Any other type, curl's default among them, says nothing about the syntax, which the body then shows.
    syntax = next((each for each in Syntax if media_type.endswith(each.lower())), None)
    return await _read_within_limit(request), syntax


async def read_spec_body(request: Request) -> tuple[Spec, str]:
    """A spec, and the text that it was read from."""
    body, syntax = await read_body(request)
    try:
        return await asyncio.to_thread(lambda: (parse_spec(body, syntax), saved_text(body)))
    except BadInputError as error:
        if syntax is not Syntax.JSON and _is_one_line(body):
            hint = Problem("spec", "came as one line; curl -d drops line breaks, so use --data-binary")
            raise BadInputError(*error.problems, hint) from None
        raise


def _is_one_line(body: bytes) -> bool:
    try:
        text = saved_text(body)
    except ValueError:
        return False
    return bool(text) and "\n" not in text and not text.lstrip().startswith(("{", "["))


async def _read_within_limit(request: Request) -> bytes:
    too_large = RefusalError(HTTPStatus.REQUEST_ENTITY_TOO_LARGE, TOO_LARGE)
    if int(request.headers.get("content-length", 0)) > MAX_BYTES:
        raise too_large
    body = bytearray()
    try:
        async for chunk in request.stream():
            body += chunk
            if len(body) > MAX_BYTES:
                raise too_large
    except ClientDisconnect:
        raise RefusalError(HTTPStatus.BAD_REQUEST, Problem("spec", "was cut short; send it again")) from None
    return bytes(body)
