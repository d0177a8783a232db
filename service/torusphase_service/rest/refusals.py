"""One shape for every error that the service answers with."""

from collections.abc import Sequence
from http import HTTPStatus

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from pydantic import BaseModel, Field
from starlette.exceptions import HTTPException

from torusphase_service.campaign.errors import AbsentError, ConflictError
from torusphase_worker.errors import BadInputError, Problem, StudyError

_STATUSES: dict[type, HTTPStatus] = {AbsentError: HTTPStatus.NOT_FOUND, ConflictError: HTTPStatus.CONFLICT}


class Refusal(BaseModel):
    detail: str = Field(description="Every problem as text, one a line.")
    errors: list[Problem] = Field(description="For each problem, the key at fault, and the cause with what would work.")


class RefusalError(Exception):
    def __init__(self, status: HTTPStatus, problem: Problem) -> None:
        super().__init__(status, problem)
        self.status = status
        self.problem = problem


def refusal_response(status: int, problems: Sequence[Problem]) -> JSONResponse:
    body = Refusal(detail="\n".join(map(str, problems)), errors=list(problems))
    challenge = {"WWW-Authenticate": "Bearer"} if status == HTTPStatus.UNAUTHORIZED else None
    return JSONResponse(body.model_dump(), status, challenge)


def answer_with_refusals(app: FastAPI) -> None:
    @app.exception_handler(RefusalError)
    async def refused(_: Request, error: RefusalError) -> JSONResponse:
        return refusal_response(error.status, [error.problem])

    @app.exception_handler(BadInputError)
    async def bad_input(_: Request, error: BadInputError) -> JSONResponse:
        return refusal_response(_STATUSES.get(type(error), HTTPStatus.UNPROCESSABLE_ENTITY), error.problems)

    @app.exception_handler(RequestValidationError)
    async def bad_parameter(_: Request, error: RequestValidationError) -> JSONResponse:
        problems = [Problem(str(fault["loc"][-1]), fault["msg"]) for fault in error.errors()]
        return refusal_response(HTTPStatus.UNPROCESSABLE_ENTITY, problems)

    @app.exception_handler(HTTPException)
    async def no_route(request: Request, error: HTTPException) -> JSONResponse:
        problem = Problem(f"{request.method} {request.url.path}", f"{error.detail}; /docs lists the routes")
        response = refusal_response(error.status_code, [problem])
        response.headers.update(error.headers or {})
        return response

    @app.exception_handler(StudyError)
    @app.exception_handler(OSError)
    async def unavailable(_: Request, error: Exception) -> JSONResponse:
        return refusal_response(HTTPStatus.SERVICE_UNAVAILABLE, [Problem("service", str(error))])
