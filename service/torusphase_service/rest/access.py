"""Who may call the service."""

import secrets
from collections.abc import Awaitable, Callable
from http import HTTPStatus
from typing import Annotated
from urllib.parse import urlsplit

from fastapi import Depends
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer
from starlette.datastructures import Headers
from starlette.types import ASGIApp, Receive, Scope, Send

from torusphase_service.rest.listener import is_loopback
from torusphase_service.rest.refusals import RefusalError, refusal_response
from torusphase_worker.errors import Problem

_BEARER = HTTPBearer(auto_error=False, description="The service's TORUSPHASE_TOKEN.")


def holds_token(token: str | None) -> Callable[..., Awaitable[bool]]:
    """A dependency that says whether a request may reach the studies."""

    async def always() -> bool:
        return True

    if not token:
        return always

    async def compare(credentials: Annotated[HTTPAuthorizationCredentials | None, Depends(_BEARER)]) -> bool:
        return credentials is not None and secrets.compare_digest(credentials.credentials.encode(), token.encode())

    return compare


def require_token(token: str) -> Callable[..., Awaitable[None]]:
    async def check(granted: Annotated[bool, Depends(holds_token(token))]) -> None:
        if not granted:
            problem = Problem("Authorization", "must be 'Bearer ' followed by the service's TORUSPHASE_TOKEN")
            raise RefusalError(HTTPStatus.UNAUTHORIZED, problem)

    return check


class LoopbackGuard:
    """Keeps foreign web pages out of a service on loopback, which the user's own browser can reach for them.

    `Origin` gives away a page that calls us directly, and `Host` one that has pointed its own name at 127.0.0.1.
    """

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        problem = _foreign(Headers(scope=scope)) if scope["type"] == "http" else None
        answer = self._app if problem is None else refusal_response(HTTPStatus.FORBIDDEN, [problem])
        await answer(scope, receive, send)


def _foreign(headers: Headers) -> Problem | None:
    host = headers.get("host", "").lower()
    try:
        name = urlsplit(f"//{host}").hostname or ""
    except ValueError:
        name = ""
    if not is_loopback(name):
        return Problem("Host", "must be localhost or a loopback address, such as 127.0.0.1")
    if headers.get("origin", f"http://{host}").lower() != f"http://{host}":
        return Problem("Origin", "must be this service's own, or absent; other web pages may not call it")
    return None
