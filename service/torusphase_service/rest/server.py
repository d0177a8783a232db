"""`torusphase serve`: the HTTP server and the studies, on one event loop."""

import asyncio
import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import uvicorn

from torusphase_service.campaign.catalogue import Catalogue, open_catalogue
from torusphase_service.lifetime import run_until_stopped
from torusphase_service.rest.app import create_app
from torusphase_service.rest.listener import Listener
from torusphase_service.status import State
from torusphase_service.terminal.statuses import progress_line
from torusphase_service.terminal.text import printable
from torusphase_worker.cluster.address import Cluster
from torusphase_worker.cluster.connect import open_pool
from torusphase_worker.storage import Folder

_log = logging.getLogger(__name__)

_PROGRESS_SECONDS = 60.0


class _Server(uvicorn.Server):
    @contextmanager
    def capture_signals(self) -> Iterator[None]:
        """Leave signals to `run_until_stopped`, which stops the studies and the workers too."""
        yield


class _LogLines(logging.Formatter):
    """One line for each event, whatever text a user put in it."""

    def formatMessage(self, record: logging.LogRecord) -> str:
        when = time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(record.created))
        return printable(f"{when} {record.levelname} {record.message}")


def serve_studies(listener: Listener, data: Folder, cluster: Cluster) -> None:
    """Serve until Ctrl-C or SIGTERM."""
    handler = logging.StreamHandler()
    handler.setFormatter(_LogLines())
    for name, level in (("torusphase_service", logging.INFO), ("uvicorn.error", logging.WARNING)):
        log = logging.getLogger(name)
        log.addHandler(handler)
        log.setLevel(level)
        log.propagate = False
    logging.raiseExceptions = False  # The log may be on the disk that is full.

    with open_catalogue(data) as catalogue, suppress(KeyboardInterrupt):
        run_until_stopped(_serve(listener, catalogue, cluster))
    _log.info("Stopped. Unfinished studies resume at the next start.")


async def _serve(listener: Listener, catalogue: Catalogue, cluster: Cluster) -> None:
    app = create_app(catalogue, token=listener.token, loopback=listener.loopback)
    server = _Server(
        uvicorn.Config(app, log_config=None, access_log=False, lifespan="off", timeout_graceful_shutdown=5)
    )
    # Requests are answered, and studies accepted, while the solver compiles and the workers start.
    serving = asyncio.create_task(server.serve([listener.socket]))
    _log.info("Serving on %s (open it in a browser; the routes are at /docs)", listener.url)
    catalogue.begin()
    try:
        async with open_pool(cluster, _log.info, lasting=True) as pool:
            catalogue.engine.start(pool)
            try:
                await _log_progress(catalogue)
            finally:
                server.should_exit = True
                await catalogue.halt()
    finally:
        server.should_exit = True
        await catalogue.halt()
        await serving
        catalogue.engine.stop_reading()


async def _log_progress(catalogue: Catalogue) -> None:
    while True:
        await asyncio.sleep(_PROGRESS_SECONDS)
        for study in catalogue.newest_first():
            if study.state is State.RUNNING:
                _log.info("Study %s: %s", study.id, progress_line(study.status()))
