"""Requests to a service, with its refusals as exceptions."""

import os
import re
import time
from collections.abc import Iterator, Mapping
from http import HTTPStatus
from typing import Any

import httpx

from torusphase_service.rest.listener import checked_token, is_loopback
from torusphase_worker.errors import BadInputError, Problem, shorten

DEFAULT_URL = "http://127.0.0.1:8000"

_RETRY_SECONDS = 1.0
# What a proxy answers while the service behind it restarts.
_PASSING = (HTTPStatus.BAD_GATEWAY, HTTPStatus.SERVICE_UNAVAILABLE, HTTPStatus.GATEWAY_TIMEOUT)


class ServiceError(RuntimeError):
    """The service refused a request, could not be reached, or did not finish a study.

    Attributes:
        code: The HTTP status of a refusal, and otherwise None.
        errors: For a refusal, the message for each key at fault.
    """

    def __init__(self, message: str, code: int | None = None, errors: dict[str, str] | None = None) -> None:
        super().__init__(message)
        self.code = code
        self.errors = errors or {}


class Connection:
    def __init__(self, url: str | None, token: str | None) -> None:
        self.url = (url or os.environ.get("TORUSPHASE_URL") or DEFAULT_URL).strip().rstrip("/")
        # A proxy's user and password may stand in the URL, and what is printed ends up in notebooks and logs.
        self.shown_url = re.sub(r"(?<=//)[^/]*@", "", self.url, count=1)
        try:
            parsed = httpx.URL(self.url)
        except (httpx.InvalidURL, UnicodeError):
            parsed = httpx.URL()
        if parsed.scheme not in ("http", "https") or not parsed.host or parsed.query or (parsed.port or 0) > 65535:
            raise BadInputError(Problem("url", f"must be like {DEFAULT_URL}, not {self.shown_url!r}"))
        token = checked_token(token or os.environ.get("TORUSPHASE_TOKEN"))
        self.headers = {"Authorization": f"Bearer {token}"} if token else {}
        self.use_proxies = not is_loopback(parsed.host)
        # An answer may wait for a solve, so only connecting has a time limit of its own.
        self._http = httpx.Client(
            headers=self.headers, timeout=httpx.Timeout(None, connect=10), trust_env=self.use_proxies
        )

    def close(self) -> None:
        self._http.close()

    def ask(self, method: str, path: str, *, patience: float = 0.0, **options: Any) -> Any:
        """The answer's JSON. For `patience` seconds, a service that does not answer is asked again."""
        return self._content(self._request(method, path, patience, **options))

    def csv(self, path: str, query: Mapping[str, str]) -> httpx.Response:
        response = self._request("GET", path, 0.0, params={**query, "format": "csv"})
        if not (response.is_success and response.headers.get("content-type", "").startswith("text/csv")):
            self._content(response)
            raise ServiceError(f"{self.shown_url} did not answer with CSV; upgrade the service")
        return response

    def _request(self, method: str, path: str, patience: float, **options: Any) -> httpx.Response:
        until = time.monotonic() + patience
        while True:
            try:
                response = self._http.request(method, self.url + path, **options)
            except httpx.RequestError as error:
                if time.monotonic() >= until:
                    cause, remedy = str(error) or type(error).__name__, "check that `torusphase serve` is running there"
                    raise ServiceError(f"cannot reach the service at {self.shown_url} ({cause}); {remedy}") from None
            else:
                if response.status_code not in _PASSING or time.monotonic() >= until:
                    return response
            time.sleep(_RETRY_SECONDS)

    def pages(self, path: str, key: str, query: Mapping[str, object]) -> Iterator[Any]:
        """The items of every page. `next` is not followed, because behind a proxy the path may have a prefix."""
        offset = 0
        while True:
            page = self.ask("GET", path, params={**query, "offset": offset})
            if not isinstance(page, dict) or key not in page:
                raise ServiceError(f"{self.shown_url} did not answer as a torusphase service does; check the URL")
            yield from page[key]
            if page["next"] is None:
                return
            offset += len(page[key])

    def _content(self, response: httpx.Response) -> Any:
        if response.status_code == HTTPStatus.NO_CONTENT:
            return None
        try:
            body = response.json()
            if response.is_success:
                return body
            errors: dict[str, str] = {}
            for error in body["errors"]:
                errors[error["key"]] = "; ".join(filter(None, (errors.get(error["key"]), error["message"])))
            raise ServiceError(body["detail"], response.status_code, errors)
        except (ValueError, LookupError, TypeError):
            answer = f"but with {response.status_code} {shorten(response.text)!r}"
            raise ServiceError(f"{self.shown_url} did not answer as a torusphase service does, {answer}") from None
