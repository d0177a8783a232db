"""Prometheus metrics, and a line in the log for each request that is not a plain read."""

import logging
import time
from collections import Counter as Tally
from collections.abc import Iterator, Mapping
from http import HTTPMethod, HTTPStatus

from prometheus_client import CollectorRegistry, Counter, Histogram, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector
from starlette.types import ASGIApp, Message, Receive, Scope, Send

import torusphase as tp
from torusphase_service.campaign.catalogue import Catalogue
from torusphase_service.status import State
from torusphase_worker.errors import BadInputError, shorten
from torusphase_worker.statuses import FAILURES

MEDIA_TYPE = "text/plain; version=0.0.4; charset=utf-8"

_log = logging.getLogger(__name__)


class Metrics(Collector):
    def __init__(self, catalogue: Catalogue) -> None:
        self._catalogue = catalogue
        self._registry = registry = CollectorRegistry()
        self.requests = Counter(
            "torusphase_http_requests", "Requests answered.", ["method", "route", "code"], registry=registry
        )
        self.latency = Histogram(
            "torusphase_http_request_seconds", "Time until an answer begins.", ["route"], registry=registry
        )
        registry.register(self)
        ProcessCollector(registry=registry)

    def exposition(self) -> bytes:
        return generate_latest(self._registry)

    def collect(self) -> Iterator[Metric]:
        engine, studies = self._catalogue.engine, self._catalogue.newest_first()
        states = Tally(study.state for study in studies)
        solved = {status: engine.solved[status] for status in (tp.Status.CONVERGED.value, *FAILURES)}
        pending = sum(study.counts.get(tp.Status.PENDING, 0) for study in studies if study.state.is_active)
        yield _by("state", {state.value: states[state] for state in State}, GaugeMetricFamily, "studies", "Studies.")
        yield _by("status", solved, CounterMetricFamily, "cases", "Cases recorded since the service started.")
        yield GaugeMetricFamily("torusphase_cases_pending", "Cases that active studies have left.", pending)
        lookups = {"hit": engine.tori.hits, "miss": engine.tori.misses}
        yield _by("result", lookups, CounterMetricFamily, "torus_cache_lookups", "Tori looked for in the cache.")

        pool = engine.pool
        workers = [] if pool is None else pool.roster.workers.values()
        busy = sum(worker.tasks > 0 for worker in workers)
        kinds = {"busy": busy, "idle": len(workers) - busy, "refused": 0 if pool is None else len(pool.roster.refused)}
        yield _by("state", kinds, GaugeMetricFamily, "workers", "Workers; a refused one has other versions.")
        tasks = {"done": pool.tasks_done, "lost": pool.tasks_lost} if pool else {"done": 0, "lost": 0}
        yield _by("outcome", tasks, CounterMetricFamily, "tasks", "Tasks; a lost one is tried again.")
        connected = pool is not None and pool.roster.connected
        yield GaugeMetricFamily("torusphase_scheduler_up", "Whether the scheduler answers.", connected)


def _by(
    label: str, values: Mapping[str, int], kind: type[GaugeMetricFamily | CounterMetricFamily], name: str, meaning: str
) -> Metric:
    family = kind(f"torusphase_{name}", meaning, labels=[label])
    for key, value in values.items():
        family.add_metric([key], value)
    return family


class RequestRecorder:
    """Labels come from the route's pattern and never from the request, so no caller can add to their number."""

    def __init__(self, app: ASGIApp, metrics: Metrics) -> None:
        self._app = app
        self._metrics = metrics

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        began, answered = time.perf_counter(), False

        async def sending(message: Message) -> None:
            nonlocal answered
            if message["type"] == "http.response.start":
                answered = True
                self._record(scope, message["status"], time.perf_counter() - began)
            await send(message)

        try:
            await self._app(scope, receive, sending)
        except Exception as error:
            if answered and isinstance(cause := error.__cause__, BadInputError | OSError):
                # It is too late for a refusal. The server drops a connection whose answer is left unfinished.
                _log.info("%s %r was broken off: %s", scope["method"], shorten(scope["path"], 120), cause)
                return
            if scope["type"] == "http" and not answered:
                self._record(scope, HTTPStatus.INTERNAL_SERVER_ERROR, time.perf_counter() - began)
            raise

    def _record(self, scope: Scope, code: int, seconds: float) -> None:
        route = getattr(scope.get("route"), "path", "other")
        method = scope["method"] if scope["method"] in HTTPMethod.__members__ else "other"
        self._metrics.requests.labels(method, route, int(code)).inc()
        self._metrics.latency.labels(route).observe(seconds)
        # Zarr asks for files that are not there as a matter of course, and an editor checks at every pause in typing.
        is_read = method in ("GET", "HEAD") or route == "/specs/check"
        if not is_read or (code >= HTTPStatus.BAD_REQUEST and code != HTTPStatus.NOT_FOUND):
            caller = scope["client"][0] if scope.get("client") else "unknown"
            _log.info("%s %r from %s: %d in %.0f ms", method, shorten(scope["path"], 120), caller, code, 1e3 * seconds)
