"""`torusphase serve`: the HTTP server and the studies, on one event loop."""

import asyncio
import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import uvicorn

from torusphase_service.lifetime import run_until_stopped
from torusphase_service.rest.app import create_app
from torusphase_service.rest.catalogue import Catalogue, open_catalogue
from torusphase_service.rest.listener import Listener
from torusphase_worker.cluster.connect import open_pool

_log = logging.getLogger(__name__)


class _Server(uvicorn.Server):
    @contextmanager
    def capture_signals(self) -> Iterator[None]:
        """Leave signals to `run_until_stopped`, which stops the studies and the workers too."""
        yield


def serve_studies(listener: Listener, data: Path, *, workers: int | None, scheduler: str | None) -> None:
    """Serve until Ctrl-C or SIGTERM."""
    handler = logging.StreamHandler()
    handler.setFormatter(logging.Formatter("%(asctime)s %(message)s", "%Y-%m-%d %H:%M:%S"))
    log = logging.getLogger("torusphase_service")
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    log.propagate = False

    with open_catalogue(data) as catalogue, suppress(KeyboardInterrupt):
        run_until_stopped(_serve(listener, catalogue, workers, scheduler))
    _log.info("Stopped. Unfinished studies resume at the next start.")


async def _serve(listener: Listener, catalogue: Catalogue, workers: int | None, scheduler: str | None) -> None:
    app = create_app(catalogue, token=listener.token, loopback=listener.loopback)
    server = _Server(
        uvicorn.Config(app, log_config=None, access_log=False, lifespan="off", timeout_graceful_shutdown=5)
    )
    # Requests are answered, and studies accepted, while the solver compiles and the workers start.
    serving = asyncio.create_task(server.serve([listener.socket]))
    _log.info("Serving on %s (the routes are at /docs)", listener.url)
    try:
        async with open_pool(_log.info, workers=workers, scheduler=scheduler) as pool:
            await catalogue.work(pool)
    finally:
        server.should_exit = True
        await serving
